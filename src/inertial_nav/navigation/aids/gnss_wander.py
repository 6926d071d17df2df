"""The part of a fix's error that lasts, which is most of it, whatever the covariance says."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from inertial_nav.navigation.aids.base import gates
from inertial_nav.navigation.filter.state import NEVER, Layout, picking
from inertial_nav.navigation.filter.step import Measurement, Step
from inertial_nav.samples import Array

_SLOW_MEMORY, _SLOW_SHARE = 300.0, 0.7  # the atmosphere and the orbits: s, and of the stated sigma
_FAST_MEMORY, _FAST_SHARES = 20.0, (0.05, 8.0)  # multipath, whose share is learnt within these
_LEARNING = 0.05  # for each fix
_CHANGE = 3.0  # ratio of stated sigmas that means another kind of fix, such as RTK


class _Memory(NamedTuple):
    time: float
    stated: Array  #: the sigma of each axis
    share: float = 0.7
    misfit: tuple[float, float] = (0.0, 0.0)  #: the last innovation east and north, in sigmas
    forget: bool = False  #: whether the fixes have just become far better


class Wander:
    """Two Gauss-Markov processes, whose strength follows what each fix states."""

    def __init__(self, name: str, layout: Layout) -> None:
        self._key = (name, "wander")
        self.first = layout.add([0.0] * 3, memory=_SLOW_MEMORY)
        layout.add([0.0] * 3, memory=_FAST_MEMORY)

    def offset(self, step: Step) -> tuple[Array, Array]:
        """The wander now, and its Jacobian."""
        x = step.state.x
        H = picking(len(x), self.first) + picking(len(x), self.first + 3)
        return H @ x, H

    def drift(self, step: Step, stated: Array) -> bool:
        """Add the uncertainty gained since the last fix, and say if this is of another kind."""
        last = step.state.memory.get(self._key) or _Memory(NEVER, stated)
        better, worse = 0.0 < _CHANGE * stated[0] < last.stated[0], stated > _CHANGE * last.stated
        for first, memory, share in (
            (self.first, _SLOW_MEMORY, _SLOW_SHARE),
            (self.first + 3, _FAST_MEMORY, last.share),
        ):
            fresh = math.sqrt(-math.expm1(-2.0 * (step.end - last.time) / memory))
            sigma = 10.0 * last.stated if better else stated * np.where(worse, 1.0, fresh)
            step.loosen(first, share * sigma)
        step.state.memory[self._key] = _Memory(step.end, stated, last.share, last.misfit, better)
        return bool(better or worse[0])

    def settle(self, step: Step) -> None:
        """Where the fixes have become far better, the old wander is gone: say so."""
        x, last = step.state.x, step.state.memory[self._key]
        if last.forget:
            H = picking(len(x), self.first, self.first + 3)
            variance = np.tile(np.where(last.stated > 0.0, last.stated**2, np.inf), 2)
            step.fuse(Measurement(-H @ x, H, variance), gates(1.0))

    def learn(self, step: Step, misfit: Array) -> None:
        """Innovations that are large, or follow one another, show more wander than allowed."""
        last = step.state.memory[self._key]
        east, north = (min(max(-2.5, value), 2.5) for value in misfit.tolist())
        likeness = 0.5 * (east * last.misfit[0] + north * last.misfit[1])
        excess = 0.5 * (east * east + north * north) - 1.0
        share = last.share * math.exp(_LEARNING * (likeness + 0.3 * excess))
        share = min(max(share, _FAST_SHARES[0]), _FAST_SHARES[1])
        step.state.memory[self._key] = last._replace(share=share, misfit=(east, north))
