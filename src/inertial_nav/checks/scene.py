"""The evidence of a span in which the IMU can be used, with what is worked out from it once."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from inertial_nav.checks import travel, turns
from inertial_nav.checks.advice import Changes
from inertial_nav.checks.evidence import Evidence, Stream
from inertial_nav.checks.motion import Motion
from inertial_nav.checks.plumb import Plumb
from inertial_nav.geometry import euler
from inertial_nav.samples import Array

_LEAST_REST = 2.0  # s: a steady climb or tilt may look like less


class Scene:
    """What the checks that compare one sensor with another are given."""

    def __init__(self, evidence: Evidence, imu: Stream, motion: Motion, opening: bool) -> None:
        self.evidence = evidence
        self.settings = evidence.settings
        self.imu = imu
        self.motion = motion
        #: Whether the data begins with this span.
        self.opening = opening
        self.has_accelerometer = not imu.lacks("linear_acceleration")
        #: Whether the accelerometer can show which way is up.
        self.has_weight = self.has_accelerometer and evidence.gravity > 1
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

    @cached_property
    def resting(self) -> list[slice]:
        """The steps of `motion` in which no sensor saw the robot move, if there are enough."""
        spans = [span for span in self.motion.still if not self._moves(span)]
        seconds = sum(span.stop - span.start for span in spans) * self.motion.period
        return spans if seconds >= _LEAST_REST else []

    def _moves(self, span: slice) -> bool:
        """Whether another sensor saw a turn or a cruise in a span that looks still to the IMU."""
        start, stop = self.motion.edges[span.start], self.motion.edges[span.stop]
        for seen in self.witnesses:
            overlap = np.minimum(seen.stop, stop) - np.maximum(seen.start, start)
            if overlap[overlap > 0].sum() > (stop - start) / 2:
                return True
        for stream in self.evidence.of_type("odometry", "body_velocity"):
            for name, limit in (("linear", 0.05), ("angular", 0.01)):
                time, values = stream.finite(name)
                during = values[(time >= start) & (time <= stop)]
                if len(during) and np.linalg.norm(during.mean(axis=0)) > limit:
                    return True
        for path in filter(None, map(travel.path, self.evidence.of_type("gnss", "pose"))):
            during = path.position[(path.time >= start) & (path.time <= stop)]
            if len(during) and np.abs(during - during[0]).max() > 0.3 + 8 * path.noise:
                return True
        return False

    @property
    def base_up(self) -> Array | None:
        """The axis of the base frame that the accelerometer says is always up; with none, z."""
        up = self.motion.up if self.evidence.gravity > 1 else None
        return None if up is None else self.imu.rotation @ up

    def remounted(self, mount: Array) -> Changes:
        """The setting that gives the IMU a mount."""
        rpy = np.round(euler.from_matrix(mount), 4)
        rpy[rpy < -3.1415] *= -1
        return {"imu.rpy": rpy}
