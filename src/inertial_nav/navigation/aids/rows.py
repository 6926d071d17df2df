"""From messages to rows of values and variances, and from an epoch's rows to one measurement."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.geometry.blocks import floats
from inertial_nav.navigation.filter.step import UNCORRELATED, Measurement
from inertial_nav.samples import Array
from inertial_nav.settings.sensors import Aiding

AXES = ("x", "y", "z", "roll", "pitch", "yaw")
_UNSTATED = np.zeros((0, 1))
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
    usual = np.empty((2, values.shape[1]))
    usual[0], usual[1] = sigma, axes
    stated = _UNSTATED if covariance is None or settings.ignore_covariance else covariance
    return _variances(np.ascontiguousarray(stated), values, usual)


@kernel
def _variances(covariance: Array, values: Array, usual: Array) -> Array:
    count, size = values.shape
    variance, step = np.full((count, size), np.inf), int(math.sqrt(covariance.shape[1])) + 1
    sigma, used, readings = floats(usual[0]), floats(usual[1]), floats(values)
    diagonals, given = floats(covariance[:, ::step][:, :size]), len(covariance) > 0
    for k in range(count):
        absent = given and diagonals[k][0] == -1.0
        for i in range(1, size if absent else 0):
            absent = absent and diagonals[k][i] == 0.0
        for i in range(size):
            stated = diagonals[k][i] if given else 0.0
            stated = sigma[i] * sigma[i] if stated == 0.0 else stated
            usable = used[i] > 0.0 and 0.0 < stated < _MASKING_VARIANCE and not absent
            if usable and abs(readings[k][i]) < 1e8:
                variance[k, i] = max(stated, 1e-12)
            else:
                values[k, i] = 0.0
    return variance


def correlations(settings: Aiding, covariance: Array | None, variance: Array) -> Array:
    """The flat correlation matrix of the axes of `variance`, or zeros where there is none to use.

    An axis that is masked, or whose variance was not stated, is correlated with no other.
    """
    count, size = variance.shape
    if covariance is None or settings.ignore_covariance:
        return np.zeros((count, size * size))
    width = math.isqrt(covariance.shape[1])
    filled = covariance != 0.0  # which is far quicker to count than numbers are
    if np.count_nonzero(filled) == np.count_nonzero(filled[:, :: width + 1]):
        return np.zeros((count, size * size))
    stated = covariance.reshape(count, width, width)[:, :size, :size]
    diagonal = stated.diagonal(axis1=1, axis2=2)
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
    rows = np.concatenate((times[:, None], values, variance, *more), axis=1)
    _mark_masked(rows, variance)
    return rows


@kernel
def _mark_masked(rows: Array, variance: Array) -> None:
    stated = floats(variance)
    for k in range(len(rows)):
        if min(stated[k]) == np.inf:
            rows[k, 0] = np.nan


@jitable
def weighted_mean(residuals: Array, rows: Array, first: int) -> tuple[Array, Array]:
    """The mean of independent residuals and its variance, axis by axis, without masked entries.

    Their variances are in `rows`, from the column `first`.
    """
    count, size = residuals.shape
    values, variances = floats(residuals), floats(rows[:, first : first + size])
    mean, variance = np.zeros(size), np.full(size, np.inf)
    for i in range(size):
        total = weights = 0.0
        for k in range(count):
            total, weights = total + values[k][i] / variances[k][i], weights + 1.0 / variances[k][i]
        if weights > 0.0:
            mean[i], variance[i] = total / weights, 1.0 / weights
    return mean, variance


average = kernel(weighted_mean)


def split(whole: Measurement, at: int) -> list[Measurement]:
    """The axes before `at` and the rest, to be gated apart."""
    residual, H, variance, allowance, correlation = whole
    first = second = UNCORRELATED
    if len(correlation):
        residual, H, variance, first, second = _decorrelated(whole, at)
    return [
        Measurement(residual[:at], H[:at], variance[:at], allowance[:at], first),
        Measurement(residual[at:], H[at:], variance[at:], allowance[at:], second),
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
