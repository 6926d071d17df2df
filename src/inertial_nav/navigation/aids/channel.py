"""One quantity that an aid measures, and what its innovations have shown.

A small miss is fused with a heavy tail, and teaches the noise. A miss beyond the gate has two
explanations: the sensor is wrong, or the prediction is. The first is favoured, by odds that grow
with the size of the miss. But a sensor's faults pass, so each `fault_time` for which the miss
repeats itself favours the second by a factor of e. Once the odds turn, the filter is reset to it.
"""

from __future__ import annotations

import math
import operator
from typing import NamedTuple

import numpy as np

from inertial_nav.geometry.blocks import whitener
from inertial_nav.navigation.filter.layout import Source
from inertial_nav.navigation.filter.noise_learning import stepped
from inertial_nav.navigation.filter.state import NEVER, Memory, State
from inertial_nav.navigation.filter.step import ALL_CORRECTED, Innovation, Measurement, Step
from inertial_nav.navigation.filter.update import ALL_OR_NOTHING, HEAVY
from inertial_nav.samples import Array

_PRIOR = Source()  # of the log of the variance, over the stated one
_NOISE_WALK = 0.1  # 1/√s, of the same
_LASTING = 0.5  # s for which errors last, so that quicker innovations are no further evidence
_WINDOW = 4.0  # s over which innovations are averaged, but no fewer than so many:
_FEWEST = 10
_CERTAIN = 4.0  # a mean of one sigma, and of so many of its own, is not chance
SILENCE, _PERIODS = 2.0, 3.0  #: a sensor is missed after the longer of these: s, and its periods


class Miss(NamedTuple):
    """Innovations beyond the gate, each like the one before."""

    since: float
    last: list[float]
    repeats: int = 0
    lasted: float = math.inf  #: s in which it may have built up, since an outage or a reset


class Past(NamedTuple):
    agreed: float = NEVER  #: when an innovation was last within the gate
    heard: float = NEVER
    period: float = 0.0
    anchored: float = NEVER  #: when the last reset was, or the last outage began
    level: float = 0.0  #: the log of the learnt variance, over the stated one
    level_variance: float = _PRIOR.sigma**2
    last: tuple[float, ...] = (0.0,) * 3  #: the last innovation, in sigmas
    mean: tuple[float, ...] = (0.0,) * 3  #: of the recent ones, likewise
    sigma: tuple[float, ...] = (0.0,) * 3
    offset_since: float = NEVER  #: since when that mean has been too far from zero
    miss: Miss | None = None


