"""The constraint that the robot stays at zero height."""

from __future__ import annotations

import numpy as np

from inertial_nav.navigation.aids.base import Constraint, Context
from inertial_nav.navigation.filter.kinematics import MAP_POSITION
from inertial_nav.navigation.filter.step import Measurement, Step

_DENSITY = 0.05  # m·√s: loose enough that a real ramp does not bend the attitude


class Planar(Constraint):
    def __init__(self, context: Context) -> None:
        super().__init__("planar", context, 1.0)

    def measure(self, step: Step) -> Measurement:
        motion, J = step.locate_now(self.context.base)
        height = slice(MAP_POSITION + 2, MAP_POSITION + 3)
        return Measurement(-motion[height], J[height], np.array([_DENSITY**2 / step.span]))

    def apply(self, step: Step) -> None:
        self.fuse(step, self.measure(step))
