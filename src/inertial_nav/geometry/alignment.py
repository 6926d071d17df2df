"""The rigid motion that best lays one set of points on another."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.errors import InputError
from inertial_nav.geometry import so3
from inertial_nav.samples import Array

__all__ = ["align"]


def align(
    source: ArrayLike,
    target: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    yaw_only: bool = False,
) -> tuple[Array, Array]:
    """`(R, t)` that minimise the weighted sum of `|R source[i] + t - target[i]|²`.

    The points are matched rows, (n, 2) or (n, 3). `R` is never a reflection, and with `yaw_only`
    it turns about z alone. Where the points leave it open, as on a line in space, it is one of the
    best.
    """
    a, b = np.asarray(source, float), np.asarray(target, float)
    if a.ndim != 2 or a.shape != b.shape or not len(a):
        raise InputError(f"align needs two (n, d) sets of points, not {a.shape} and {b.shape}")
    w = np.ones(len(a)) if weights is None else np.asarray(weights, float)
    a_mean, b_mean = np.average(a, axis=0, weights=w), np.average(b, axis=0, weights=w)
    correlation = (w * (b - b_mean).T) @ (a - a_mean)
    R = np.eye(a.shape[1])
    free = 2 if yaw_only else len(R)
    R[:free, :free] = so3.project(correlation[:free, :free])
    return R, b_mean - R @ a_mean
