"""From messages to rows of values and variances, and from an epoch's rows to one measurement."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from inertial_nav.navigation.filter.step import Measurement
from inertial_nav.samples import Array
from inertial_nav.settings.sensors import Aiding

AXES = ("x", "y", "z", "roll", "pitch", "yaw")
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


def table(times: Array, values: Array, variance: Array) -> Array:
    """Rows of `t, values, variances`. One with every axis masked is marked to be dropped."""
    times = np.where((variance < np.inf).any(axis=1), times, np.nan)
    return np.column_stack((times, values, variance))


def average(residuals: Array, variance: Array) -> tuple[Array, Array]:
    """The mean of independent residuals and its variance, axis by axis, without masked entries."""
    if len(residuals) == 1:
        return residuals[0], variance[0]
    weights = 1.0 / variance
    total = np.maximum(weights.sum(axis=0), 1e-300)
    return (residuals * weights).sum(axis=0) / total, np.where(total > 1e-300, 1 / total, np.inf)


def split(
    residual: Array, H: Array, variance: Array, at: int, allowance: Array | None = None
) -> list[Measurement]:
    """The axes before `at` and the rest, to be gated apart."""
    return [
        Measurement(
            residual[part], H[part], variance[part], 0.0 if allowance is None else allowance[part]
        )
        for part in (slice(0, at), slice(at, None))
    ]
