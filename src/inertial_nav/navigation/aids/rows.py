"""From messages to rows of values and variances, and from an epoch's rows to one measurement."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from inertial_nav.navigation.filter.step import UNCORRELATED, Measurement
from inertial_nav.samples import Array
from inertial_nav.settings.sensors import Aiding

AXES = ("x", "y", "z", "roll", "pitch", "yaw")
_CLOSEST = 0.999  # correlation, so that no direction is taken for exact
_MASKING_VARIANCE = 9e4  # drivers write 99999, 1e6 or more for "do not use"


def chosen(axes: tuple[str, ...], among: tuple[str, ...] = AXES) -> Any:
    """A mask of the configured axes."""
    return np.array([axis in axes for axis in among])


def variances(
    settings: Aiding, covariance: Array | None, values: Array, sigma: Any, axes: Any
) -> Array:
    """The variance of each of `values`, from the diagonals of flat covariance matrices.

    Zero means unknown and gives `sigma`². A lone -1 in the first place means that all is absent. An
    axis is masked, by an infinite variance, when it is not among `axes`, its value is not finite,
    or its variance is negative, NaN or huge. Masked `values` are set to zero.
    """
    variance = np.square(sigma) * np.ones(values.shape)
    if covariance is not None and not settings.ignore_covariance:
        stated = covariance[:, :: math.isqrt(covariance.shape[1]) + 1][:, : values.shape[1]]
        absent = (stated[:, :1] == -1.0) & ~stated[:, 1:].any(axis=1, keepdims=True)
        variance = np.where(absent, np.inf, np.where(stated == 0.0, variance, stated))
    usable = (variance > 0.0) & (variance < _MASKING_VARIANCE) & (np.abs(values) < 1e8) & axes
    values[~usable] = 0.0
    return np.where(usable, np.maximum(variance, 1e-12), np.inf)


def correlations(settings: Aiding, covariance: Array | None, variance: Array) -> Array:
    """The flat correlation matrix of the axes of `variance`, or zeros where there is none to use.

    An axis that is masked, or whose variance was not stated, is correlated with no other.
    """
    count, size = variance.shape
    if covariance is None or settings.ignore_covariance:
        return np.zeros((count, size * size))
    width = math.isqrt(covariance.shape[1])
    stated = covariance.reshape(count, width, width)[:, :size, :size]
    diagonal = stated.diagonal(axis1=1, axis2=2)
    if np.count_nonzero(stated) == np.count_nonzero(diagonal):
        return np.zeros((count, size * size))
    scale = np.where((diagonal > 0.0) & (variance < np.inf), 1.0 / np.sqrt(diagonal), 0.0)
    matrices = np.nan_to_num(stated * scale[:, None] * scale[:, :, None], posinf=2.0, neginf=2.0)
    matrices = 0.5 * _CLOSEST * (matrices + matrices.transpose(0, 2, 1)).clip(-4.0, 4.0)
    matrices[:, range(size), range(size)] = 1.0
    possible = np.linalg.eigvalsh(matrices)[:, 0] > 0.5 * (1.0 - _CLOSEST)
    possible &= np.count_nonzero(matrices, axis=(1, 2)) > size
    return matrices.reshape(count, -1) * possible[:, None]


def correlation(rows: Array, size: int) -> Array:
    """That of the last of some rows, which end in the `correlations` of so many axes."""
    first = -size * size
    return rows[-1, first:].reshape(size, size).copy() if rows.item(-1, first) else UNCORRELATED


def table(times: Array, values: Array, variance: Array, *more: Array) -> Array:
    """Rows of `t, values, variances, more`. One with every axis masked is marked to be dropped."""
    times = np.where((variance < np.inf).any(axis=1), times, np.nan)
    return np.concatenate((times[:, None], values, variance, *more), axis=1)


def average(residuals: Array, variance: Array) -> tuple[Array, Array]:
    """The mean of independent residuals and its variance, axis by axis, without masked entries."""
    if len(residuals) == 1:
        return residuals[0], variance[0]
    weights = 1.0 / variance
    total = np.maximum(weights.sum(axis=0), 1e-300)
    return (residuals * weights).sum(axis=0) / total, np.where(total > 1e-300, 1 / total, np.inf)


def split(whole: Measurement, at: int) -> list[Measurement]:
    """The axes before `at` and the rest, to be gated apart."""
    residual, H, variance, allowance, correlation = whole
    first = second = UNCORRELATED
    if len(correlation):
        residual, H, variance, first, second = _decorrelated(whole, at)
    allowances = (allowance[:at], allowance[at:]) if isinstance(allowance, np.ndarray) else (0, 0)
    return [
        Measurement(residual[:at], H[:at], variance[:at], allowances[0], first),
        Measurement(residual[at:], H[at:], variance[at:], allowances[1], second),
    ]


def _decorrelated(whole: Measurement, at: int) -> tuple[Array, Array, Array, Array, Array]:
    """The later axes lose the noise that they share with the first. Ends with each part's own."""
    used = whole.variance < np.inf
    sigma = np.sqrt(np.where(used, whole.variance, 1.0))
    shared = np.where(used & used[:, None], whole.correlation, np.eye(len(used)))
    share = np.linalg.solve(shared[:at, :at], shared[:at, at:]).T
    left = shared[at:, at:] - share @ shared[:at, at:]
    M, kept = np.eye(len(used)), np.append(np.ones(at), left.diagonal())
    M[at:, :at] = -share * sigma[at:, None] / sigma[:at]
    second = left / np.sqrt(np.outer(kept[at:], kept[at:]))
    return M @ whole.residual, M @ whole.H, whole.variance * kept, shared[:at, :at].copy(), second
