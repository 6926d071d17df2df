"""Zero velocity and zero turn rate while the robot stands still."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from inertial_nav.geometry.blocks import cross
from inertial_nav.navigation.aids.base import Constraint, Context
from inertial_nav.navigation.aids.twist import MOVED
from inertial_nav.navigation.filter.imu_signal import LEVEL, MEAN, ROUGHNESS, SOUND, SPREAD
from inertial_nav.navigation.filter.state import ATTITUDE, GYRO_BIAS, NEVER, VELOCITY, picking
from inertial_nav.navigation.filter.step import Measurement, Step

# Quiet: the epochs' means vary by no more than this, plus what vibration explains, up to a limit.
_QUIET_RATE, _SHAKING_RATE = 0.01, 0.02  # rad/s
_QUIET_FORCE, _SHAKING_FORCE = 0.1, 0.2  # m/s²
_PULLING_AWAY = 0.04  # m/s² by which the smoothed force may change during one rest
_WAIT = 0.5  # s of quiet before it counts as rest
_PATIENCE = 2.0  # s of quiet without rest, after which the gyro's bias is suspected
_FASTEST = 0.3  # m/s: neither the speed nor its sigma may be more
_VELOCITY_SIGMA, _RATE_DENSITY = 0.01, 3e-4


class _Quiet(NamedTuple):
    since: float
    force: list[float]  #: smoothed, at that time


class Standstill(Constraint):
    """A quiet IMU is not enough, for it is as quiet in a smooth cruise or a steady turn.

    So the filter's own velocity and rate must also be near zero, and no twist may say otherwise.
    """

    def __init__(self, context: Context) -> None:
        super().__init__("standstill", context)

    def prepare(self, step: Step) -> None:
        memory, signal = step.state.memory, step.signal
        if not _is_quiet(step) or step.end - memory.get(MOVED, NEVER) < 0.3:
            memory.pop(self.name, None)
            return
        force, quiet = signal[LEVEL + 3 : LEVEL + 6], memory.get(self.name)
        scatter = math.sqrt(sum(signal[SPREAD + 3 : SPREAD + 6]) * step.span / 0.25)
        if quiet is None or math.dist(force, quiet.force) > _PULLING_AWAY + 3.0 * scatter:
            memory[self.name] = _Quiet(step.end, force)
        elif step.end - max(quiet.since, step.state.rested) > _PATIENCE and self._is_slow(step):
            self._suspect_bias(step, quiet)

    def apply(self, step: Step) -> None:
        quiet = step.state.memory.get(self.name)
        if quiet is None or step.end - quiet.since < _WAIT or not self._is_slow(step):
            return
        if self.fuse(step, self.measure(step))[0]:
            step.state.rested = step.end

    def measure(self, step: Step) -> Measurement:
        x, signal = step.state.x, step.signal
        vx, vy, vz = x[VELOCITY : VELOCITY + 3].tolist()
        bx, by, bz = x[GYRO_BIAS : GYRO_BIAS + 3].tolist()
        gx, gy, gz = signal[MEAN : MEAN + 3]
        floor = _RATE_DENSITY**2 / step.span
        variance = [_VELOCITY_SIGMA**2] * 3 + [s + floor for s in signal[SPREAD : SPREAD + 3]]
        residual = np.array((-vx, -vy, -vz, gx - bx, gy - by, gz - bz))
        return Measurement(residual, picking(len(x), VELOCITY, GYRO_BIAS), np.array(variance))

    def _is_slow(self, step: Step) -> bool:
        state = step.state
        return state.velocity_assumed or (
            math.hypot(*state.x[VELOCITY : VELOCITY + 3]) < _FASTEST
            and state.speed_variance() < _FASTEST**2
        )

    def _suspect_bias(self, step: Step, quiet: _Quiet) -> None:
        """Loosen the bias where a steady turn cannot be, or is unlikely to be, what the gyro shows.

        A turn about a level axis would have moved gravity. And a gyro that reads nearer zero than
        its supposed bias is more likely at rest now than it was when that bias was learnt.
        """
        reading, force = np.array(step.signal[LEVEL : LEVEL + 6]).reshape(2, 3)
        rate = reading - step.state.x[GYRO_BIAS : GYRO_BIAS + 3]
        expected = math.hypot(*cross(rate, force)) * _PATIENCE
        impossible = expected > max(4.0 * math.dist(force, quiet.force), 4.0 * _PULLING_AWAY)
        if impossible or reading @ reading < 0.25 * (rate @ rate):
            size = math.hypot(*rate)
            step.loosen(GYRO_BIAS, [size] * 3)
            step.loosen(ATTITUDE, [size * _PATIENCE] * 2)
        if step.state.velocity_assumed and (impossible or rate @ rate < _QUIET_RATE**2):
            step.loosen(VELOCITY, [math.hypot(*step.state.x[VELOCITY : VELOCITY + 3])] * 3)


def _is_quiet(step: Step) -> bool:
    signal = step.signal
    for first, quiet, shaking in (
        (0, _QUIET_RATE, _SHAKING_RATE),
        (3, _QUIET_FORCE, _SHAKING_FORCE),
    ):
        vibration = sum(signal[ROUGHNESS + first : ROUGHNESS + first + 3]) / step.span
        if sum(signal[SPREAD + first : SPREAD + first + 3]) > quiet**2 + min(vibration, shaking**2):
            return False
    return signal[SOUND] > 0.0
