"""The drag across an aircraft's rotors that was not declared, learnt in flight."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.samples import Array

#: What changes more slowly than this, s, may be wind or an error of tilt, and is left out.
_STEADY = 3.0
#: How long the fit remembers, s.
_MEMORY = 10.0
#: The RMS change of speed at which the fit is half believed, m/s.
_PRIOR = 0.2
#: The greatest drag, 1/s.
_MOST = 1.0


class Drag:
    """Fits `unexplained acceleration = -coefficient × velocity`, square to the thrust."""

    def __init__(self) -> None:
        self.coefficient = 0.0  #: 1/s
        self._means: Array | None = None
        self._power = self._shared = 0.0

    def restart(self) -> None:
        """Forget the motion after a break, and keep the fit."""
        self._means = None

    def observe(self, unexplained: Array, velocity: Array, axis: Array, dt: float) -> None:
        """Take an acceleration, the velocity and the thrust's axis, all in `map`."""
        both = np.array([unexplained, velocity])
        both -= np.outer(both @ axis, axis)
        if self._means is None:
            self._means = both * ((0.0,), (1.0,))
        self._means -= math.expm1(-dt / _STEADY) * (both - self._means)
        (acceleration, change), share = both - self._means, -math.expm1(-dt / _MEMORY)
        self._power += share * (float(change @ change) - self._power)
        self._shared += share * (float(change @ acceleration) - self._shared)
        self.coefficient = min(max(0.0, -self._shared / (self._power + _PRIOR**2)), _MOST)
