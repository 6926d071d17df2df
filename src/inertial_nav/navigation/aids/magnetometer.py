"""Heading from the magnetic field."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry.quaternion import exp, rotate, to_matrix
from inertial_nav.geometry.so3 import hat
from inertial_nav.navigation.aids.base import SensorAid, Standing
from inertial_nav.navigation.kinematics import MAP_ATTITUDE, OWN_RATE, QUATERNION
from inertial_nav.navigation.state import Layout
from inertial_nav.navigation.step import Measurement, Step, Turn
from inertial_nav.samples import Array, Messages
from inertial_nav.settings.sensors import Magnetometer

# The aid's states, from its first. Fields are in units of `_TYPICAL`.
_DECLINATION, _NORTH, _UP, _DISTURBANCE, _HARD_IRON = 0, 1, 2, 3, 6
_TYPICAL = 5e-5  # T

TUNE = dict(
    dist=0.02,
    mem=20.0,
    iron=0.01,
    iw=1e-4,
    white=0.005,
    rate=0.001,
    pat=3.0,
    fw=1e-4,
    spare=1,
    relearn=1,
    hi=10.0,
)


@kernel
def _model(
    motions: Array, J: Array, x: Array, first: int, rows: Array
) -> tuple[Array, Array, float]:
    iron = x[first + _HARD_IRON : first + _HARD_IRON + 3]
    turn = exp(np.array((0.0, 0.0, -x[first + _DECLINATION])))
    local = x[first + _DISTURBANCE : first + _DISTURBANCE + 3].copy()
    local[1] += x[first + _NORTH]
    local[2] += x[first + _UP]
    field = rotate(turn, local)

    residual, R = -field, np.zeros((3, 3))
    for k in range(len(rows)):
        q = motions[k, QUATERNION:]
        residual += rotate(q, rows[k, 1:4] - iron) / len(rows)
        R += to_matrix(q) / len(rows)

    Field, Turned = hat(field), to_matrix(turn)
    H = Field @ J[MAP_ATTITUDE : MAP_ATTITUDE + 3]
    for i in range(3):
        H[i, first + _DECLINATION] = Field[i, 2]
        H[i, first + _NORTH], H[i, first + _UP] = Turned[i, 1], Turned[i, 2]
        for j in range(3):
            H[i, first + _DISTURBANCE + j] = Turned[i, j]
            H[i, first + _HARD_IRON + j] = R[i, j]
    rate = motions[0, OWN_RATE : OWN_RATE + 3]
    return residual, H, rate @ rate


class Compass(SensorAid[Magnetometer]):
    """Reads `Rᵀ (field + disturbance) + hard iron`."""

    @property
    def patience(self):
        return TUNE["pat"]

    @property
    def spares_tilt(self):
        return bool(TUNE["spare"])

    @property
    def noise_range(self):
        return (1.0, TUNE["hi"])

    def allocate(self, layout: Layout) -> None:
        super().allocate(layout)
        declination = self.context.settings.world.magnetic_declination
        self.first = layout.add(0.0, initial=declination or 0.0)
        layout.add((0.0, 0.0), walk=TUNE["fw"])
        layout.add([TUNE["dist"]] * 3, memory=TUNE["mem"])
        layout.add([TUNE["iron"]] * 3, walk=TUNE["iw"])
        layout.yaw_offsets.append(self.first + _DECLINATION)

    def read(self, messages: Messages, times: Array) -> Array:
        field = np.clip(messages.field("magnetic_field"), -1.0, 1.0) / _TYPICAL
        strength = np.abs(field).max(axis=1)
        usable = (strength > 0.0) & (strength < 100.0)
        if not self.settings.ignore_covariance:
            usable &= messages.field("magnetic_field_covariance")[:, 0] != -1.0
        return np.column_stack((np.where(usable, times, np.nan), field))

    def acquire(self, step: Step, rows: Array, last: Standing | None) -> bool:
        state, first = step.state, self.first
        if last is not None:
            if not TUNE["relearn"]:
                return False
            residual, _, _ = self.measure(step, rows, 1.0)[0]
            size = math.sqrt(residual @ residual)
            step.loosen(first + _HARD_IRON, [size] * 3)
            step.loosen(first + _DISTURBANCE, [size] * 3)
            return True
        motions, _, _ = step.locate(self.mount, rows, self.delay)
        east, north, up = rotate(motions[-1, QUATERNION:], rows[:, 1:4].mean(axis=0))
        horizontal = math.hypot(east, north)
        if horizontal < 0.05 * abs(up):
            return False
        state.x[first + _NORTH], state.x[first + _UP] = horizontal, up
        step.loosen(first + _NORTH, (0.3, 0.3))
        if state.oriented:
            state.x[first + _DECLINATION] = math.atan2(east, north)
            step.loosen(first + _DECLINATION, 1.0)
        else:
            angle = math.atan2(east, north) - state.x[first + _DECLINATION]
            step.turn(Turn(angle, 1.0, np.zeros(3), state.placed), first + _DECLINATION)
            state.oriented = True
        return True

    def measure(self, step: Step, rows: Array, noise: float) -> list[Measurement]:
        motions, _, J = step.locate(self.mount, rows, self.delay)
        residual, H, rate = _model(motions, J, step.state.x, self.first, rows)
        variance = (TUNE["white"] ** 2 * noise + TUNE["rate"] ** 2 * rate) / step.span
        return [Measurement(residual, H, np.full(3, variance))]
