"""Heading from the magnetic field."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry.blocks import floats, place, put_row
from inertial_nav.geometry.geomagnetism import declination_at
from inertial_nav.geometry.scalars import (
    exp,
    hat,
    multiply,
    plus,
    product,
    quaternion,
    rotate,
    scaled,
    to_matrix,
    vector,
)
from inertial_nav.navigation.aids.base import SensorAid
from inertial_nav.navigation.aids.channel import Miss
from inertial_nav.navigation.filter.kinematics import (
    QUATERNION,
    TURN,
    at_epoch_end,
    attitude_after,
    attitude_jacobian,
    epoch_means,
    nearest,
    state_at,
)
from inertial_nav.navigation.filter.layout import DRIFT, Layout
from inertial_nav.navigation.filter.state import CLEAR, MISALIGNMENT, YAW, Memory, State
from inertial_nav.navigation.filter.step import ALL_CORRECTED, LINEAR, Measurement, Step, Turn
from inertial_nav.navigation.filter.strapdown import TIME
from inertial_nav.samples import Array, Messages
from inertial_nav.settings.sensors import Magnetometer

# The aid's states, from its first. Fields are in units of `_TYPICAL`.
_DECLINATION, _NORTH, _UP, _DISTURBANCE, _HARD_IRON = 0, 1, 2, 3, 6
_TYPICAL = 5e-5  # T
_FIELD_X = 1  # the first of the three columns of a row

_IRON_SIGMA = 0.007  # of iron on the robot, and of what it passes. Both are then learnt
_DISTURBANCE_MEMORY = 1.5  # s
_WALK = DRIFT * _IRON_SIGMA  # of the field too
_WHITE = 0.0035  # a density
_BENT = 0.05  # rad, or share of the field, by which a building or a vehicle usually bends it
_ALL_BUT_HEADING = np.ones(YAW)  # position, velocity, roll and pitch

# A field that is off in strength or dip is likely as far off in heading, where that cannot be seen.
# So it is trusted less, up to the usual bend. One too far off to linearise is left to the gate.
_DISTRUST = 1.3


@kernel
def _model(
    trace: Array, F: Array, x: Array, mount: Array, rows: Array, delay: int, first: int
) -> tuple[Array, Array]:
    """The mean residual to magnetic east, north and up, and its Jacobian."""
    path, readings, state = floats(trace), floats(rows), floats(x)
    late, count = state[delay] if delay >= 0 else 0.0, len(rows)
    misalignment, iron = vector(state, MISALIGNMENT), vector(state, first + _HARD_IRON)
    q_imu_sensor = multiply(exp(misalignment), quaternion(floats(mount), TURN))
    steady = (0.0, state[first + _NORTH], state[first + _UP])
    field = plus(vector(state, first + _DISTURBANCE), steady, 1.0)
    q_magnetic_map = exp((0.0, 0.0, state[first + _DECLINATION]))

    residual, matrices, at, middle = scaled(field, -1.0), np.empty((count, 9)), 0, 0.0
    for k in range(count):
        t = readings[k][TIME] - late
        at, middle = nearest(path, t, at), middle + t / count
        q_map_sensor = multiply(attitude_after(path[at], t - path[at][TIME]), q_imu_sensor)
        q = multiply(q_magnetic_map, q_map_sensor)
        measured = rotate(q, plus(vector(readings[k], _FIELD_X), iron, -1.0))
        residual = plus(residual, measured, 1.0 / count)
        put_row(matrices, k, to_matrix(q))

    then = state_at(path[nearest(path, middle, 0)], epoch_means(path), middle)
    turning = np.array(product(hat(field, 1.0), to_matrix(q_magnetic_map))).reshape((3, 3))
    H = at_epoch_end(
        turning @ attitude_jacobian(then, misalignment), middle, trace, F, len(x), delay
    )
    place(H, 0, first + _HARD_IRON, (np.full(count, 1.0 / count) @ matrices).reshape((3, 3)))
    for i in range(3):
        H[i, first + _DECLINATION], H[i, first + _DISTURBANCE + i] = turning[i, 2], 1.0
    H[1, first + _NORTH] = H[2, first + _UP] = 1.0
    return np.array(residual), H


class Compass(SensorAid[Magnetometer]):
    """Reads `Rᵀ (field + disturbance) + hard iron`, and leaves a well known tilt alone.

    After a lasting change, both the field and the hard iron are reset. Turning tells them apart.
    """

    fault_time = 2.0
    judges_imu, compass = False, True

    def allocate(self, layout: Layout) -> None:
        super().allocate(layout)
        declination = self.context.settings.world.magnetic_declination
        self.first = layout.add(_BENT, initial=declination or 0.0)
        layout.add((0.0, 0.0), walk=_WALK, by_motion=True)
        source = layout.add_source(least=-1.0)
        layout.add([_IRON_SIGMA] * 3, memory=_DISTURBANCE_MEMORY, by_motion=True, source=source)
        layout.add([_IRON_SIGMA] * 3, walk=_WALK)
        layout.learn_prior(self.first + _HARD_IRON, 3)
        self._magnetic = Memory(False)  # whether the heading still counts from magnetic north
        layout.yaw_offsets.append(self.first + _DECLINATION)

    def read(self, messages: Messages, times: Array) -> Array:
        field = np.clip(messages.field("magnetic_field"), -1.0, 1.0) / _TYPICAL
        strength = np.abs(field).max(axis=1)
        usable = (strength > 0.0) & (strength < 100.0)
        if not self.settings.ignore_covariance:
            usable &= messages.field("magnetic_field_covariance")[:, 0] != -1.0
        return np.column_stack((np.where(usable, times, np.nan), field))

    def reset(self, step: Step, rows: Array, part: int, H: Array, miss: Miss) -> bool:
        if step.state.resting(step.end):  # then a change cannot be told from a passing magnet
            return False
        size = math.hypot(*miss.last)
        step.release(self.first + _HARD_IRON, size)
        step.inflate(self.first + _NORTH, [size] * 5)
        return True

    def acquire(self, step: Step, rows: Array) -> bool:
        state, first = step.state, self.first
        east, north, up = self._field(step, rows)
        horizontal = math.hypot(east, north)
        if horizontal < 0.05 * abs(up):
            return False
        state.x[first + _NORTH], state.x[first + _UP] = horizontal, up
        step.inflate(first + _NORTH, (0.5, 0.5))
        if state.oriented:
            state.x[first + _DECLINATION] = math.atan2(east, north)
            step.inflate(first + _DECLINATION, 1.0)
        else:
            self._turn_to(step, east, north, 1.0)
            state.oriented = self._magnetic[state] = True
        return True

    def _field(self, step: Step, rows: Array) -> list[float]:
        """The mean reading, in `map`."""
        attitudes = step.locate(self.mount, rows, self.delay)[0][:, QUATERNION:]
        return np.mean(list(map(rotate, attitudes, rows[:, _FIELD_X:])), axis=0).tolist()

    def _turn_to(self, step: Step, east: float, north: float, sigma: float) -> None:
        declination = self.first + _DECLINATION
        angle = math.atan2(east, north) - step.state.x[declination]
        step.turn(Turn(angle, sigma, np.zeros(3), step.state.placed), declination)

    def _waits(self, step: Step) -> bool:
        """Whether the tilt of a lively start has yet to settle. The field's dip would be wrong."""
        state = step.state
        unaided = not (self.acquired(state) or state.oriented or step.layout.aided)
        return unaided and state.tilt_variance() > LINEAR**2

    def prepare(self, step: Step, rows: Array) -> None:
        state, origin = step.state, self.context.origin
        if self._waits(step):  # meanwhile the heading is each reading's, as unsure as the tilt
            lacking = max(state.tilt_variance() - state.P.item(YAW, YAW), 0.0)
            east, north, _ = self._field(step, rows)
            self._turn_to(step, east, north, math.sqrt(lacking))
            return
        super().prepare(step, rows)
        if self._magnetic[state] and state.heading_settled:  # `map` has a north of its own now
            self._magnetic[state], angle, sigma = False, 0.0, _BENT  # by the vehicle this time
            if self.context.settings.world.magnetic_declination is None:
                modelled = declination_at(origin.latitude, origin.longitude) if origin else None
                angle, sigma = (0.0, CLEAR * sigma) if modelled is None else (-modelled, sigma)
            if self.witnesses(step, "orients"):
                step.inflate(self.first + _DECLINATION, sigma)
            else:
                step.turn(
                    Turn(angle, sigma, np.zeros(3), not self.witnesses(step, "senses_own_velocity"))
                )

    def troubled(self, state: State, now: float, margin: Array) -> bool:
        """Until turning has shown the hard iron, it may be far more than the filter supposes."""
        if self._magnetic[state]:
            first = self.first + _HARD_IRON
            unknown = sorted(state.P.diagonal()[first : first + 3].tolist())[1] / _IRON_SIGMA**2
            margin[5] += min(unknown, 1.0) * 2.0 * _BENT**2  # on both level axes
        return super().troubled(state, now, margin)

    def considers(self, step: Step) -> Array:
        """It corrects only a tilt that is less certain than the field's own, as after clipping."""
        return ALL_CORRECTED if step.state.tilt_variance() > _BENT**2 else _ALL_BUT_HEADING

    def apply(self, step: Step, rows: Array) -> None:
        if not self._waits(step):
            super().apply(step, rows)

    def measure(self, step: Step, rows: Array) -> list[Measurement]:
        residual, H = _model(
            step.trace, step.F, step.state.x, self.mount, rows, self.delay, self.first
        )
        east, north, up = residual.tolist()
        x, local = step.state.x, self.first + _DISTURBANCE
        off = min(math.hypot(north + x.item(local + 1), up + x.item(local + 2)), _BENT)
        distrust = _DISTRUST * off if math.hypot(east, north, up) < LINEAR else 0.0
        each = np.full(3, 1.0 / self.period(step))
        return [Measurement(residual, H, _WHITE**2 * each, distrust**2 * each)]
