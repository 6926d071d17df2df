"""Mechanisms that move in the upright x-z plane."""

from inertial_nav.errors import InputError
from inertial_nav.mechanisms.models.ball_and_beam import BallAndBeamModel
from inertial_nav.mechanisms.models.cart_pole import CartPoleModel
from inertial_nav.mechanisms.models.mechanism import Mechanism
from inertial_nav.mechanisms.models.pendulum import PendulumModel
from inertial_nav.settings.mechanism import BallAndBeam, CartPole, Pendulum
from inertial_nav.settings.root import Settings


def mechanism_of(settings: Settings) -> Mechanism:
    """The equations of the mechanism that `settings` describes."""
    match settings.mechanism:
        case CartPole() as cart_pole:
            return CartPoleModel(cart_pole)
        case Pendulum() as pendulum:
            return PendulumModel(pendulum)
        case BallAndBeam() as ball_and_beam:
            return BallAndBeamModel(ball_and_beam)
    raise InputError("There is no mechanism. Set mechanism.type, or choose its scenario.")
