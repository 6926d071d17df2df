"""The assumption that a robot does not run away: its velocity stays near zero.

With no sensor of position or velocity, this is what holds the tilt. It is far better than taking
the accelerometer for gravity, because accelerations that come and go cancel in the velocity.
"""

from __future__ import annotations

import numpy as np

from inertial_nav.navigation.aids.base import Constraint, Context
from inertial_nav.navigation.state import VELOCITY
from inertial_nav.navigation.step import Measurement, Step

_LOST = 3.0**2  # variance of speed, in m²/s², past which a silent sensor is given up

TUNE = dict(gain=0.0, mem=3.0, cap=1.0)


class VelocityPrior(Constraint):
    def __init__(self, context: Context) -> None:
        super().__init__("velocity_prior", context, 1.0)
        self.density = context.settings.motion.velocity_prior

    def apply(self, step: Step) -> None:
        state = step.state
        if not state.velocity_assumed:
            if step.end - state.velocity_sensed < 5.0 or state.speed_variance() < _LOST:
                return
            state.velocity_assumed = True
        velocity = state.x[VELOCITY : VELOCITY + 3]
        power = state.memory.get(self.name, 0.0)
        vx, vy, vz = velocity.tolist()
        power += (vx * vx + vy * vy + vz * vz - power) * min(1.0, step.span / TUNE["mem"])
        state.memory[self.name] = power
        variance = (self.density**2 + TUNE["gain"] ** 2 * min(power, TUNE["cap"])) / step.span
        H = np.eye(3, len(state.x), VELOCITY)
        self.fuse(step, Measurement(-velocity, H, np.full(3, variance)))
