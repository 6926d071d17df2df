"""The non-holonomic constraint: a wheeled robot rolls: it moves neither sideways nor up."""

from __future__ import annotations

import numpy as np

from inertial_nav.geometry.quaternion import conjugate, rotate
from inertial_nav.navigation.aids.base import Constraint, Context, gates
from inertial_nav.navigation.aids.channel import Channel
from inertial_nav.navigation.filter.imu_signal import SPREAD
from inertial_nav.navigation.filter.kinematics import OWN_ACCELERATION, OWN_RATE, OWN_VELOCITY
from inertial_nav.navigation.filter.state import ACCEL_BIAS, ATTITUDE, CRAWL, VELOCITY
from inertial_nav.navigation.filter.step import Measurement, Step

_AXLE_SIGMA = 0.5  # m, ahead of the base frame and above it
_YIELD_SIGMA = 0.003  # rad for each m/s²

# What is left, as densities in m/s·√s: at any time, and for each rad/s and m/s² of jolting.
_FLOOR, _TURNING, _JOLTING = 0.007, 0.03, 0.07
_SIDEWAYS, _UPWARD = 0.004, 0.0015  # and for each m/s
_FORWARDS = 0.5  # the log odds, for each second, of going forwards and not in reverse


class NoSideSlip(Constraint):
    """The constraint holds at the fixed axle, wherever that is, and only as far as tyres allow.

    Its states are the axle's distance ahead of the base frame and its height, the slip angle for
    each m/s² of cornering, and the body's pitch for each m/s² of speeding up.
    """

    def __init__(self, context: Context) -> None:
        super().__init__("no_side_slip", context)
        self.first = context.layout.add((_AXLE_SIGMA, _AXLE_SIGMA, _YIELD_SIGMA, _YIELD_SIGMA))
        context.layout.learn_prior(self.first, 1)
        self._channels = [Channel(self.gates, judges_imu=False) for _ in range(2)]

    def measure(self, step: Step) -> Measurement:
        """Sideways and upward velocity of the axle, which should be zero."""
        state = step.state
        motion, J = step.locate_now(self.context.base)
        vx, vy, vz, roll, pitch, yaw, forward = motion[OWN_VELOCITY : OWN_ACCELERATION + 1].tolist()
        ahead, height, drift, squat = state.x[self.first : self.first + 4].tolist()
        square = vx * abs(vx)
        residual = (
            -(vy + ahead * yaw - height * roll + drift * yaw * square),
            -(vz - ahead * pitch + squat * forward * vx),
        )
        slopes = (
            (2.0 * drift * yaw * abs(vx), 1.0, 0.0, -height, 0.0, ahead + drift * square),
            (squat * forward, 0.0, 1.0, 0.0, -ahead, 0.0),
        )
        H = np.array(slopes) @ J[OWN_VELOCITY : OWN_RATE + 3]
        H[:, self.first : self.first + 4] = (
            (yaw, -roll, yaw * square, 0.0),
            (-pitch, 0.0, 0.0, forward * vx),
        )
        ahead_in_map = rotate(state.q, np.array((squat * vx, 0.0, 0.0)))
        H[1, ATTITUDE] -= state.gravity * ahead_in_map[1]  # tilt is mistaken for speeding up
        H[1, ATTITUDE + 1] += state.gravity * ahead_in_map[0]
        H[1, ACCEL_BIAS] -= squat * vx
        side = _FLOOR**2 + (_SIDEWAYS * vx) ** 2 + (_TURNING * yaw) ** 2
        up = _FLOOR**2 + (_UPWARD * vx) ** 2 + (_TURNING * pitch) ** 2
        up += _JOLTING**2 * step.signal[SPREAD + 5]
        # While the speed is unknown, an error of the mount could hide any sideways velocity.
        unknown = (2.0 * self.context.settings.imu.mount_sigma) ** 2 * state.speed_variance()
        return Measurement(np.array(residual), H, np.array((side, up)) / step.span, unknown)

    def apply(self, step: Step) -> None:
        state = step.state
        if state.placed and not state.oriented:
            return  # velocity is known in `map`, and which way is sideways is not
        if rotate(conjugate(state.q), state.x[VELOCITY : VELOCITY + 3])[0] < -CRAWL:
            state.log_weight -= _FORWARDS * step.span
        residual, H, variance, unknown, _ = self.measure(step)
        for axis, channel in enumerate(self._channels):
            one = slice(axis, axis + 1)
            measurement = Measurement(residual[one], H[one], variance[one], unknown)
            innovation = channel.fuse(step, measurement, None if state.resting(step.end) else 1.0)
            if innovation.nis > self.gates[1]:
                # A skid ends by itself, and a wrong estimate does not: so pull, but only gently.
                slack = variance[one] + residual[one] ** 2 / step.span
                step.fuse(residual[one], H[one], slack, gates(1.0))
            if axis == 0:
                self.record(step, innovation)
