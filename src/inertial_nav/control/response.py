"""How the body answers its commands: a model that filters the gyro, and sees through delay.

    u ── delay ── first-order lag ──> x        w' = effectiveness x + disturbance

`u` is the angular acceleration that a command is to give. The gyro corrects the model's rate only
below a cut-off, so that vibration is filtered and the loop gains no lag.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from inertial_nav.compiled import compiled_as, jitable, kernel
from inertial_nav.geometry.so3 import exp
from inertial_nav.samples import Array
from inertial_nav.settings.controller import Control

#: The undeclared delays that are tried, s.
DELAYS = np.linspace(0.0, 0.2, 21)
#: The band in which a response is compared with its commands, rad/s: above drag, below vibration.
_BAND = (2.0, 25.0)
#: How long the comparison remembers, s.
_MEMORY = 1.0
#: The least RMS angular acceleration that tells anything, and that of an oscillation, rad/s².
_EXCITED, _OSCILLATING = 0.5, 3.0
#: The least and greatest true angular acceleration over the declared one.
_EFFECTIVENESS = (0.4, 2.5)
#: How fast a torque that is not modelled is learnt, 1/s.
_DISTURBANCE_RATE = 3.0


@jitable
def _onward(u: Any, x: Any, once: Any, twice: Any, h: Any, lag: float) -> tuple[Any, Any, Any]:
    """`x` and its two integrals, `h` later, as it follows `u`. For numbers or arrays."""
    gone, left = -np.expm1(np.maximum(h, 0.0) / -lag), x - u
    return (
        x - gone * left,
        once + h * u + lag * gone * left,
        twice + (once + 0.5 * h * u) * h + lag * (h - lag * gone) * left,
    )


def _answers_by_loops(stamps: Array, rows: Array, lag: float, times: Array) -> Array:
    answers = np.empty((len(times), 3, 6))
    for n in range(len(times)):
        row = max(np.searchsorted(stamps, times[n], "right") - 1, 0)
        held, h = rows[row], times[n] - stamps[row]
        for k in range(6):
            answers[n, 0, k], answers[n, 1, k], answers[n, 2, k] = _onward(
                held[0, k], held[1, k], held[2, k], held[3, k], h, lag
            )
    return answers


@compiled_as(_answers_by_loops)
def _answers(stamps: Array, rows: Array, lag: float, times: Array) -> Array:
    row = np.maximum(stamps.searchsorted(times, "right") - 1, 0)
    u, x, once, twice = rows[row].transpose(1, 0, 2)
    return np.array(_onward(u, x, once, twice, (times - stamps[row])[:, None], lag)).swapaxes(0, 1)


@kernel
def _at(stamps: Array, rows: Array, lag: float, times: Array) -> Array:
    return _answers(stamps, rows, lag, times)


@kernel
def _compare(
    stages: Array, power: Array, shared: Array, expected: Array, measured: Array, dt: float
) -> None:
    """Band-pass the accelerations, and keep their mean products, all in place."""
    first, second, slow = stages[0], stages[1], stages[2]
    quick, share = -math.expm1(-_BAND[1] * dt), -math.expm1(-dt / _MEMORY)
    first[:-1] += quick * (expected / dt - first[:-1])
    first[-1] += quick * (measured / dt - first[-1])
    second += quick * (first - second)
    slow -= math.expm1(-_BAND[0] * dt) * (second - slow)
    roll, pitch = second[:, 0] - slow[:, 0], second[:, 1] - slow[:, 1]
    power += share * (roll * roll + pitch * pitch - power)
    shared += share * (roll * roll[-1] + pitch * pitch[-1] - shared)


@kernel
def _correct(
    rate: Array, disturbance: Array, change: Array, gyro: Array, corner: Array, dt: float
) -> None:
    """Move the model's rate on by a commanded `change`, and towards the gyro, in place."""
    for axis in range(3):
        rate[axis] += change[axis] + dt * disturbance[axis]
        correction = -math.expm1(-corner[axis] * dt) * (gyro[axis] - rate[axis])
        rate[axis] += correction
        disturbance[axis] += _DISTURBANCE_RATE * correction


@kernel
def _carried(
    R: Array, rate: Array, disturbance: Array, answers: Array, span: float, rest: float
) -> tuple[Array, Array]:
    """Attitude and rate after `span`, at whose ends the `answers` are, and a further `rest`."""
    then, now = answers[0], answers[1]
    turn = (rate - then[1] + 0.5 * span * disturbance) * span + now[2] - then[2]
    rate = rate + now[1] - then[1] + span * disturbance
    acceleration = now[0] + disturbance
    return R @ exp(turn + rest * (rate + 0.5 * rest * acceleration)), rate + rest * acceleration


