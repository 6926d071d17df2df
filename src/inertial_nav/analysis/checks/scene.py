"""The evidence of a span in which the IMU can be used, with what is worked out from it once."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from inertial_nav.analysis.checks import turns
from inertial_nav.analysis.checks.advice import Changes
from inertial_nav.analysis.checks.evidence import Evidence, Stream
from inertial_nav.analysis.checks.motion import Motion
from inertial_nav.analysis.checks.plumb import Plumb
from inertial_nav.geometry import euler
from inertial_nav.samples import Array


class Scene:
    """What the checks that compare one sensor with another are given."""

    def __init__(self, evidence: Evidence, imu: Stream, motion: Motion) -> None:
        self.evidence = evidence
        self.settings = evidence.settings
        self.imu = imu
        self.motion = motion
        #: Whether the accelerometer can show which way is up.
        self.has_weight = evidence.gravity > 1
        self.rolls = evidence.settings.motion.no_side_slip

    @cached_property
    def plumb(self) -> Plumb | None:
        return Plumb.of(self.motion) if self.has_weight else None

    @cached_property
    def witnesses(self) -> list[turns.Turns]:
        """The other sensors that saw the robot turn."""
        found = (turns.of(aid, self.imu, self.motion) for aid in self.evidence.aids)
        return [each for each in found if each is not None]

    @cached_property
    def own_turns(self) -> turns.Turns | None:
        """The turns of the IMU's own orientation."""
        return turns.of(self.imu, self.imu, self.motion)

    @property
    def base_up(self) -> Array | None:
        """The axis of the base frame that the accelerometer says is always up."""
        up = self.motion.up if self.has_weight else None
        return None if up is None else self.imu.rotation @ up

    def remounted(self, mount: Array) -> Changes:
        """The setting that gives the IMU a mount."""
        rpy = np.round(euler.from_matrix(mount), 4)
        rpy[rpy < -3.1415] *= -1
        return {"imu.rpy": rpy}
