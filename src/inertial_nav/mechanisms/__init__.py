"""The planar mechanisms: their models, filters and regulator, as `simulation.parts` needs them."""

from inertial_nav.mechanisms.estimator import MechanismEstimator as make_estimator
from inertial_nav.mechanisms.regulator import Balancer as make_controller
from inertial_nav.mechanisms.scoring import evaluate
from inertial_nav.mechanisms.simulator import MechanismSimulator as make_simulator

__all__ = ["evaluate", "make_controller", "make_estimator", "make_simulator"]
