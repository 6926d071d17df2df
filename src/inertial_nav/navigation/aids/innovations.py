"""What one channel's innovations have shown: its noise, a steady offset, or a miss that repeats."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.geometry.blocks import floats
from inertial_nav.geometry.scalars import Vector
from inertial_nav.navigation.filter.layout import Source
from inertial_nav.navigation.filter.noise_learning import MEMORY, stepped
from inertial_nav.navigation.filter.state import CLEAR, NEVER
from inertial_nav.navigation.filter.update import ALL_OR_NOTHING, updated
from inertial_nav.samples import Array, Stamps

_PRIOR_SIGMA, _, _NOISIEST = Source()  # of the log of the variance, over the stated one
LEAST_SHARE = 0.02  #: of the variance that a position states, down to which its noise is learnt
_DIFFUSION = 2.0 * _PRIOR_SIGMA**2 / MEMORY  # in 1/s: it changes as fast as a process noise does
_LASTING = 0.5  # s for which errors last, so that quicker innovations are no further evidence
WINDOW = 4.0  #: s over which innovations are averaged, but no fewer than so many:
_FEWEST = 10
SILENCE, _PERIODS = 2.0, 3.0  #: a sensor is missed after the longer of these: s, and its periods


class Past(NamedTuple):
    agreed: float = NEVER  #: when an innovation was last within the gate
    heard: float = NEVER
    period: float = 0.0
    anchored: float = NEVER  #: when the last reset was, or the last outage began
    level: float = 0.0  #: the log of the learnt variance, over the stated one
    level_variance: float = _PRIOR_SIGMA**2
    last: Vector = (0.0, 0.0, 0.0)  #: the last innovation, in sigmas
    mean: Vector = (0.0, 0.0, 0.0)  #: of the recent ones, likewise
    sigma: Vector = (0.0, 0.0, 0.0)
    offset_since: float = NEVER  #: since when that mean has been too far from zero
    #: Since when the innovations have been beyond the gate, each like the first of them.
    missed_since: float = NEVER
    miss: Vector = (0.0, 0.0, 0.0)  #: that first one
    repeated: bool = False  #: whether there has been a second


@jitable
def silence(period: float) -> float:
    """The time after which a sensor of that period is missed."""
    return max(SILENCE, _PERIODS * period)


@jitable
def repeats(value: Any, miss: Vector, variance: Any) -> bool:
    """Whether an earlier miss predicts an innovation better than zero does."""
    gain = 0.0
    for i in range(len(value)):
        gain += miss[i] * (2.0 * value[i] - miss[i]) / variance[i]
    return gain > 0.0


@jitable
def _triple(values: Any) -> Vector:
    return values[0], values[1] if len(values) > 1 else 0.0, values[2] if len(values) > 2 else 0.0


@jitable
def _after(past: Past, now: float, ratio: float, seen: Array, white: Any, least: float) -> Any:
    """The fields of the next `Past`. The rows of `seen` are the innovations and their variances."""
    value, expected = floats(seen[0]), floats(seen[1])
    elapsed = min(now - past.heard, WINDOW) if past.heard > NEVER else 0.0
    period = past.period + (elapsed - past.period) / _FEWEST if past.period else elapsed
    missed_since, miss, repeated = NEVER, past.miss, False
    if ratio > 1.0:
        repeated = past.missed_since > NEVER and repeats(value, past.miss, expected)
        missed_since, miss = (past.missed_since, miss) if repeated else (now, _triple(value))

    # Only the scatter about the mean is the sensor's noise, and Huber's bound tames outliers.
    # Noise that the filter follows is undone by the next innovation, unlike a real error.
    bound, gain = 1.0 / math.sqrt(max(ratio, 1.0)), min(period / WINDOW, 1 / _FEWEST)
    axes = floats(np.zeros((3, 3)))
    last, mean, sigma = axes[0], axes[1], axes[2]
    score = information = offset = 0.0
    for axis in range(3):
        mean[axis] = past.mean[axis]
        if axis < len(value) and expected[axis] < math.inf:
            sigma[axis], share = math.sqrt(expected[axis]), white[axis] / expected[axis]
            last[axis] = z = value[axis] * bound / sigma[axis]
            scatter = z - mean[axis]
            score += share * (0.5 * (scatter**2 - 1.0) - (1.0 - share) * z * past.last[axis])
            information += share**2 * (0.5 + (1.0 - share) ** 2)
            mean[axis] += gain * scatter
            offset = max(offset, mean[axis] ** 2)
    level = past.level
    variance = min(past.level_variance + _DIFFUSION * elapsed, _PRIOR_SIGMA**2)
    if least > 0.0 and not repeated:
        level, variance = stepped(level, variance, score, information)
        level = min(max(level, math.log(least)), _NOISIEST)

    offset_since = NEVER
    if offset > 1.0 + CLEAR**2 * 0.5 * gain:  # a whole sigma, and clear of its own error
        offset_since = past.offset_since if past.offset_since > NEVER else now
    anchored = past.heard if NEVER < past.heard < now - silence(past.period) else past.anchored
    return (
        past.agreed if ratio > 1.0 else now, now, period, anchored, level, variance,
        _triple(last), _triple(mean), _triple(sigma), offset_since, missed_since, miss, repeated,
    )  # fmt: skip


@kernel
def fuse_and_learn(
    target: tuple[Array, Array, Array, int],
    residual: Array,
    H: Array,
    variance: Array,
    allowance: Array,
    correlation: Array,
    gates: Array,
    tails: float,
    consider: Array,
    held: Stamps,
    judges_imu: bool,
    fields: Any,
    now: float,
    span: float,
    least: float,
) -> tuple[int, float, float, Any]:
    """`update.fuse` with the learnt noise, which may then fall to the share `least` of the stated.

    With a share of zero it stays as it is. `fields` are those of a `Past`, and the last result
    holds those of the next.
    """
    past = Past(*fields)
    white = variance * math.exp(past.level)
    # The first miss may be chance, or too little process noise. The next adds no evidence.
    missed = past.missed_since > NEVER
    teaches, tails = (1.0, ALL_OR_NOTHING) if missed else (math.inf, tails)
    trust = min(max(past.period, span) / _LASTING, 1.0)
    P, error, log, logged = target
    axes, nis, log_det, seen = updated(
        P, error, log, logged, residual, H, white + allowance[: len(white)], correlation, gates,
        tails, consider, held, teaches, judges_imu, trust,
    )  # fmt: skip
    ratio = nis / float(gates[axes]) if axes else 0.0
    return axes, nis, log_det, _after(past, now, ratio, seen, floats(white), least)
