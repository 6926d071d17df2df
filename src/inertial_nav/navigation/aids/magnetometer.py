"""Heading from the magnetic field."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry.blocks import place, product
from inertial_nav.geometry.quaternion import exp, multiply, rotate, to_matrix
from inertial_nav.geometry.so3 import hat
from inertial_nav.navigation.aids.base import SensorAid, Standing
from inertial_nav.navigation.filter.kinematics import (
    QUATERNION,
    at_epoch_end,
    attitude_after,
    attitude_jacobian,
    nearest,
    state_at,
)
from inertial_nav.navigation.filter.state import MISALIGNMENT, YAW, Layout
from inertial_nav.navigation.filter.step import Measurement, Step, Turn
from inertial_nav.navigation.filter.strapdown import AT_RATE
from inertial_nav.samples import Array, Messages
from inertial_nav.settings.sensors import Magnetometer

# The aid's states, from its first. Fields are in units of `_TYPICAL`.
_DECLINATION, _NORTH, _UP, _DISTURBANCE, _HARD_IRON = 0, 1, 2, 3, 6
_TYPICAL = 5e-5  # T

_DISTURBANCE_SIGMA, _DISTURBANCE_MEMORY = 0.006, 1.5
_IRON_SIGMA, _IRON_WALK, _FIELD_WALK = 0.008, 3e-4, 1e-4
_WHITE, _TURNING = 0.0035, 0.001  # densities: at any time, and for each rad/s
_WAIT_AT_REST = 30.0  # s of rejection: at rest, a change cannot be told from a passing magnet

# A field that is off in strength or dip is likely as far off in heading, where that cannot be seen.
# So it is trusted less, until it is so far off that the gate should judge it.
_DISTRUST, _MOST_DISTRUSTED, _GROSS = 1.3, 0.05, 0.25


@kernel
def _model(
    trace: Array, F: Array, x: Array, mount: Array, rows: Array, delay: int, first: int
) -> tuple[Array, Array, float]:
    """The mean residual in `map`, its Jacobian, and the squared turn rate."""
    late, count = x[delay] if delay >= 0 else 0.0, len(rows)
    q_imu_sensor = multiply(exp(x[MISALIGNMENT : MISALIGNMENT + 3]), mount[3:7])
    iron, local = first + _HARD_IRON, first + _DISTURBANCE
    turn = exp(np.array((0.0, 0.0, -x[first + _DECLINATION])))
    field = rotate(
        turn, np.array((x[local], x[local + 1] + x[first + _NORTH], x[local + 2] + x[first + _UP]))
    )

    residual, R = np.zeros(3), np.zeros((3, 3))
    at, middle = 0, 0.0
    for k in range(count):
        t = rows[k, 0] - late
        at, middle = nearest(trace, t, at), middle + t / count
        R_map_sensor = to_matrix(
            multiply(attitude_after(trace[at], t - trace[at, 0]), q_imu_sensor)
        )
        for i in range(3):
            residual[i] -= field[i] / count
            for j in range(3):
                residual[i] += R_map_sensor[i, j] * (rows[k, 1 + j] - x[iron + j]) / count
                R[i, j] += R_map_sensor[i, j] / count

    Field, Turned, then = hat(field), to_matrix(turn), state_at(trace, middle)
    H = at_epoch_end(product(Field, attitude_jacobian(then, x)), middle, trace, F, len(x), delay)
    place(H, 0, local, Turned)
    place(H, 0, iron, R)
    for i in range(3):
        H[i, first + _DECLINATION] = Field[i, 2]
        H[i, first + _NORTH], H[i, first + _UP] = Turned[i, 1], Turned[i, 2]
    return residual, H, then[AT_RATE] ** 2 + then[AT_RATE + 1] ** 2 + then[AT_RATE + 2] ** 2


class Compass(SensorAid[Magnetometer]):
    """Reads `Rᵀ (field + disturbance) + hard iron`, and never corrects the tilt.

    After a lasting change, both the field and the hard iron are loosened. Turning tells them apart.
    """

    patience = 3.0
    noise_range = (1.0, 10.0)
    spared = np.ones(YAW)  # position, velocity, roll and pitch

    def allocate(self, layout: Layout) -> None:
        super().allocate(layout)
        declination = self.context.settings.world.magnetic_declination
        self.first = layout.add(0.0, initial=declination or 0.0)
        layout.add((0.0, 0.0), walk=_FIELD_WALK, by_motion=True)
        layout.add([_DISTURBANCE_SIGMA] * 3, memory=_DISTURBANCE_MEMORY, by_motion=True)
        layout.add([_IRON_SIGMA] * 3, walk=_IRON_WALK)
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
            if step.end - state.rested < 1.0 and step.end - last.refused_since < _WAIT_AT_REST:
                return False
            residual, _, _ = self.measure(step, rows, 1.0)[0]
            size = math.sqrt(residual @ residual)
            step.loosen(first + _HARD_IRON, [size] * 3)
            step.loosen(first + _NORTH, [size] * 5)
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
        residual, H, rate = _model(
            step.trace, step.F, step.state.x, self.mount, rows, self.delay, self.first
        )
        east, north, up = residual.tolist()
        x, local = step.state.x, self.first + _DISTURBANCE
        off = min(math.hypot(north + x.item(local + 1), up + x.item(local + 2)), _MOST_DISTRUSTED)
        distrust = _DISTRUST * off if math.hypot(east, north, up) < _GROSS else 0.0
        variance = (_WHITE**2 * noise + _TURNING**2 * rate + distrust**2) / step.span
        return [Measurement(residual, H, np.array((variance,) * 3))]
