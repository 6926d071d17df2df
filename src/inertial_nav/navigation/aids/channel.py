"""One quantity that an aid measures, and when the filter is to be reset to it.

A small miss is fused with a heavy tail, and teaches the noise. A miss beyond the gate has two
explanations: the sensor is wrong, or the prediction is. The first is favoured, by odds that grow
with the size of the miss. But a sensor's faults pass, so each `fault_time` for which the miss
repeats itself favours the second by a factor of e. Once the odds turn, the filter is reset to it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from inertial_nav.geometry.blocks import whitener
from inertial_nav.navigation.aids.innovations import Past, fuse_and_learn, repeats, silence
from inertial_nav.navigation.filter.state import NEVER, Memory, State
from inertial_nav.navigation.filter.step import ALL_CORRECTED, Innovation, Measurement, Step
from inertial_nav.navigation.filter.update import HEAVY
from inertial_nav.samples import Array

BRIEF = 0.25  #: s: the `fault_time` of what misses only for a moment, as in a skid or a stray fix


class Miss(NamedTuple):
    """Innovations beyond the gate, for so long that the prediction is likelier to be wrong."""

    since: float
    last: list[float]
    lasted: float  #: s in which it may have built up, since an outage or a reset
    ratio: float  #: of the last one's NIS to the gate


class Channel:
    """It has up to three axes, which are gated together."""

    def __init__(self, gates: Array, judges_imu: bool, judges_heading: bool = False) -> None:
        """Its innovations may show how noisy the IMU is, and which of rival headings is right."""
        self.past = Memory(Past())
        self._gates, self._judges_imu, self._judges_heading = gates, judges_imu, judges_heading

    def fuse(
        self,
        step: Step,
        measurement: Measurement,
        least: float | None,
        consider: Array = ALL_CORRECTED,
    ) -> Innovation:
        """Update the filter, and learn the noise down to the share `least` of what is stated.

        With None, the noise stays as it is.
        """
        past = tuple(self.past[step.state])  # numba is slow to recognise a named one
        axes, nis, log_det, after = fuse_and_learn(
            step.target(len(measurement.residual)), *measurement, self._gates, HEAVY, consider,
            step.held, self._judges_imu, past, step.end, step.span, least or 0.0,
        )  # fmt: skip
        if axes:
            self.past[step.state] = Past._make(after)
            if step.has_rivals and self._judges_heading:
                step.weigh(nis, log_det, self._gates.item(axes))
        return step.count(axes, nis)

    def missed(self, state: State) -> bool:
        """Whether its last innovation was beyond the gate."""
        return self.past[state].missed_since > NEVER

    def lasting_miss(self, step: Step, measurement: Measurement, fault_time: float) -> Miss | None:
        """Of a channel that has `missed`: whether with this measurement the odds have turned."""
        past = self.past[step.state]
        residual, H, variance, allowance, correlation = measurement
        S = H @ step.state.P @ H.T
        noise = variance * math.exp(past.level) + allowance[: len(variance)]
        expected, used = np.abs(S.diagonal()) + noise, noise < np.inf
        value = np.where(used, residual, 0.0)
        if not used.any() or not repeats(value.tolist(), past.miss, expected.tolist()):
            return None
        sigma = np.sqrt(noise[used])  # the miss may lie across a narrow ellipse, so all of S counts
        shared = correlation[used][:, used] if len(correlation) else np.eye(len(sigma))
        S = S[used][:, used] + shared * sigma * sigma[:, None]
        whiten = whitener(S)  # which is zero for a filter that has diverged
        nis = np.sum((whiten @ value[used]) ** 2 if whiten.any() else value**2 / expected)
        ratio = float(nis) / self._gates.item(int(used.sum()))
        if not 1.0 < ratio < math.exp(min((step.end - past.agreed) / fault_time, 200.0)):
            return None
        return Miss(past.missed_since, value.tolist(), step.end - past.anchored, ratio)

    def restart(self, step: Step, relearn: bool = False) -> None:
        """Forget past disagreement, and with `relearn` the noise too."""
        past = self.past[step.state]
        fresh = Past(step.end, past.heard, past.period, step.end)
        if not relearn:
            fresh = fresh._replace(level=past.level, level_variance=past.level_variance)
        self.past[step.state] = fresh

    def agrees(self, state: State, now: float) -> bool:
        """Whether it has been within its gate, as lately as can be expected."""
        past = self.past[state]
        return now - past.agreed < silence(past.period)

    def disagreeing_since(self, state: State) -> float:
        """Since when the filter has kept missing it, or infinity."""
        past = self.past[state]
        if past.offset_since > NEVER:
            return past.offset_since
        return past.missed_since if past.repeated else math.inf

    def disagreement(self, state: State) -> list[float] | None:
        """By how much the filter keeps missing it, if it does."""
        past = self.past[state]
        if past.repeated:
            return list(past.miss)
        if past.offset_since > NEVER:
            return [mean * sigma for mean, sigma in zip(past.mean, past.sigma, strict=True)]
        return None
