"""Vectors that are sampled along one coordinate, such as time or distance."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.samples import Array


def interpolate(at: ArrayLike, known_at: ArrayLike, known: Array) -> Array:
    """The columns of `known` at other places, linearly, held constant beyond the ends."""
    wanted, given = np.asarray(at, float), np.asarray(known_at, float)
    return np.column_stack([np.interp(wanted, given, column) for column in known.T])
