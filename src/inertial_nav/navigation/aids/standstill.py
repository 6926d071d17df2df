"""The zero-velocity update: no velocity and no turn rate while the robot stands still."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from inertial_nav.geometry.blocks import cross
from inertial_nav.navigation.aids.base import Constraint, Context
from inertial_nav.navigation.filter.imu_signal import (
    LACKING,
    LEVEL,
    LEVEL_MEMORY,
    MEAN,
    ROUGHNESS,
    SPREAD,
)
from inertial_nav.navigation.filter.state import (
    ATTITUDE,
    CLEAR,
    CRAWL,
    GYRO_BIAS,
    STILL,
    VELOCITY,
    Memory,
    picking,
)
from inertial_nav.navigation.filter.step import UNKNOWN_TILT, Measurement, Step
from inertial_nav.navigation.filter.strapdown import CLIPPED, NO_FORCE, NO_RATE
from inertial_nav.navigation.filter.update import ALL_OR_NOTHING

# Quiet: the epochs' means vary by no more than this, or by twice that if vibration explains it.
_QUIET_RATE, _QUIET_FORCE = 0.01, 0.1  # rad/s and m/s²
_PULLING_AWAY = 0.04  # m/s² by which the smoothed force may change during one rest
_WAIT = 2 * LEVEL_MEMORY  # s of quiet before it counts as rest, in which the smoothing settles
_FASTEST = 0.3  # m/s: neither the speed nor its sigma may be more, unless the vibration has ceased
_LOUDER = 10.0  # times the least shaking yet, beyond which the robot moves
_CEASED = _LOUDER**2  # times less than is usual in motion, below which it has likely stopped
_MOTION_MEMORY = 10.0  # s
_LEANING = CLEAR * UNKNOWN_TILT  # rad: more than the force leans from the axis of a steady bend


class _Quiet(NamedTuple):
    since: float
    force: list[float]  #: smoothed, at that time


class _Vibration(NamedTuple):
    """How much the IMU shakes."""

    least: float = math.inf
    moving: float = 0.0  #: as is usual while the robot is known to travel


class Standstill(Constraint):
    """Rest is a hypothesis that every sensor tests.

    A quiet IMU is not enough, for it is as quiet in a smooth cruise or a steady turn. So it must
    shake as little as it does at rest, the filter's own velocity and rate must allow for zero, and
    no twist or moving position may say otherwise.
    """

    def __init__(self, context: Context) -> None:
        super().__init__("standstill", context)
        self._quiet: Memory[_Quiet | None] = Memory(None)
        self._vibration = Memory(_Vibration())

    def prepare(self, step: Step) -> None:
        state, signal = step.state, step.signal
        quiet_now = step.end - state.moving_until >= _WAIT / 2.0 and _is_quiet(step)
        calm = self._is_calm(step, quiet_now) or step.end - state.stopped < 1.0
        if not calm:
            state.shaken = step.end
        if not (calm and quiet_now):
            self._quiet[state] = None
            return
        force, quiet = signal[LEVEL + 3 : LEVEL + 6], self._quiet[state]
        scatter = math.sqrt(sum(signal[SPREAD + 3 : SPREAD + 6]) * step.span / LEVEL_MEMORY)
        if quiet is None or math.dist(force, quiet.force) > _PULLING_AWAY + CLEAR * scatter:
            self._quiet[state] = _Quiet(step.end, force)
        elif step.end - max(quiet.since, state.rested) > 4.0 * _WAIT and self._may_rest(step):
            self._reset(step, quiet)

    def apply(self, step: Step) -> None:
        quiet = self._quiet[step.state]
        if quiet is None or step.end - quiet.since < _WAIT or not self._may_rest(step):
            return
        measurement = self.measure(step)
        if quiet.since > _WAIT:  # and not from the very start
            measurement.variance[3:] += self._settling(step, measurement, step.end - quiet.since)
        if self.fuse(step, measurement, tails=ALL_OR_NOTHING):
            step.state.rested = step.end

    def _settling(self, step: Step, measurement: Measurement, lasted: float) -> float:
        """A further variance for the rate: a robot that has just stopped may still rock or turn.

        So what the gyro reads beyond its known bias is put down to the bias only by degrees.
        """
        if (share := math.exp(1.0 - lasted / _WAIT)) < 0.01:
            return 0.0
        residual, H, variance, *_ = measurement
        squares = np.square(residual - H @ step.error)
        allowed = np.sum(squares / (H @ step.state.P.diagonal() + variance)) <= self.gates[6]
        return share * squares[3:].sum() if allowed else 0.0

    def measure(self, step: Step) -> Measurement:
        x, signal = step.state.x, step.signal
        vx, vy, vz = x[VELOCITY : VELOCITY + 3].tolist()
        bx, by, bz = x[GYRO_BIAS : GYRO_BIAS + 3].tolist()
        gx, gy, gz = signal[MEAN : MEAN + 3]
        # The spread is what counts. The floor is for an IMU that is quieter than it can resolve.
        floor = self.context.settings.imu.gyroscope_noise_density**2 / step.span / _LOUDER
        variance = [STILL**2] * 3 + [s + floor for s in signal[SPREAD : SPREAD + 3]]
        residual = np.array((-vx, -vy, -vz, gx - bx, gy - by, gz - bz))
        return Measurement(residual, picking(len(x), VELOCITY, GYRO_BIAS), np.array(variance))

    def _is_calm(self, step: Step, quiet: bool) -> bool:
        """Whether the IMU shakes as little as it has been seen to. Keeps that record."""
        state, shaking = step.state, _shaking(step)
        least, moving = self._vibration[state]
        if int(step.signal[LACKING]) & NO_RATE:
            return False
        share = step.span / _MOTION_MEMORY
        if state.travels() and not state.velocity_assumed:
            moving = moving * (shaking / moving) ** share if moving else shaking
        elif quiet and state.speed_variance() < CRAWL**2:
            least *= 1.0 + share  # an engine may have been started
        if step.end > 1.0:
            least = min(least, shaking)
        self._vibration[state] = _Vibration(least, moving)
        return shaking < _LOUDER * least

    def _may_rest(self, step: Step) -> bool:
        state = step.state
        if int(step.signal[LACKING]) & NO_FORCE:  # then the prediction knows nothing of the speed
            return step.end - state.stopped < _WAIT
        speed = math.hypot(*state.x[VELOCITY : VELOCITY + 3])
        if state.velocity_assumed or (speed < _FASTEST and state.speed_variance() < _FASTEST**2):
            return True
        return _CEASED * _shaking(step) < self._vibration[state].moving and not state.travels()

    def _reset(self, step: Step, quiet: _Quiet) -> None:
        """All but the filter has long said that the robot rests, so its bias may be wrong.

        A steady turn about a level axis would have moved gravity. And a gyro that reads nearer zero
        than its supposed bias is more likely at rest now than it was when that bias was learnt.
        """
        state = step.state
        reading, force = np.array(step.signal[LEVEL : LEVEL + 6]).reshape(2, 3)
        rate, lasted = reading - state.x[GYRO_BIAS : GYRO_BIAS + 3], step.end - quiet.since
        size, tilting = math.hypot(*rate), math.hypot(*cross(rate, force))
        level_axis = tilting > _LEANING * size * state.gravity
        impossible = level_axis and tilting * lasted > _QUIET_FORCE + _PULLING_AWAY
        if impossible or math.hypot(*reading) < 0.5 * size:
            step.release(GYRO_BIAS, size)
            step.inflate(ATTITUDE, [size * min(lasted, 2.0)] * 2)
        if state.velocity_assumed and (impossible or size < _QUIET_RATE):
            step.inflate(VELOCITY, [math.hypot(*state.x[VELOCITY : VELOCITY + 3])] * 3)


def _shaking(step: Step) -> float:
    """The product of the gyro's swaying and the accelerometer's jolting. It is never quite zero."""
    swaying = sum(step.signal[SPREAD : SPREAD + 3]) * step.span + 1e-8
    return swaying * (sum(step.signal[ROUGHNESS + 3 : ROUGHNESS + 6]) + 1e-6)


def _is_quiet(step: Step) -> bool:
    signal = step.signal
    for first, quiet in ((0, _QUIET_RATE), (3, _QUIET_FORCE)):
        vibration = sum(signal[ROUGHNESS + first : ROUGHNESS + first + 3]) / step.span
        allowed = quiet**2 + min(vibration, (2.0 * quiet) ** 2)
        if sum(signal[SPREAD + first : SPREAD + first + 3]) > allowed:
            return False
    return not int(signal[LACKING]) & (CLIPPED | NO_RATE)
