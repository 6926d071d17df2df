"""The ellipsoid on which readings of a field of constant strength lie."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import least_squares

from inertial_nav.samples import Array

Shape = Literal["sphere", "axes", "full"]

_UNIT = np.eye(3)
_STRETCHES = [np.outer(axis, axis) for axis in _UNIT]
_SHEARS = [(np.outer(_UNIT[n], _UNIT[n - 1]) + np.outer(_UNIT[n - 1], _UNIT[n])) for n in range(3)]
#: The symmetric matrices that each shape may combine.
_BASES = {
    "sphere": np.array([_UNIT]),
    "axes": np.array(_STRETCHES),
    "full": np.array(_STRETCHES + [shear / np.sqrt(2) for shear in _SHEARS]),
}


@dataclass(frozen=True)
class Ellipsoid:
    """`matrix @ (point - centre)` has length 1. The matrix is symmetric, so it turns nothing."""

    centre: Array
    matrix: Array

    def corrected(self, points: Array) -> Array:
        return (points - self.centre) @ self.matrix.T

    def directions(self, points: Array) -> Array:
        corrected = self.corrected(points)
        return corrected / np.maximum(np.linalg.norm(corrected, axis=1, keepdims=True), 1e-12)


def spread(points: Array) -> float:
    """The standard deviation of the lengths, over their mean."""
    lengths = np.linalg.norm(points, axis=1)
    return float(lengths.std() / lengths.mean())


def leverage(directions: Array, shape: Shape) -> float:
    """How much the readings change for the least visible error in the fit: 0 hides it wholly."""
    stretch = np.einsum("ni,kij,nj->nk", directions, _BASES[shape], directions)
    jacobian = np.column_stack([directions, stretch])
    return float(np.sqrt(max(np.linalg.eigvalsh(jacobian.T @ jacobian / len(jacobian))[0], 0)))


def fit(points: Array, shape: Shape) -> Ellipsoid:
    """The fit with the least radial error, which a few stray points hardly move."""
    middle = points.mean(axis=0)
    size = np.sqrt(points.var(axis=0).sum()) or 1.0
    unit, basis = (points - middle) / size, _BASES[shape]
    # |p|² = 2 c·p + k is linear, and starts the search.
    centre = np.linalg.lstsq(2 * unit, np.square(unit).sum(axis=1) - 1, rcond=1e-9)[0]
    radius = np.sqrt(1 + centre @ centre)

    def errors(x: Array) -> Array:
        matrix = np.tensordot(x[3:], basis, 1)
        # In the readings' own scale: otherwise a huge, distant ellipsoid would always fit best.
        scale = np.abs(np.linalg.det(matrix)) ** (-1 / 3)
        return (np.linalg.norm((unit - x[:3]) @ matrix, axis=1) - 1) * scale

    start = np.r_[centre, basis[:, 0, 0] + basis[:, 1, 1] + basis[:, 2, 2] > 0]
    start[3:] /= radius
    x = least_squares(errors, start, loss="soft_l1", f_scale=0.02, max_nfev=100).x
    x = least_squares(errors, x, loss="cauchy", f_scale=0.1, max_nfev=100).x
    return Ellipsoid(middle + size * x[:3], np.tensordot(x[3:], basis, 1) / size)
