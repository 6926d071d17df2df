"""Wheel odometry: a twist that slips, lags, and knows its turn rate only roughly."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry.blocks import floats
from inertial_nav.geometry.scalars import vector
from inertial_nav.navigation.aids.twist import ANGULAR, VX, VX_VARIANCE, Twist
from inertial_nav.navigation.filter.imu_signal import LACKING
from inertial_nav.navigation.filter.kinematics import OWN_RATE, OWN_VELOCITY
from inertial_nav.navigation.filter.layout import DRIFT, Layout
from inertial_nav.navigation.filter.state import CRAWL, GYRO_BIAS, STILL, TURNING, Memory, State
from inertial_nav.navigation.filter.step import Step
from inertial_nav.navigation.filter.strapdown import NO_RATE
from inertial_nav.samples import Array, Messages

_FORWARD, _YAW = 0, 5  # axes of a twist
_GAIN_SIGMA = 0.2
_VEER_SIGMA = 0.003  # rad/m
_ASIDE_SIGMA = 0.05  # m
_RATE_SIGMA = 0.01  # rad/s at most: drivers state more, which would hide a gyro that misses a turn

# Densities of what is left: m or rad for each √m rolled, and a share of the turn rate.
_SLIP, _SCRUB = 0.005, 0.2


@kernel
def _restate(rows: Array, no_side_slip: bool) -> None:
    """Put right the variances that drivers state, in place."""
    velocities = floats(rows[:, VX : VX + 3])
    variances = floats(rows[:, VX_VARIANCE : VX_VARIANCE + 6])
    for k in range(len(rows)):
        if _RATE_SIGMA**2 < variances[k][_YAW] < np.inf:
            rows[k, VX_VARIANCE + _YAW] = _RATE_SIGMA**2
        if no_side_slip and variances[k][_FORWARD] < np.inf:
            # A zero sideways or up is the driver's assumption, and the constraint's job.
            for i in (1, 2):
                if abs(velocities[k][i]) < STILL:
                    rows[k, VX_VARIANCE + i] = np.inf


@kernel
def _refine(
    residual: Array,
    H: Array,
    allowance: Array,
    J: Array,
    x: Array,
    first: int,
    speed: float,
    rate: float,
    scrub: float,
    period: float,
) -> None:
    """Change the first three in place. The gain, the veer and `aside` are states from `first`."""
    gain, veer, aside = vector(x, first)
    # Short of a clear turn, these states would be learnt from the gyro's noise.
    clear = rate * (min(abs(rate), abs(residual[_YAW] + rate)) > TURNING)
    residual[_FORWARD] += aside * rate
    H[_FORWARD] -= aside * J[OWN_RATE + 2]
    H[_FORWARD, first + 2] = -rate * (abs(rate) > TURNING)
    residual[_YAW] -= gain * rate + veer * speed
    H[_YAW] += gain * J[OWN_RATE + 2] + veer * J[OWN_VELOCITY]
    H[_YAW, first], H[_YAW, first + 1] = clear, speed
    allowance += _SLIP**2 * abs(speed) / period
    allowance[_YAW] += (scrub * rate) ** 2 / period


class _Drift(NamedTuple):
    """Signs that a heading which nothing holds is further off than the filter supposes."""

    parted: float = 0.0  #: rad by which the wheels and the gyro have come to differ
    biases: list[float] | None = None  #: of the gyro's level axes, when all three were last known
    wandered: float = 0.0  #: rad that a bias which changed as much as those would have turned it


class Wheels(Twist):
    """Reads `scale × speed - aside × rate`, and `(1 + gain) rate + veer × speed`.

    The speed may be that of one wheel, which is `aside` to the left. The track that a robot turns
    about is not the one it was built with, by far when it skids, and unequal radii make it veer.
    """

    def allocate(self, layout: Layout) -> None:
        super().allocate(layout)
        self.turning = layout.add((_GAIN_SIGMA, _VEER_SIGMA), walk=(DRIFT * _GAIN_SIGMA, 0.0))
        layout.turn_scales = np.append(layout.turn_scales, (self.turning, self.turning + 1))
        self.aside = layout.add(_ASIDE_SIGMA)
        layout.learn_prior(self.aside, 1)
        layout.scales = np.append(layout.scales, self.aside)
        self._drift = Memory(_Drift())
        self._signed = Memory(False)  # whether the speed has been seen below zero

    def read(self, messages: Messages, times: Array) -> Array:
        rows = super().read(messages, times)
        _restate(rows, self.context.settings.motion.no_side_slip)
        return rows

    def apply(self, step: Step, rows: Array) -> None:
        super().apply(step, rows)
        state, period = step.state, self.period(step)
        level = state.x[GYRO_BIAS : GYRO_BIAS + 2].tolist()
        if self.witnesses(step, "places") or self.witnesses(step, "compass"):
            self._drift[state] = _Drift(biases=level)
            return
        parted, biases, wandered = self._drift[state]
        if (miss := self.channels[ANGULAR].disagreement(state)) and self.agrees(state, step.end):
            parted += miss[2] * period
        if state.resting(step.end):
            biases = level
        elif biases:  # gravity shows how far these wander, and nothing shows it of the third
            wandered += math.dist(level, biases) / math.sqrt(2.0) * period
        self._drift[state] = _Drift(parted, biases, wandered)

    def troubled(self, state: State, now: float, margin: Array) -> bool:
        drift = self._drift[state]
        margin[5] += min(drift.parted**2 + drift.wandered**2, math.pi**2)
        return super().troubled(state, now, margin)

    def refine(
        self, step: Step, motion: Array, J: Array, residual: Array, H: Array, allowance: Array
    ) -> None:
        state = step.state
        speed, rate = motion.item(OWN_VELOCITY), motion.item(OWN_RATE + 2)
        read = residual.item(_FORWARD) + speed * state.x.item(self.scale)
        if read < -CRAWL:
            self._signed[state] = True
        elif speed < 0.0 < read and not self._signed[state] and speed**2 > state.speed_variance():
            residual[_FORWARD] -= 2.0 * read  # a speedometer has no sign, so the IMU's is taken

        # Scrubbing only says how far to prefer the gyro.
        scrub = 0.0 if int(step.signal[LACKING]) & NO_RATE else _SCRUB
        _refine(
            residual, H, allowance, J, state.x, self.turning, speed, rate, scrub, self.period(step)
        )
