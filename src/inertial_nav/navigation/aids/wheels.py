"""Wheel odometry: a twist that slips, lags, and knows its turn rate only roughly."""

from __future__ import annotations

import numpy as np

from inertial_nav.navigation.aids.twist import Twist
from inertial_nav.navigation.filter.kinematics import OWN_RATE, OWN_VELOCITY
from inertial_nav.navigation.filter.state import Layout
from inertial_nav.navigation.filter.step import Measurement, Step
from inertial_nav.samples import Array, Messages

_GAIN_SIGMA, _GAIN_WALK = 0.2, 1e-3
_VEER_SIGMA, _VEER_WALK = 0.003, 1e-4  # rad/m
_CLEAR_TURN = 0.1  # rad/s, below which the gain would be learnt from the gyro's noise
_RATE_SIGMA = 0.01  # rad/s at most: drivers state more, to cover the errors that are modelled here

# Densities of what is left: m and rad for each √m rolled, and shares of the turn rate.
_SLIP, _SWERVE = 0.005, 0.005
_SKID, _SCRUB = 0.02, 0.1
# Drivers smooth their twist over some tenths of a second, so it is trusted less while it changes.
_SMOOTHING, _LAGGING = 0.5, 0.2


class Wheels(Twist):
    """The rate is read as `(1 + gain) rate + veer × speed`.

    The track that a robot turns about is not the one it was built with, by far when it skids, and
    unequal radii make it veer.
    """

    def allocate(self, layout: Layout) -> None:
        super().allocate(layout)
        self.turning = layout.add((_GAIN_SIGMA, _VEER_SIGMA), walk=(_GAIN_WALK, _VEER_WALK))

    def read(self, messages: Messages, times: Array) -> Array:
        rows = super().read(messages, times)
        rows[(rows[:, 12] > _RATE_SIGMA**2) & (rows[:, 12] < np.inf), 12] = _RATE_SIGMA**2
        if self.context.settings.motion.no_side_slip:
            # An exact zero sideways or up is the driver's assumption, and the constraint's job.
            rows[:, 8:10][(rows[:, 2:4] == 0.0) & (rows[:, 7:8] < np.inf)] = np.inf
        return rows

    def refine(self, step: Step, motion: Array, J: Array, measurement: Measurement) -> None:
        residual, H, variance = measurement
        memory = step.state.memory
        gain, veer = step.state.x[self.turning : self.turning + 2].tolist()
        speed, rate = motion.item(OWN_VELOCITY), motion.item(OWN_RATE + 2)
        turning = min(abs(rate), abs(residual[5] + rate)) > _CLEAR_TURN
        residual[5] -= gain * rate + veer * speed
        H[5] += gain * J[OWN_RATE + 2] + veer * J[OWN_VELOCITY]
        H[5, self.turning : self.turning + 2] = rate * turning, speed

        period = min(max(step.end - memory[self.name].fused, step.span), 0.2)
        slow_speed, slow_rate = memory.get((self.name, "smoothed"), (speed, rate))
        speeding, turning_in = speed - slow_speed, rate - slow_rate
        share = period / (period + _SMOOTHING)
        memory[self.name, "smoothed"] = (
            slow_speed + share * speeding,
            slow_rate + share * turning_in,
        )
        variance[:3] += (_SLIP**2 * abs(speed) + (_SKID * rate) ** 2) / period
        variance[0] += (_LAGGING * speeding) ** 2 / period
        variance[5] += (
            _SWERVE**2 * abs(speed) + (_SCRUB * rate) ** 2 + (_LAGGING * turning_in) ** 2
        ) / period