class Commands:
    """The recent commands, as six accelerations, and what the actuators' lag has made of them."""

    def __init__(self, lag: float, kept: int) -> None:
        self._lag, self._kept, self._count = max(lag, 1e-6), kept, 0
        self._stamps, self._rows = np.zeros(2 * kept), np.zeros((2 * kept, 4, 6))

    def clear(self) -> None:
        self._count, self._rows[0] = 0, 0.0

    def add(self, seconds: float, command: Array) -> None:
        """A command that holds from now on. The first force is taken to have held for long."""
        if self._count == len(self._stamps):
            self._stamps[: self._kept] = self._stamps[self._kept :]
            self._rows[: self._kept] = self._rows[self._kept :]
            self._count = self._kept
        row = self._rows[self._count]
        if self._count:
            row[1:] = self.at(np.array([seconds]))[0]
        else:
            row[1, :3] = command[:3]
        row[0], self._stamps[self._count] = command, seconds
        self._count += 1

    def at(self, times: Array) -> Array:
        """For each time, rows of the acceleration and of its first and second integral."""
        return _at(self._stamps[: max(self._count, 1)], self._rows, self._lag, times)


class Fit:
    """The delay and effectiveness that explain roll and pitch best, by least squares.

    An oscillation is the best evidence of its own cause, so that one is soon ended.
    """

    def __init__(self) -> None:
        self.delay, self.effectiveness = 0.0, 1.0
        self.suspected = 0.0  #: the longest delay of which there has lately been a sign, s
        self._stages = np.zeros((3, len(DELAYS) + 1, 2))
        self._power, self._shared = np.zeros((2, len(DELAYS) + 1))

    def add(self, expected: Array, measured: Array, dt: float) -> None:
        """Take the changes of rate over `dt`: those expected at each delay, and the true."""
        _compare(self._stages, self._power, self._shared, expected, measured, dt)
        share = -math.expm1(-dt / _MEMORY)
        self.suspected += share * (self.delay - self.suspected)
        if self._power[-1] < _EXCITED**2:
            return

        gains = self._shared[:-1] / np.maximum(self._power[:-1], 1e-12)
        unexplained = 1.0 - np.maximum(gains, 0.0) * self._shared[:-1] / self._power[-1]
        best, present = int(unexplained.argmin()), round(self.delay / DELAYS[1])
        if not _EFFECTIVENESS[0] < gains[best] < _EFFECTIVENESS[1]:
            return  # something else turns it, such as the ground
        if self._power[-1] > _OSCILLATING**2 and unexplained[best] < 0.5 * unexplained[0]:
            self.suspected = max(self.suspected, DELAYS[best])
        if unexplained[best] > 0.2:
            return
        self.effectiveness += 2.0 * share * (gains[best] - self.effectiveness)
        if unexplained[best] < 0.7 * unexplained[present]:
            # Slower than the clock, so that the time for which commands are made never runs back.
            self.delay += min(max(DELAYS[best] - self.delay, -0.5 * dt), dt)


class Response:
    """The body's rate, filtered, and its attitude when the next command takes effect."""

    def __init__(self, lag: float, control: Control, weak_yaw: bool) -> None:
        """With `weak_yaw`, yaw takes much thrust, so its rate is filtered twice as hard."""
        self.control, self.fit, self._lag = control, Fit(), lag
        self._corner = math.tau * np.array([1.0, 1.0, 0.5 if weak_yaw else 1.0])
        span = control.latency + control.timeout + 1.0
        self._commands = Commands(lag, math.ceil(span * max(control.rate, 200.0)))
        self.restart()

    @property
    def delay(self) -> float:
        """From a command to its actuators, s: what was declared, and what has been learnt."""
        return self.control.latency + self.fit.delay

    @property
    def ahead(self) -> float:
        """How long a command takes to have its effect, s."""
        return self.delay + self._lag + 0.5 / self.control.rate

    def restart(self) -> None:
        """Forget the motion after a break, and keep the fit."""
        self._commands.clear()
        self._stamp = -math.inf
        self._rate, self._gyro, self._disturbance = np.zeros((3, 3))

    def commanded(self, seconds: float, accelerations: Array) -> None:
        """Note a command, as force over mass and then angular acceleration."""
        self._commands.add(seconds, accelerations)

    def observe(self, stamp: float, gyro: Array, learn: bool) -> tuple[Array, float] | None:
        """Take a rate. Gives the mean force over mass since the last, and the time between."""
        dt, before = stamp - self._stamp, self._gyro
        if dt == 0.0:
            return None
        self._stamp, self._gyro = stamp, gyro
        if not 0.0 < dt <= 0.5 * self.control.timeout:
            self._rate = gyro.copy()
            return None
        answers = self._commands.at(np.array([stamp - dt - self.delay, stamp - self.delay]))
        change, corner = answers[1, 1] - answers[0, 1], self._corner * self.control.gyro_cutoff
        _correct(
            self._rate, self._disturbance, self.fit.effectiveness * change[3:], gyro, corner, dt
        )
        if learn:
            ends = stamp - self.control.latency - DELAYS
            rates = self._commands.at(np.concatenate([ends - dt, ends]))[:, 1, 3:5]
            self.fit.add(rates[len(ends) :] - rates[: len(ends)], (gyro - before)[:2], dt)
        return change[:3] / dt, dt

    def predict(self, R: Array, seconds: float) -> tuple[Array, Array]:
        """The attitude and rate at `ahead` from now, given the attitude at the last rate."""
        then, rest = self._stamp - self.delay, self.ahead - self.delay
        answers = self.fit.effectiveness * self._commands.at(np.array([then, seconds]))[:, :, 3:]
        return _carried(R, self._rate, self._disturbance, answers, seconds - then, rest)
