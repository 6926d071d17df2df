"""Whether a filter's errors are as large as its covariance says."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.errors import InputError
from inertial_nav.kalman.model import wrapped
from inertial_nav.samples import Array


@functools.lru_cache(maxsize=256)
def chi_square_quantile(probability: float, degrees: int) -> float:
    """The value that a chi-square variable stays below with `probability`."""
    from scipy.special import chdtri

    if not 0.0 < probability <= 1.0:
        raise InputError(f"{probability} is not a probability. Give one such as 0.999.")
    return float(chdtri(degrees, 1.0 - probability))


def nees(truth: ArrayLike, x: ArrayLike, P: ArrayLike, angles: Sequence[int] = ()) -> Array:
    """The normalised estimation error squared, `eᵀ P⁻¹ e`, of one state (n,) or many (..., n)."""
    error = wrapped(np.asarray(x, float) - np.asarray(truth, float), angles)
    return (error * np.linalg.solve(np.asarray(P, float), error[..., None])[..., 0]).sum(axis=-1)


def consistency_bounds(size: int, count: int = 1, probability: float = 0.95) -> tuple[float, float]:
    """Where the mean of `count` independent NEES or NIS values of `size` dimensions should lie.

    Above the range, the filter is overconfident; below it, too cautious.
    """
    tail = 0.5 * (1.0 - probability)
    low, high = (chi_square_quantile(p, size * count) / count for p in (tail, 1.0 - tail))
    return low, high
