"""Kalman filters for models of your own, with the tools to sample, smooth and check them."""

from inertial_nav.kalman import motion
from inertial_nav.kalman.consistency import consistency_bounds, nees
from inertial_nav.kalman.discretization import (
    discretize,
    discretize_then_linearize,
    linearize_then_discretize,
    process_noise,
)
from inertial_nav.kalman.filter import Innovation, KalmanFilter
from inertial_nav.kalman.model import Model, numeric_jacobian
from inertial_nav.kalman.observation import Observability, observability

__all__ = [
    "Innovation",
    "KalmanFilter",
    "Model",
    "Observability",
    "consistency_bounds",
    "discretize",
    "discretize_then_linearize",
    "linearize_then_discretize",
    "motion",
    "nees",
    "numeric_jacobian",
    "observability",
    "process_noise",
]
