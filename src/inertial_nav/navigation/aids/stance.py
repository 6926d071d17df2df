"""Zero velocity each time a foot is flat on the ground."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.navigation.aids.base import Constraint, Context
from inertial_nav.navigation.filter.imu_signal import MEAN
from inertial_nav.navigation.filter.state import NEVER, STILL, VELOCITY, Memory, picking
from inertial_nav.navigation.filter.step import Measurement, Step

_SWINGING_RATE = 0.8  # rad/s
_SWINGING_FORCE = 1.0  # m/s² from gravity's strength
_SETTLING = 0.05  # s after a swing
_ROLLING = 0.02  # m·√s: a foot that still turns moves the sensor above its sole


class Stance(Constraint):
    """It is never gated: a stance that disagrees is what mends the step before it."""

    def __init__(self, context: Context) -> None:
        super().__init__("stance", context, 1.0)
        self._swung = Memory(NEVER)

    def apply(self, step: Step) -> None:
        state, signal = step.state, step.signal
        rate = math.hypot(*signal[MEAN : MEAN + 3])
        force = abs(math.hypot(*signal[MEAN + 3 : MEAN + 6]) - state.gravity)
        if rate > _SWINGING_RATE or force > _SWINGING_FORCE:
            self._swung[state] = step.end
        elif step.end - self._swung[state] > _SETTLING:
            self.fuse(step, self.measure(step))
            state.rested = step.end

    def measure(self, step: Step) -> Measurement:
        x, rate = step.state.x, math.hypot(*step.signal[MEAN : MEAN + 3])
        variance = np.full(3, STILL**2 + (_ROLLING * rate) ** 2 / step.span)
        return Measurement(-x[VELOCITY : VELOCITY + 3], picking(len(x), VELOCITY), variance)
