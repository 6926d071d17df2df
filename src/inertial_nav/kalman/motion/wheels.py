"""Dead reckoning from wheel speeds. A rim speed is a wheel's rate times its radius, in m/s."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.geometry import se2
from inertial_nav.kalman.model import Model, numeric_jacobian
from inertial_nav.samples import Array


def speed_and_yaw_rate(left: float, right: float, track: float) -> tuple[float, float]:
    """The motion of an axle's middle, from the rim speeds of its freely rolling wheels."""
    return 0.5 * (left + right), (right - left) / track


def wheel_slip(rim_speed: float, speed: float, yaw_rate: float, x: float, y: float) -> float:
    """How much faster a wheel turns than it would roll: 0.1 is 10% of spin, and -1 is locked.

    The wheel stands `x` ahead and `y` left of the point whose `speed` and `yaw_rate` are given,
    and points where it goes. Slip is NaN where the wheel does not move over the ground.
    """
    forward = speed - yaw_rate * y
    ground = math.copysign(math.hypot(forward, yaw_rate * x), forward)
    return rim_speed / ground - 1.0 if ground else math.nan


def odometry(speed_noise: float, yaw_rate_noise: float) -> Model:
    """The pose `(x, y, heading)` along exact arcs. Arguments: `speed, yaw_rate, dt`.

    The noise is that of the two inputs, in m/s/√Hz and rad/s/√Hz.
    """

    def advance(travel: Array, x: Array) -> Array:
        distance, turn = travel
        return se2.to_pose(se2.from_pose(x) @ se2.exp(np.array((distance, 0.0, turn))))

    def step(x: Array, speed: float, yaw_rate: float, dt: float) -> Array:
        return advance(np.array((speed * dt, yaw_rate * dt)), x)

    def noise(x: Array, speed: float, yaw_rate: float, dt: float) -> Array:
        heading_only = np.array((0.0, 0.0, x[2]))
        gain = numeric_jacobian(advance, (speed * dt, yaw_rate * dt), heading_only, angles=(2,))
        return dt * (gain * (speed_noise**2, yaw_rate_noise**2)) @ gain.T

    return Model(step, noise, angles=(2,))
