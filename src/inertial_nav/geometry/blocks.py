"""Small matrix operations for kernels.

Compiled, NumPy's own take seconds each to build and are slow on a few numbers. Plain, loops are
slow. So each has a loop for numba and NumPy's form for Python, and a test holds them equal.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inertial_nav.compiled import compiled_as, jitable
from inertial_nav.geometry import scalars
from inertial_nav.samples import Array


def _floats(values: NDArray[Any]) -> Any:
    return values


@compiled_as(_floats)
def floats(values: NDArray[Any]) -> Any:
    """`values` in the form that is quickest to index, as `[i][j]`. It may or may not be a copy."""
    return values.tolist()


def _put_row(matrix: Array, row: int, values: Any) -> None:
    for j in range(len(values)):
        matrix[row, j] = values[j]


@compiled_as(_put_row)
def put_row(matrix: Array, row: int, values: Any) -> None:
    """Write numbers at the start of a row."""
    matrix[row, : len(values)] = values


def _put_block(matrix: Array, row: int, column: int, block: scalars.Matrix) -> None:
    for k in range(9):
        matrix[row + k // 3, column + k % 3] = block[k]


@compiled_as(_put_block)
def put_block(matrix: Array, row: int, column: int, block: scalars.Matrix) -> None:
    """Write nine numbers as a 3×3 block, with the first at `row` and `column`."""
    matrix[row : row + 3, column : column + 3].flat[:] = block


def _place(matrix: Array, row: int, column: int, block: Array) -> None:
    for i in range(block.shape[0]):
        for j in range(block.shape[1]):
            matrix[row + i, column + j] = block[i, j]


@compiled_as(_place)
def place(matrix: Array, row: int, column: int, block: Array) -> None:
    """Write `block` into `matrix`, with its first entry at `row` and `column`."""
    matrix[row : row + block.shape[0], column : column + block.shape[1]] = block


def _add_product(total: Array, factor: float, A: Array, B: Array) -> None:
    for i in range(A.shape[0]):
        for k in range(min(A.shape[1], B.shape[0])):
            weight = factor * A[i, k]
            if weight != 0.0:  # most entries of a Jacobian are zero
                for j in range(B.shape[1]):
                    total[i, j] += weight * B[k, j]


@compiled_as(_add_product)
def add_product(total: Array, factor: float, A: Array, B: Array) -> None:
    """Add `factor A B` to the top left of `total`. Where `A` and `B` do not fit, zeros pad them."""
    inner = min(A.shape[1], B.shape[0])
    total[: A.shape[0], : B.shape[1]] += factor * (A[:, :inner] @ B[:inner])


def _product(A: Array, B: Array) -> Array:
    total = np.zeros((A.shape[0], B.shape[1]))
    add_product(total, 1.0, A, B)
    return total


@compiled_as(_product)
def product(A: Array, B: Array) -> Array:
    """`A B`. Where they do not fit, zeros pad them."""
    inner = min(A.shape[1], B.shape[0])
    return A[:, :inner] @ B[:inner]


def _transposed(A: Array) -> Array:
    result = np.empty((A.shape[1], A.shape[0]))
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            result[j, i] = A[i, j]
    return result


@compiled_as(_transposed)
def transposed(A: Array) -> Array:
    """A contiguous copy of `Aᵀ`."""
    return A.T.copy()


def _symmetrise(P: Array, scale: Array) -> None:
    for i in range(len(P)):
        for j in range(i + 1):
            P[i, j] = P[j, i] = 0.5 * (P[i, j] + P[j, i]) * (scale[i] * scale[j])


@compiled_as(_symmetrise)
def symmetrise(P: Array, scale: Array) -> None:
    """Make `P` exactly symmetric, and scale its rows and columns, in place."""
    P[:] = 0.5 * (P + P.T) * (scale[:, None] * scale)


def _add_mirrored(P: Array, rows: Array, corner: Array, scale: Array) -> None:
    for i in range(len(rows)):
        for j in range(i + 1):
            both = 0.5 * (P[i, j] + P[j, i] + corner[i, j] + corner[j, i])
            P[i, j] = P[j, i] = both + (rows[i, j] + rows[j, i])
        for j in range(len(rows), len(P)):
            P[i, j] = P[j, i] = P[i, j] + rows[i, j]
    flat, factors = P.reshape(-1), scale.reshape(-1)
    for k in range(len(flat)):
        flat[k] *= factors[k]


@compiled_as(_add_mirrored)
def add_mirrored(P: Array, rows: Array, corner: Array, scale: Array) -> None:
    """Add `rows` to the first rows and columns of a symmetric `P`, and `corner` where they cross.

    Then multiply it by `scale`, entry by entry.
    """
    count = len(rows)
    P[:count] += rows
    P[:, :count] += rows.T
    corner = corner + P[:count, :count]
    P[:count, :count] = 0.5 * (corner + corner.T)
    P *= scale


def _subtract_outer(P: Array, A: Array, B: Array) -> None:
    for k in range(len(A)):
        for i in range(len(P)):
            a, b = A[k, i], B[k, i]
            for j in range(P.shape[1]):
                P[i, j] -= a * B[k, j] + b * A[k, j]


@compiled_as(_subtract_outer)
def subtract_outer(P: Array, A: Array, B: Array) -> None:
    """Take `Aᵀ B + Bᵀ A` from `P`, in place. It stays exactly symmetric."""
    half = A.T @ B
    P -= half + half.T


def _scaled_rows(A: Array, factors: Any) -> Array:
    result = np.empty(A.shape)
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            result[i, j] = A[i, j] * factors[i]
    return result


@compiled_as(_scaled_rows)
def scaled_rows(A: Array, factors: Any) -> Array:
    """`A`, with each row times its factor."""
    return A * np.asarray(factors)[:, None]


@jitable
def whitener(S: Array) -> Array:
    """`L⁻¹`, where `S = L Lᵀ` and `L` is lower triangular. Zero if `S` is not positive definite."""
    size = len(S)
    L, inverse = floats(S.copy()), floats(np.zeros((size, size)))
    for i in range(size):
        for j in range(i + 1):
            left = L[i][j]
            for k in range(j):
                left -= L[i][k] * L[j][k]
            if i == j and not 0.0 < left < np.inf:
                return np.zeros((size, size))
            L[i][j] = math.sqrt(left) if i == j else left / L[j][j]
        for j in range(i + 1):
            left = 1.0 if i == j else 0.0
            for k in range(j, i):
                left -= L[i][k] * inverse[k][j]
            inverse[i][j] = left / L[i][i]
    return np.asarray(inverse)


@jitable
def cross(a: Array, b: Array) -> Array:
    """`np.cross`, many times quicker on one pair."""
    return np.array(scalars.cross(a, b))
