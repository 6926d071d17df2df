"""The part of a fix's error that lasts, which is most of it, whatever the covariance says."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from inertial_nav.navigation.aids.base import gates
from inertial_nav.navigation.aids.innovations import LEAST_SHARE
from inertial_nav.navigation.filter.layout import Layout
from inertial_nav.navigation.filter.state import CLEAR, NEVER, WIDE, Memory, picking
from inertial_nav.navigation.filter.step import Step
from inertial_nav.samples import Array

_SLOW_MEMORY = 300.0  # s: the atmosphere and the orbits
_FAST_MEMORY = 20.0  # s: multipath, whose strength is learnt


class _Last(NamedTuple):
    time: float
    stated: list[float] | None  #: the sigma of each axis
    forget: bool = False  #: whether the fixes have just become far better


class Wander:
    """Two Gauss-Markov processes, which each have half of the variance that a fix states."""

    def __init__(self, layout: Layout) -> None:
        self._last = Memory(_Last(NEVER, None))
        self._slow = layout.add([0.0] * 3, memory=_SLOW_MEMORY)
        self._fast = layout.add([0.0] * 3, memory=_FAST_MEMORY)
        self.firsts = self._slow, self._fast  #: of its two triples of states, whose sum it is
        self._source = layout.add_source(least=math.log(LEAST_SHARE), most=math.log(2.0))

    def drift(self, step: Step, stated: list[float], correlation: Array) -> bool:
        """Add the uncertainty gained since the last fix, and say if this is of another kind.

        It is, as when RTK comes or goes, if the errors of one would stand out from the other's.
        """
        last = self._last[step.state]
        before = stated if last.stated is None else last.stated
        better = 0.0 < CLEAR * stated[0] < before[0]
        worse = [now > CLEAR * then for now, then in zip(stated, before, strict=True)]
        for first, memory, source in (
            (self._slow, _SLOW_MEMORY, -1),
            (self._fast, _FAST_MEMORY, self._source),
        ):
            fresh = math.sqrt(-math.expm1(-2.0 * (step.end - last.time) / memory))
            sigma = [
                (WIDE * then if better else now if is_worse else now * fresh) / math.sqrt(2.0)
                for now, then, is_worse in zip(stated, before, worse, strict=True)
            ]
            step.inflate(first, sigma, source, correlation)
        self._last[step.state] = _Last(step.end, stated, better)
        return bool(better or worse[0])

    def settle(self, step: Step) -> None:
        """Where the fixes have become far better, the old wander is gone: say so."""
        x, last = step.state.x, self._last[step.state]
        if last.forget and last.stated is not None:
            H = picking(len(x), self._slow, self._fast)
            variance = np.array([sigma**2 or np.inf for sigma in last.stated] * 2)
            step.fuse(-H @ x, H, variance, gates(1.0))
