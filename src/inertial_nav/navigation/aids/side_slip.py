"""The constraint that a wheeled robot rolls: it moves neither sideways nor up."""

from __future__ import annotations

import numpy as np

from inertial_nav.geometry.quaternion import rotate
from inertial_nav.navigation.aids.base import Constraint, Context, gates
from inertial_nav.navigation.filter.kinematics import OWN_ACCELERATION, OWN_RATE, OWN_VELOCITY
from inertial_nav.navigation.filter.state import ACCEL_BIAS, ATTITUDE
from inertial_nav.navigation.filter.step import Measurement, Step

_AXLE_SIGMA = 0.5  # m, ahead of the base frame and above it
_YIELD_SIGMA = 0.003  # rad for each m/s²
_BOUNCE, _BOUNCE_MEMORY = 0.003, 2.0  # rad and s

# What is left, as densities: at any time (m/s·√s), for each m/s, and for each rad/s.
_FLOOR, _TURNING = 0.01, 0.05
_SIDEWAYS, _UPWARD = 0.002, 0.001


class NoSideSlip(Constraint):
    """The constraint holds at the fixed axle, wherever that is, and only as far as tyres allow.

    Its states are the axle's distance ahead of the base frame and its height, the slip angle for
    each m/s² of cornering, the body's pitch for each m/s² of speeding up, and its slow bounce.
    """

    def __init__(self, context: Context) -> None:
        super().__init__("no_side_slip", context)
        self.first = context.layout.add((_AXLE_SIGMA, _AXLE_SIGMA, _YIELD_SIGMA, _YIELD_SIGMA))
        context.layout.add(_BOUNCE, memory=_BOUNCE_MEMORY, by_motion=True)

    def measure(self, step: Step) -> Measurement:
        """Sideways and upward velocity of the axle, which should be zero."""
        state = step.state
        motion, J = step.locate_now(self.context.base)
        vx, vy, vz, roll, pitch, yaw, forward = motion[OWN_VELOCITY : OWN_ACCELERATION + 1].tolist()
        ahead, height, drift, squat, bounce = state.x[self.first : self.first + 5].tolist()
        square = vx * abs(vx)
        residual = (
            -(vy + ahead * yaw - height * roll + drift * yaw * square),
            -(vz - ahead * pitch + (squat * forward + bounce) * vx),
        )
        slopes = (
            (2.0 * drift * yaw * abs(vx), 1.0, 0.0, -height, 0.0, ahead + drift * square),
            (squat * forward + bounce, 0.0, 1.0, 0.0, -ahead, 0.0),
        )
        H = np.array(slopes) @ J[OWN_VELOCITY : OWN_RATE + 3]
        H[:, self.first : self.first + 5] = (
            (yaw, -roll, yaw * square, 0.0, 0.0),
            (-pitch, 0.0, 0.0, forward * vx, vx),
        )
        ahead_in_map = rotate(state.q, np.array((squat * vx, 0.0, 0.0)))
        H[1, ATTITUDE] -= state.gravity * ahead_in_map[1]  # tilt is mistaken for speeding up
        H[1, ATTITUDE + 1] += state.gravity * ahead_in_map[0]
        H[1, ACCEL_BIAS] -= squat * vx
        side = _FLOOR**2 + (_SIDEWAYS * vx) ** 2 + (_TURNING * yaw) ** 2
        up = _FLOOR**2 + (_UPWARD * vx) ** 2 + (_TURNING * pitch) ** 2
        # While the speed is unknown, an error of the mount could hide any sideways velocity.
        unknown = 0.01 * state.speed_variance()
        return Measurement(np.array(residual), H, np.array((side, up)) / step.span + unknown)

    def apply(self, step: Step) -> None:
        state = step.state
        if state.placed and not state.oriented:
            return  # velocity is known in `map`, and which way is sideways is not
        residual, H, variance = measurement = self.measure(step)
        if not self.fuse(step, measurement)[0]:
            # A skid ends by itself, and a wrong estimate does not: so pull, but only gently.
            step.fuse(Measurement(residual, H, variance + residual**2 / step.span), gates(1.0))
