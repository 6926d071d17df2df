"""The assumption that a robot does not run away: its velocity stays near zero, on average.

With no sensor of position or velocity, this is what holds the tilt. It is far better than taking
the accelerometer for gravity, because accelerations that come and go cancel in the velocity.
"""

from __future__ import annotations

import functools

import numpy as np

from inertial_nav.navigation.aids.base import Constraint, Context
from inertial_nav.navigation.state import POSITION, picking
from inertial_nav.navigation.step import Measurement, Step
from inertial_nav.samples import Array

_SWAY = 12.0  # s: the sway's density over the anchor's
_SILENCE, _LOST = 5.0, 5.0**2  # s and m²/s², past both of which a silent sensor is given up


@functools.cache
def _jacobian(size: int, anchor: int) -> Array:
    return picking(size, POSITION) - picking(size, anchor)


class VelocityPrior(Constraint):
    """The robot sways about an anchor, which takes a random walk of density `velocity_prior`.

    Slowly, that is "velocity is zero" with that density. Measuring velocity directly would also
    believe the quick part of it, which follows the robot's turning, and learn that as IMU errors.
    """

    def __init__(self, context: Context) -> None:
        super().__init__("velocity_prior", context, 1.0)
        density = context.settings.motion.velocity_prior
        self.anchor = context.layout.add([0.0] * 3, walk=density)
        self.sway = (density * _SWAY) ** 2

    def prepare(self, step: Step) -> None:
        state = step.state
        if state.velocity_assumed:
            if step.trace is step.predicted and state.memory.get(self.name):
                return
        elif step.end - state.velocity_sensed < _SILENCE or state.speed_variance() < _LOST:
            return
        state.velocity_assumed = state.memory[self.name] = True
        state.x[self.anchor : self.anchor + 3] = state.x[POSITION : POSITION + 3]
        step.loosen(
            self.anchor, 100.0 + 10.0 * np.sqrt(state.P.diagonal()[POSITION : POSITION + 3])
        )

    def measure(self, step: Step) -> Measurement:
        x, variance = step.state.x, self.sway / step.span
        residual = x[self.anchor : self.anchor + 3] - x[POSITION : POSITION + 3]
        return Measurement(residual, _jacobian(len(x), self.anchor), np.array((variance,) * 3))

    def apply(self, step: Step) -> None:
        if step.state.velocity_assumed:
            self.fuse(step, self.measure(step))
