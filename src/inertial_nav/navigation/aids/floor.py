"""The assumption that a wheeled robot with no sensor of height is on level ground, or on a ramp."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.geometry.quaternion import rotate
from inertial_nav.navigation.aids.base import Constraint, Context
from inertial_nav.navigation.filter.kinematics import MAP_ATTITUDE, QUATERNION
from inertial_nav.navigation.filter.state import VELOCITY
from inertial_nav.navigation.filter.step import Measurement, Step

_GRADE, _LENGTH = 0.01, 5.0  # of ground that counts as level: its slope, and m for which that lasts
_HEIGHT_SILENCE = 60.0  # s
_SIGMAS = 2.5  # beyond which a slope is a ramp
_AHEAD = np.eye(3)[0]


class Floor(Constraint):
    """Nothing else tells an IMU that is pitched on the robot from an endless slope."""

    def __init__(self, context: Context) -> None:
        super().__init__("floor", context, 1.0)

    def measure(self, step: Step) -> Measurement:
        """The slope of the robot's way ahead, which should be zero."""
        motions, _, J = step.locate(self.context.base, np.array([[step.end]]))
        east, north, up = rotate(motions[0, QUATERNION:], _AHEAD).tolist()
        H = north * J[MAP_ATTITUDE] - east * J[MAP_ATTITUDE + 1]
        travelled = math.hypot(*step.state.x[VELOCITY : VELOCITY + 2]) * step.span
        variance = _GRADE**2 * max(2.0 * _LENGTH / travelled, 1.0)
        return Measurement(np.array([-up]), H[None], np.array([variance]))

    def apply(self, step: Step) -> None:
        state = step.state
        if step.end - state.height_sensed < _HEIGHT_SILENCE or not state.travels():
            return
        residual, (H,), *_ = measurement = self.measure(step)
        unknown = min(H @ state.P @ H, self.context.settings.imu.mount_sigma**2)
        if (residual[0] - H @ step.error) ** 2 < _SIGMAS**2 * (unknown + _GRADE**2):
            self.fuse(step, measurement, consider=step.unproven())
