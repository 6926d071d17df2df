"""Satellite position fixes and velocities."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry import geodesy
from inertial_nav.geometry.blocks import floats, subtract_outer
from inertial_nav.geometry.scalars import conjugate, multiply, quaternion, rotate, vector
from inertial_nav.navigation.aids.alignment import Alignment, Fix
from inertial_nav.navigation.aids.channel import BRIEF, Miss
from inertial_nav.navigation.aids.creep import Creep
from inertial_nav.navigation.aids.gnss_wander import Wander
from inertial_nav.navigation.aids.heading_search import MapAid
from inertial_nav.navigation.aids.innovations import LEAST_SHARE
from inertial_nav.navigation.aids.rows import (
    AXES,
    average,
    chosen,
    correlation,
    correlations,
    split,
    table,
    variances,
    weighted_mean,
)
from inertial_nav.navigation.filter.kinematics import MAP_POSITION, MAP_VELOCITY, OWN_ACCELERATION
from inertial_nav.navigation.filter.layout import Layout
from inertial_nav.navigation.filter.state import POSITION, VELOCITY, WIDE, Memory, State
from inertial_nav.navigation.filter.step import OUTAGE, Measurement, Step
from inertial_nav.navigation.filter.strapdown import AT_QUATERNION, AT_VELOCITY, TIME
from inertial_nav.samples import COLUMNS, Array, Messages
from inertial_nav.settings.sensors import Gnss, GnssVelocity

_EAST, _EAST_VARIANCE = 1, 4  # columns of a row, which north and up follow
_VALUE, _VARIANCE = slice(_EAST, _EAST + 3), slice(_EAST_VARIANCE, _EAST_VARIANCE + 3)
_LEVEL, _HEIGHT = 0, 1  # the parts of a measurement
_STRAIN = 3.0  # m/s², at which a receiver's tracking lags, and errs by as much again as it states
_APPROXIMATED, _UNDERSTATED = 1, 2.0**2  # drivers that have only HDOP take it for metres
_STATUS = COLUMNS["NavSatFix"]["status"].start
_COVARIANCE_TYPE = COLUMNS["NavSatFix"]["position_covariance_type"].start


@kernel
def _screen(messages: Array, fixes: Array, variance: Array) -> None:
    """Mask what is no fix, and widen a guessed variance. An impossible altitude turns infinite."""
    sent, places = floats(messages), floats(fixes)
    for k in range(len(fixes)):
        latitude, longitude, altitude = vector(places[k], 0)
        if not abs(altitude) < 1e5:
            fixes[k, 2] = variance[k, 2] = np.inf
        on_earth = abs(latitude) <= 90.0 and abs(longitude) <= 360.0
        if not (sent[k][_STATUS] >= 0 and on_earth) or latitude == longitude == 0.0:
            variance[k] = np.inf
        elif sent[k][_COVARIANCE_TYPE] == _APPROXIMATED:
            variance[k] *= _UNDERSTATED


@kernel
def _compare(
    rows: Array, motions: Array, J: Array, x: Array, wanders: tuple[int, int], strain: float
) -> tuple[Array, Array, Array, Array]:
    """The residual of fixes, its Jacobian and variance, and an allowance for the `strain`."""
    residuals = rows[:, _EAST : _EAST + 3] - motions[:, MAP_POSITION : MAP_POSITION + 3]
    residual, variance = weighted_mean(residuals, rows, _EAST_VARIANCE)
    H = J[MAP_POSITION : MAP_POSITION + 3].copy()
    for first in wanders:
        for i in range(3):
            residual[i] -= x[first + i]
            H[i, first + i] = 1.0
    return residual, H, variance, variance * strain


@kernel
def _retime(P: Array, x: Array, q: Array, predicted: Array, sensed: bool, delay: int) -> None:
    """Fixes give `p - v × delay`, so the position's error holds `v × δdelay`: bring `v` up to date.

    Left as it was `predicted`, each correction of the velocity would seem to have shown the delay.
    Where that is `sensed` in the robot's frame, its changes are real, but for the attitude's part.
    """
    velocity, earlier = vector(x, VELOCITY), vector(predicted[-1], AT_VELOCITY)
    if sensed:
        back = multiply(quaternion(predicted[-1], AT_QUATERNION), conjugate(q))
        earlier = rotate(back, velocity)
    gained, row = np.zeros((1, len(P))), P[delay : delay + 1].copy()
    for i in range(3):
        gained[0, POSITION + i] = velocity[i] - earlier[i]
        row[0, POSITION + i] += 0.5 * gained[0, POSITION + i] * P[delay, delay]
    subtract_outer(P, -gained, row)


class Fixes(MapAid[Gnss]):
    """Reads `position + wander`. The first fix sets the origin of `map`, unless a datum has."""

    parts = 2
    places = True
    fault_time = BRIEF

    def allocate(self, layout: Layout) -> None:
        super().allocate(layout)
        if self.delay >= 0:  # many drivers stamp a fix on arrival, tenths of a second late
            layout.learn_prior(self.delay, 1)
        self.wander, self._creep, self._has_height = Wander(layout), Creep(), Memory(False)
        self._alignment = Alignment(self.gates.item(3))

    def read(self, messages: Messages, times: Array) -> Array:
        settings, fix = self.settings, messages.field("geodetic").copy()
        axes = chosen(settings.axes, AXES[:3])
        axes[2] &= not self.context.settings.motion.planar
        sigma = [settings.position_sigma] * 2 + [2.0 * settings.position_sigma]
        covariance = messages.field("position_covariance")
        variance = variances(settings, covariance, fix.copy(), sigma, axes)
        _screen(messages.values, fix, variance)
        rows = table(
            times, np.zeros(fix.shape), variance, correlations(settings, covariance, variance)
        )
        (usable,) = np.isfinite(rows[:, 0]).nonzero()
        flat = 0  # how many come before the first that has an altitude
        while flat < len(usable) and fix.item(usable.item(flat), 2) == math.inf:
            flat += 1
        for some in (usable[:flat], usable[flat:]):
            if len(some):
                rows[some, _VALUE] = self._in_map(fix[some])
        return rows

    def _in_map(self, fixes: Array) -> Array:
        context, (latitude, longitude, altitude) = self.context, fixes[0].tolist()
        if context.origin is None:
            context.origin = geodesy.LocalFrame(latitude, longitude, 0.0)
            context.origin_has_altitude = False
        if not context.origin_has_altitude and altitude < math.inf:
            origin = context.origin
            context.origin = geodesy.LocalFrame(origin.latitude, origin.longitude, altitude)
            context.origin_has_altitude = True
        return context.origin.to_enu(np.where(np.isfinite(fixes), fixes, context.origin.altitude))

    def acquire(self, step: Step, rows: Array) -> bool:
        state, origin = step.state, self.context.origin
        if self.witnesses(step, "places"):
            self._has_height[state] = True
            return True
        self._move_to(step, rows, (True, True, False))
        state.placed = True
        if self.context.settings.world.gravity is None and origin is not None:
            state.gravity = geodesy.gravity(origin.latitude, origin.altitude)
        self.plan_search(step)
        return True

    def _move_to(self, step: Step, rows: Array, axes: tuple[bool, bool, bool]) -> None:
        motions, _, _ = step.locate(self.mount, rows, self.delay)
        used = (rows[-1, _VARIANCE] < np.inf) & axes
        offset = rows[-1, _VALUE] - motions[-1, MAP_POSITION : MAP_POSITION + 3]
        sigma = WIDE * (1.0 + np.sqrt(rows[-1, _VARIANCE]))
        step.shift(np.where(used, offset, 0.0), np.where(used, sigma, 0.0))

    def prepare(self, step: Step, rows: Array) -> None:
        state, last = step.state, rows[-1].tolist()
        stated = last[_VARIANCE]
        sigma = [math.sqrt(each) if each < math.inf else 0.0 for each in stated]
        if self.wander.drift(step, sigma, correlation(rows, 3)):
            for channel in self.channels:
                channel.restart(step, relearn=True)
        if state.resting(step.end):  # which shows the tilt
            state.unchecked_tilt = 0.0
        suspect = not self.acquired(state) or any(each.missed(state) for each in self.channels)
        fix = Fix(last[TIME], last[_VALUE], max(sigma[:2]) ** 2)
        self._alignment.hear(step, fix, suspect and not state.resting(step.end))
        super().prepare(step, rows)
        self._creep.watch(step, last[_VALUE][:2], max(stated[:2]))
        if stated[2] < np.inf:
            state.height_sensed = step.end
            if not self._has_height[state]:
                self._has_height[state] = True
                self._move_to(step, rows, (False, False, True))

    def reset(self, step: Step, rows: Array, part: int, H: Array, miss: Miss) -> bool:
        if self.witnesses(step, "places"):
            return False
        self.reset_position(step, 2 if part == _HEIGHT else 0, H, miss)
        if part == _HEIGHT:  # a barometer need not follow
            step.shift(np.zeros(3), np.array((0.0, 0.0, miss.last[0])))
        return True

    def measure(self, step: Step, rows: Array) -> list[Measurement]:
        motions, mean, J = step.locate(self.mount, rows, self.delay)
        compared = _compare(rows, motions, J, step.state.x, self.wander.firsts, _strain(mean))
        return split(Measurement(*compared, correlation(rows, 3)), 2)

    def apply(self, step: Step, rows: Array) -> None:
        self.wander.settle(step)
        super().apply(step, rows)

    def follow(self, step: Step) -> None:
        state = step.state
        if self.delay >= 0 and step.end - state.map_sensed < OUTAGE:
            sensed = bool(self.witnesses(step, "senses_own_velocity"))
            _retime(state.P, state.x, state.q, step.predicted, sensed, self.delay)
        self._alignment.follow(step)
        if state.restart and any(aid.orients for aid in self.context.sensors):
            state.restart = None  # such a sensor mends the attitude, and its `map` may be turned
        super().follow(step)

    def quietest(self, step: Step, part: int, stated: float) -> float:
        return LEAST_SHARE

    def troubled(self, state: State, now: float, margin: Array) -> bool:
        troubled = super().troubled(state, now, margin)
        if state.unchecked_tilt:
            margin[3:] += state.unchecked_tilt
            return True
        return troubled

    def widen(self, margin: Array, part: int, squares: Array) -> None:
        if part == _LEVEL:
            margin[:2] += squares[:2]
        else:
            margin[2] += squares[0]


class Velocities(MapAid[GnssVelocity]):
    """The antenna's velocity east, north and up."""

    parts = 2
    # Receivers filter it, so its errors last, and would pass for the IMU's.
    judges_imu = False

    def read(self, messages: Messages, times: Array) -> Array:
        settings, velocity = self.settings, messages.field("linear").copy()
        axes = chosen(settings.axes, AXES[:3])
        covariance = messages.field("twist_covariance")
        variance = variances(settings, covariance, velocity, settings.velocity_sigma, axes)
        variance[(np.abs(velocity) > 600.0).any(axis=1)] = np.inf
        return table(times, velocity, variance, correlations(settings, covariance, variance))

    def acquire(self, step: Step, rows: Array) -> bool:
        self.plan_search(step)
        return True

    def quietest(self, step: Step, part: int, stated: float) -> float:
        return min(self.settings.velocity_sigma**2 / stated, 1.0)

    def reset(self, step: Step, rows: Array, part: int, H: Array, miss: Miss) -> bool:
        step.blame_imu(H, np.array(miss.last))
        self.reset_velocity(step, 2 if part == _HEIGHT else 0, np.array(miss.last))
        return True

    def measure(self, step: Step, rows: Array) -> list[Measurement]:
        motions, mean, J = step.locate(self.mount, rows, self.delay)
        velocity = slice(MAP_VELOCITY, MAP_VELOCITY + 3)
        residual, variance = average(rows[:, _VALUE] - motions[:, velocity], rows, _EAST_VARIANCE)
        lagging = variance * _strain(mean)
        return split(Measurement(residual, J[velocity], variance, lagging, correlation(rows, 3)), 2)


def _strain(motion: Array) -> float:
    """The share of its variance that acceleration adds. Never zero, for that may be infinite."""
    acceleration = math.hypot(*motion[OWN_ACCELERATION : OWN_ACCELERATION + 3].tolist())
    return (acceleration / _STRAIN) ** 2 + 1e-9
