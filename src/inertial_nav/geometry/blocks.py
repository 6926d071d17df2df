"""Small matrix operations for kernels.

Compiled, NumPy's own take seconds each to build and are slow on a few numbers. Plain, loops are
slow. So each has a loop for numba and NumPy's form for Python, and a test holds them equal.
"""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import compiled_as, jitable
from inertial_nav.samples import Array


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
        target = total[i]
        for k in range(min(A.shape[1], B.shape[0])):
            weight, source = factor * A[i, k], B[k]
            if weight != 0.0:  # most entries of a Jacobian are zero
                for j in range(B.shape[1]):
                    target[j] += weight * source[j]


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


def _add_mirrored(P: Array, rows: Array, scale: Array) -> None:
    for i in range(len(rows)):
        for j in range(i + 1):
            P[i, j] = P[j, i] = 0.5 * (P[i, j] + P[j, i]) + (rows[i, j] + rows[j, i])
        for j in range(len(rows), len(P)):
            P[i, j] = P[j, i] = P[i, j] + rows[i, j]
    for i in range(len(P)):
        target = P[i]
        for j in range(len(P)):
            target[j] *= scale[i] * scale[j]


@compiled_as(_add_mirrored)
def add_mirrored(P: Array, rows: Array, scale: Array) -> None:
    """Add `rows` to the first rows and the first columns of a symmetric `P`, and scale both."""
    count = len(rows)
    P[:count] += rows
    P[:, :count] += rows.T
    P[:count, :count] = 0.5 * (P[:count, :count] + P[:count, :count].T)
    P *= scale[:, None] * scale


def _subtract_outer(P: Array, A: Array, B: Array) -> None:
    for k in range(len(A)):
        a, b = A[k], B[k]
        for i in range(len(P)):
            target, left, right = P[i], a[i], b[i]
            for j in range(len(P)):
                target[j] -= left * b[j] + right * a[j]


@compiled_as(_subtract_outer)
def subtract_outer(P: Array, A: Array, B: Array) -> None:
    """Take `Aᵀ B + Bᵀ A` from `P`, in place. It stays exactly symmetric."""
    half = A.T @ B
    P -= half + half.T


def _whitener(S: Array) -> Array:
    size = len(S)
    L, inverse = np.zeros((size, size)), np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            left = S[i, j]
            for k in range(j):
                left -= L[i, k] * L[j, k]
            if i == j and not 0.0 < left < np.inf:
                return np.zeros((size, size))
            L[i, j] = math.sqrt(left) if i == j else left / L[j, j]
        for j in range(i + 1):
            left = 1.0 if i == j else 0.0
            for k in range(j, i):
                left -= L[i, k] * inverse[k, j]
            inverse[i, j] = left / L[i, i]
    return inverse


@compiled_as(_whitener)
def whitener(S: Array) -> Array:
    """`L⁻¹`, where `S = L Lᵀ` and `L` is lower triangular. Zero if `S` is not positive definite."""
    try:
        return np.linalg.inv(np.linalg.cholesky(S)) if np.isfinite(S).all() else np.zeros(S.shape)
    except np.linalg.LinAlgError:
        return np.zeros(S.shape)


@jitable
def cross(a: Array, b: Array) -> Array:
    """`np.cross`, many times quicker on one pair."""
    return np.array(
        (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])
    )
