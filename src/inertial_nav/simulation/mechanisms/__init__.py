"""The planar mechanisms' side of `simulation.parts`."""

from inertial_nav.control.lqr import Balancer as make_controller
from inertial_nav.simulation.mechanisms.estimator import MechanismEstimator as make_estimator
from inertial_nav.simulation.mechanisms.scoring import evaluate
from inertial_nav.simulation.mechanisms.simulator import MechanismSimulator as make_simulator

__all__ = ["evaluate", "make_controller", "make_estimator", "make_simulator"]
