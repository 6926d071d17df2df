"""The gyro against gravity.

Turned back by a sound gyro, the specific force is gravity plus the robot's own acceleration: it
averages to g, and what is left integrates to a modest velocity. A faulty gyro swings gravity about.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from inertial_nav.checks.advice import Slow
from inertial_nav.checks.axes import REMAPS
from inertial_nav.checks.motion import Motion
from inertial_nav.checks.rotations import accumulate
from inertial_nav.samples import STANDARD_GRAVITY, Array

_WINDOW = 3.0  # s
_WINDOWS_PER_AXIS = 5
#: m/s. With less sway than this when the gyro is ignored, the IMU has hardly tilted.
_LEAST_SWAY = 0.25
#: In fewer windows, one of so many hypotheses may well fit by chance.
_LEAST_WINDOWS = 4


@dataclass(frozen=True)
class Plumb:
    """The liveliest windows, as (step, window, axis). Forces are scaled to a median of g."""

    period: float
    gyro: Array
    force: Array
    _sways: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, motion: Motion) -> Plumb | None:
        size = round(_WINDOW / motion.period)
        if size < 10 or len(motion.gyro) < size:
            return None
        starts = np.arange(0, len(motion.gyro) - size + 1, size)
        starts = starts[motion.covers(motion.edges[starts], motion.edges[starts + size])]
        if not len(starts):
            return None
        rows = np.arange(size)[:, None] + starts
        liveliness = np.abs(motion.gyro[rows]).mean(axis=0)
        rows = rows[:, np.unique(np.argsort(-liveliness, axis=0)[:_WINDOWS_PER_AXIS])]
        weight = np.median(np.linalg.norm(motion.force, axis=1)) / STANDARD_GRAVITY
        return cls(motion.period, motion.gyro[rows], motion.force[rows] / (weight or 1))

    def turned_back(self, matrices: Array) -> Array:
        """The forces in a fixed frame, (step, matrix, window, axis), with the gyro multiplied."""
        steps = np.einsum("mij,swj->smwi", matrices * self.period, self.gyro, optimize=True)
        attitudes = accumulate(steps)
        return np.einsum("smwij,swj->smwi", attitudes[1:] + attitudes[:-1], self.force / 2)

    def sway(self, matrices: Array) -> Array:
        """For each matrix, the RMS velocity that is left once gravity is taken out, in m/s."""
        forces = self.turned_back(matrices)
        mean = forces.mean(axis=0)
        # A gyro that spins wildly averages gravity away, which must not pass for a good fit.
        length = np.linalg.norm(mean, axis=-1, keepdims=True)
        gravity = mean * np.maximum(1, 0.75 * STANDARD_GRAVITY / (length + 1e-9))
        velocity = np.cumsum(forces - gravity, axis=0) * self.period
        return np.sqrt(velocity.var(axis=0).sum(axis=-1)).mean(axis=-1)

    def weight(self, scale: float) -> Array:
        """For each window, the share of gravity that survives with the gyro scaled."""
        forces = self.turned_back(scale * np.eye(3)[None])
        return np.linalg.norm(forces.mean(axis=0)[0], axis=-1) / STANDARD_GRAVITY

    @cached_property
    def basics(self) -> Array:
        """The sway with the gyro as it is, ignored, and reversed."""
        return self.sway(np.array([1, 0, -1])[:, None, None] * np.eye(3))

    def remaps(self) -> Slow[Array]:
        """The sway for each of `REMAPS`."""
        while len(self._sways) < len(REMAPS):
            self._sways.extend(self.sway(REMAPS[len(self._sways) :][:6]))
            yield
        return np.array(self._sways)

    @property
    def extent(self) -> str:
        return f"in the liveliest {self.gyro.shape[1] * _WINDOW:.0f} s"

    @property
    def ample(self) -> bool:
        return self.gyro.shape[1] >= _LEAST_WINDOWS

    @property
    def tilted(self) -> bool:
        return bool(self.basics[1] > _LEAST_SWAY)

    def explains(self, sway: float) -> bool:
        """Whether a gyro that leaves `sway` accounts for the tilting, as this one does not.

        It has to beat no gyro at all: thrust, or the pull of a string, turns with the body too.
        """
        return self.tilted and sway < 0.5 * min(self.basics[:2])

    @property
    def confirms_direction(self) -> bool:
        """Whether the gyro tilts with gravity, and not against it."""
        present, ignored, reverse = self.basics
        return self.tilted and present < 0.7 * ignored and present < 0.5 * reverse
