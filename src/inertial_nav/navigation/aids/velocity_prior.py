"""The assumption that a robot does not run away: its velocity stays near zero, on average.

With no sensor of position or velocity, this is what holds the tilt. It is far better than taking
the accelerometer for gravity, because accelerations that come and go cancel in the velocity.
"""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.navigation.aids.base import Constraint, Context
from inertial_nav.navigation.filter.imu_signal import LACKING
from inertial_nav.navigation.filter.state import (
    ATTITUDE,
    NEVER,
    SWAY,
    VELOCITY,
    WIDE,
    Memory,
    picking,
)
from inertial_nav.navigation.filter.step import OUTAGE, UNKNOWN_SPEED, Measurement, Step
from inertial_nav.navigation.filter.strapdown import RATE_CLIPPED
from inertial_nav.samples import STANDARD_GRAVITY

_SWAY_DENSITY = 0.55  # m·√s


class VelocityPrior(Constraint):
    """The robot sways about an anchor, which takes a random walk of density `velocity_prior`.

    Slowly, that is "velocity is zero" with that density. Measuring velocity directly would also
    believe the quick part of it, which follows the robot's turning, and learn that as IMU errors.
    """

    def __init__(self, context: Context) -> None:
        super().__init__("velocity_prior", context, 1.0)
        self._clipped = Memory(NEVER)

    def prepare(self, step: Step) -> None:
        state = step.state
        if state.velocity_assumed:
            self._watch_clipping(step)
            return
        state.x[SWAY : SWAY + 3] = 0.0  # while a sensor does the job, the anchor comes along
        if step.end - state.velocity_sensed > OUTAGE and state.speed_variance() > UNKNOWN_SPEED**2:
            state.velocity_assumed = True
            step.inflate(SWAY, WIDE * np.sqrt(state.P.diagonal()[SWAY : SWAY + 3]))

    def _watch_clipping(self, step: Step) -> None:
        """A robot that seems to run away just after its gyro clipped has lost its tilt."""
        state = step.state
        if int(step.signal[LACKING]) & RATE_CLIPPED:
            self._clipped[state] = step.end
        mended = any(aid.compass for aid in self.context.sensors)  # it corrects such a tilt itself
        if step.end - self._clipped[state] < OUTAGE and not mended:
            speed = math.hypot(*state.x[VELOCITY : VELOCITY + 2])
            tilt = min(speed / STANDARD_GRAVITY, 1.0)  # that would give it within a second
            step.inflate(ATTITUDE, [tilt * step.span] * 2)

    def measure(self, step: Step) -> Measurement:
        x, variance = step.state.x, _SWAY_DENSITY**2 / step.span
        return Measurement(-x[SWAY : SWAY + 3], picking(len(x), SWAY), np.array((variance,) * 3))

    def apply(self, step: Step) -> None:
        if step.state.velocity_assumed:
            self.fuse(step, self.measure(step), consider=step.unproven())
