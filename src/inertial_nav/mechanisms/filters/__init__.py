"""One extended Kalman filter for each mechanism, made of `inertial_nav.kalman`'s public pieces."""

from inertial_nav.mechanisms.filters.ball_and_beam import BallAndBeamFilter
from inertial_nav.mechanisms.filters.cart_pole import CartPoleFilter
from inertial_nav.mechanisms.filters.pendulum import PendulumFilter
from inertial_nav.settings.mechanism import BallAndBeam, CartPole, Pendulum
from inertial_nav.settings.root import Settings


def filter_of(settings: Settings) -> CartPoleFilter | PendulumFilter | BallAndBeamFilter:
    """A filter at its first guess. Its `step` takes `dt` and the readings by sensor name."""
    rig, imu = settings.mechanism, settings.simulator.imu
    if isinstance(rig, CartPole):
        return CartPoleFilter(rig, imu)
    if isinstance(rig, BallAndBeam):
        return BallAndBeamFilter(rig, imu)
    assert isinstance(rig, Pendulum)
    return PendulumFilter(rig)