class Channel:
    """It has up to three axes, which are gated together."""

    def __init__(self, gates: Array, judges_imu: bool) -> None:
        """Only if it `judges_imu` are its innovations taken to show how noisy the IMU is."""
        self.past = Memory(Past())
        self._gates, self._judges_imu = gates, judges_imu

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
        past = self.past[step.state]
        residual, H, variance, allowance, correlation = measurement
        factor = math.exp(past.level)
        white = [each * factor for each in variance.tolist()]
        more = allowance.tolist() if isinstance(allowance, np.ndarray) else [allowance] * len(white)
        noise = list(map(operator.add, white, more))
        # The first miss may be chance, or too little process noise. The next adds no evidence.
        teaches, tails = (1.0, ALL_OR_NOTHING) if past.miss else (math.inf, HEAVY)
        trust = min(max(past.period, step.span) / _LASTING, 1.0)
        innovation = step.fuse(
            residual, H, np.array(noise), self._gates, consider, teaches, self._judges_imu, trust,
            tails, correlation,
        )  # fmt: skip
        if innovation.axes:
            self.past[step.state] = self._after(past, step, innovation, white, least)
        return innovation

    def lasting_miss(
        self, step: Step, measurement: Measurement, fault_time: float
    ) -> tuple[Miss, float] | None:
        """The miss and its test ratio, if with this measurement the odds are against the filter."""
        past = self.past[step.state]
        if past.miss is None:
            return None
        residual, H, variance, allowance, correlation = measurement
        S, noise = H @ step.state.P @ H.T, variance * math.exp(past.level) + allowance
        expected, used = np.abs(S.diagonal()) + noise, noise < np.inf
        value = np.where(used, residual, 0.0)
        if not used.any() or not _repeats(value.tolist(), past.miss.last, expected.tolist()):
            return None
        sigma = np.sqrt(noise[used])  # the miss may lie across a narrow ellipse, so all of S counts
        shared = correlation[used][:, used] if len(correlation) else np.eye(len(sigma))
        S = S[used][:, used] + shared * sigma * sigma[:, None]
        whiten = whitener(S)  # which is zero for a filter that has diverged
        nis = np.sum((whiten @ value[used]) ** 2 if whiten.any() else value**2 / expected)
        ratio = float(nis) / self._gates.item(int(used.sum()))
        if not 1.0 < ratio < math.exp(min((step.end - past.agreed) / fault_time, 200.0)):
            return None
        return past.miss._replace(last=value.tolist(), lasted=step.end - past.anchored), ratio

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
        return now - past.agreed < _silence(past)

    def disagreeing_since(self, state: State) -> float:
        """Since when the filter has kept missing it, or infinity."""
        past = self.past[state]
        if past.offset_since > NEVER:
            return past.offset_since
        return past.miss.since if past.miss and past.miss.repeats else math.inf

    def disagreement(self, state: State) -> list[float] | None:
        """By how much the filter keeps missing it, if it does."""
        past = self.past[state]
        if past.miss and past.miss.repeats:
            return past.miss.last
        if past.offset_since > NEVER:
            return [mean * sigma for mean, sigma in zip(past.mean, past.sigma, strict=True)]
        return None

    def _after(
        self,
        past: Past,
        step: Step,
        innovation: Innovation,
        white: list[float],
        least: float | None,
    ) -> Past:
        now, ratio = step.end, innovation.nis / self._gates.item(innovation.axes)
        elapsed = min(now - past.heard, _WINDOW) if past.heard > NEVER else 0.0
        period = past.period + (elapsed - past.period) / _FEWEST if past.period else elapsed
        miss = None
        if ratio > 1.0:
            miss = Miss(now, innovation.value)
            if past.miss and _repeats(innovation.value, past.miss.last, innovation.variance):
                miss = Miss(past.miss.since, miss.last, past.miss.repeats + 1)

        # Only the scatter about the mean is the sensor's noise, and Huber's bound tames outliers.
        # Noise that the filter follows is undone by the next innovation, unlike a real error.
        bound, gain = 1.0 / math.sqrt(max(ratio, 1.0)), min(period / _WINDOW, 1 / _FEWEST)
        last, mean, sigma = [0.0] * 3, list(past.mean), [0.0] * 3
        score = information = offset = 0.0
        for axis, expected in enumerate(innovation.variance):
            if expected < math.inf:
                sigma[axis], share = math.sqrt(expected), white[axis] / expected
                last[axis] = z = innovation.value[axis] * bound / sigma[axis]
                scatter = z - mean[axis]
                score += share * (0.5 * (scatter**2 - 1.0) - (1.0 - share) * z * past.last[axis])
                information += share**2 * (0.5 + (1.0 - share) ** 2)
                mean[axis] += gain * scatter
                offset = max(offset, mean[axis] ** 2)
        level, variance = past.level, past.level_variance
        variance = min(variance + _NOISE_WALK**2 * elapsed, _PRIOR.sigma**2)
        if least is not None and not (miss and miss.repeats):
            level, variance = stepped(level, variance, score, information)
            level = min(max(level, math.log(least)), _PRIOR.most)

        offset_since = NEVER
        if offset > 1.0 + _CERTAIN**2 * 0.5 * gain:
            offset_since = past.offset_since if past.offset_since > NEVER else now
        anchored = past.heard if NEVER < past.heard < now - _silence(past) else past.anchored
        return Past(
            past.agreed if miss else now, now, period, anchored, level, variance,
            tuple(last), tuple(mean), tuple(sigma), offset_since, miss,
        )  # fmt: skip


def _silence(past: Past) -> float:
    return max(SILENCE, _PERIODS * past.period)


def _repeats(value: list[float], last: list[float], variance: list[float]) -> bool:
    """Whether the last miss predicts an innovation better than zero does."""
    return sum(b * (2.0 * a - b) / s for a, b, s in zip(value, last, variance, strict=True)) > 0.0
