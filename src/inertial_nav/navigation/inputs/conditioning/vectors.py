"""Arithmetic on a block's fields, in place, with rounding that no block size affects."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from inertial_nav.samples import Array, Messages
from inertial_nav.settings.schema import IDENTITY, Matrix3


def extremes(numbers: NDArray[Any]) -> tuple[Any, Any]:
    """The least and the greatest, or NaN. On a small block, `min` and `max` take far longer."""
    return numbers.item(numbers.argmin()), numbers.item(numbers.argmax())


def within(numbers: NDArray[Any], low: float, high: float) -> bool:
    """Whether all lie strictly between the bounds, which a NaN does not."""
    if not numbers.size:
        return True
    least, most = extremes(numbers)
    return bool(low < least and most < high)


def squared_norms(vectors: Array) -> Array:
    return np.add.reduce(vectors * vectors, 1)


def calibrate(messages: Messages, name: str, matrix: Matrix3) -> None:
    """Multiply each vector of a field by a matrix."""
    if matrix != IDENTITY:
        vectors = messages.field(name)
        vectors[:] = np.add.reduce(vectors[:, None, :] * np.reshape(matrix, (3, 3)), 2)


def rescale(messages: Messages, name: str, factor: float) -> None:
    """Change the units of a field and of its covariance. A covariance of -1 stays -1."""
    if factor != 1:
        messages.field(name)[:] *= factor
        covariance = messages.field(f"{name}_covariance")
        covariance *= np.where(covariance[:, :1] < 0, 1, factor**2)
