"""Ready-made models. Each `noise` is a density, per √Hz, and each motion takes `dt` last."""

from inertial_nav.kalman.motion.kinematic import (
    coordinated_turn,
    coordinated_turn_polar,
    integrators,
)
from inertial_nav.kalman.motion.rigid import RIGID_BODY, imu, magnetometer, rigid_body
from inertial_nav.kalman.motion.wheels import odometry, speed_and_yaw_rate, wheel_slip

__all__ = [
    "RIGID_BODY",
    "coordinated_turn",
    "coordinated_turn_polar",
    "imu",
    "integrators",
    "magnetometer",
    "odometry",
    "rigid_body",
    "speed_and_yaw_rate",
    "wheel_slip",
]
