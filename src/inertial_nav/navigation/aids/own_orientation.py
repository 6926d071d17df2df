"""What can be had from the orientation that the IMU itself reports."""

from __future__ import annotations

import numpy as np

from inertial_nav.geometry import quaternion
from inertial_nav.navigation.aids.base import Standing
from inertial_nav.navigation.aids.orientation import Attitudes
from inertial_nav.navigation.filter.state import GYRO_BIAS, picking
from inertial_nav.navigation.filter.step import Measurement, Step
from inertial_nav.samples import Array

_MEMORY = 10.0  # s for which its errors last
_TRIM_PERIOD, _TRIM_UNTIL = 10.0, 90.0  # s
_TRIM_MARGIN = 2.0  # sigma of the vertical bias, over the RMS of the level ones


class OwnAttitudes(Attitudes):
    """It comes from the very samples that the filter integrates, so it never overrules the filter.

    Its errors last for seconds, so many messages say no more than one. Its yaw may follow an
    uncalibrated compass and swing by tens of degrees, so it catches only gross drift.
    """

    yaw_walk = 0.1

    def acquire(self, step: Step, rows: Array, last: Standing | None) -> bool:
        self.take_offset(step, rows[-1:])
        return True

    def measure(self, step: Step, rows: Array, noise: float) -> list[Measurement]:
        residual, H, variance = super().measure(step, rows[-1:], noise)[0]
        variance = np.maximum(variance, self.settings.orientation_sigma**2)
        return [Measurement(residual, H, variance * _MEMORY / step.span)]

    def apply(self, step: Step, rows: Array) -> None:
        super().apply(step, rows)
        due, known = step.state.memory.get((self.name, "trim"), (_TRIM_PERIOD, 0.0))
        if due <= step.end < _TRIM_UNTIL:
            step.state.memory[self.name, "trim"] = step.end + _TRIM_PERIOD, self._trim(step, known)

    def _trim(self, step: Step, known: float) -> float:
        """Narrow the prior of the vertical bias to the size of the level ones.

        A device that fuses its own attitude often takes the gyro's bias out too. Gravity soon shows
        whether it does about the level axes; about the vertical, nothing else may for minutes.
        `known` is the information that has been added so far, and the new total is returned.
        """
        state, gyro = step.state, slice(GYRO_BIAS, GYRO_BIAS + 3)
        R = quaternion.to_matrix(state.q)
        bias = R @ (state.x[gyro] - step.layout.initial[gyro])
        power = bias**2 + (R @ state.P[gyro, gyro] @ R.T).diagonal()
        information = 1.0 / (_TRIM_MARGIN**2 * power[:2].mean())
        if information <= known:
            return known
        H = R[2:] @ picking(len(state.x), GYRO_BIAS)
        step.fuse(Measurement(-bias[2:], H, np.array([1.0 / (information - known)])), self.gates)
        return float(information)
