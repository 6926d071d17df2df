"""Arithmetic on a block's fields, in place, with rounding that no block size affects."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from inertial_nav.samples import Array, Messages
from inertial_nav.settings.schema import IDENTITY, Matrix3

#: Up to this many messages, a loop is quicker than array operations.
SHORT = 24


def within(numbers: NDArray[Any], low: float, high: float) -> bool:
    """Whether all lie strictly between the bounds, which a NaN does not."""
    if len(numbers) > SHORT:
        return bool(low < numbers.min() and numbers.max() < high)
    for number in numbers.tolist():  # noqa: SIM110 - twice as quick as `all`
        if not low < number < high:
            return False
    return True


def squared_norms(vectors: Array) -> Array:
    return np.add.reduce(vectors * vectors, 1)


def calibrate(vectors: Array, matrix: Matrix3) -> None:
    """Multiply each row by a matrix."""
    if matrix != IDENTITY:
        vectors[:] = np.add.reduce(vectors[:, None, :] * np.reshape(matrix, (3, 3)), 2)


def rescale(messages: Messages, name: str, factor: float) -> None:
    """Change the units of a field and of its covariance. A covariance of -1 stays -1."""
    if factor != 1:
        messages.field(name)[:] *= factor
        covariance = messages.field(f"{name}_covariance")
        covariance *= np.where(covariance[:, :1] < 0, 1, factor**2)
