"""The assumption that a wheeled robot is about level, for while no accelerometer says otherwise."""

from __future__ import annotations

import numpy as np

from inertial_nav.geometry.scalars import rotate
from inertial_nav.navigation.aids.base import Constraint, Context
from inertial_nav.navigation.filter.imu_signal import LACKING
from inertial_nav.navigation.filter.kinematics import MAP_ATTITUDE, QUATERNION
from inertial_nav.navigation.filter.state import ATTITUDE
from inertial_nav.navigation.filter.step import UNKNOWN_TILT, Measurement, Step
from inertial_nav.navigation.filter.strapdown import NO_FORCE


class Level(Constraint):
    """It waits until the tilt is all but unknown, so a short pause on a ramp keeps it."""

    def __init__(self, context: Context) -> None:
        super().__init__("level", context, 1.0)

    def measure(self, step: Step) -> Measurement:
        """How far the robot's own vertical leans to the east and the north."""
        motions, _, J = step.locate(self.context.base, np.array([[step.end]]))
        east, north, up = rotate(motions[0, QUATERNION:], (0.0, 0.0, 1.0))
        H = np.array(((0.0, up, -north), (-up, 0.0, east))) @ J[MAP_ATTITUDE : MAP_ATTITUDE + 3]
        return Measurement(np.array((-east, -north)), H, np.full(2, UNKNOWN_TILT**2))

    def apply(self, step: Step) -> None:
        if not int(step.signal[LACKING]) & NO_FORCE:
            return
        context, P = self.context, step.state.P
        wheeled = any(aid.settings.type == "odometry" for aid in context.sensors)
        tilt = max(P.item(ATTITUDE, ATTITUDE), P.item(ATTITUDE + 1, ATTITUDE + 1))
        if (wheeled or context.settings.motion.no_side_slip) and tilt > UNKNOWN_TILT**2:
            self.fuse(step, self.measure(step))
