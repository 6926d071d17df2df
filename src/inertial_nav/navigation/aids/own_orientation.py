"""What can be had from the orientation that the IMU itself reports."""

from __future__ import annotations

import numpy as np

from inertial_nav.navigation.aids.channel import Miss
from inertial_nav.navigation.aids.orientation import Attitudes
from inertial_nav.navigation.filter.step import Measurement, Step
from inertial_nav.samples import Array

_MEMORY = 20.0  # s for which its errors last


class OwnAttitudes(Attitudes):
    """It comes from the very samples that the filter integrates, so it never overrules the filter.

    Its errors last for seconds, so many messages say no more than one. Its yaw may follow a
    good compass, or a bad one that swings by tens of degrees: the learnt drift of its offset tells.
    """

    independent = judges_imu = False

    def acquire(self, step: Step, rows: Array) -> bool:
        self.take_offset(step, rows[-1:])
        return True

    def reset(self, step: Step, rows: Array, part: int, H: Array, miss: Miss) -> bool:
        return self.acquire(step, rows)

    def measure(self, step: Step, rows: Array) -> list[Measurement]:
        residual, H, variance, *_ = super().measure(step, rows[-1:])[0]
        variance = np.maximum(variance, self.settings.orientation_sigma**2)
        return [Measurement(residual, H, variance * _MEMORY / step.span)]
