"""The estimator that the live node, the replay and the simulator all drive."""

from inertial_nav.navigation.estimator import Estimator
from inertial_nav.navigation.outputs.results import Estimate, Health, Innovations, Track

__all__ = ["Estimate", "Estimator", "Health", "Innovations", "Track"]
