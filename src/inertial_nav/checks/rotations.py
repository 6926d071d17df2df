"""Many rotations at once, without the half second that it takes a node to import SciPy's."""

from __future__ import annotations

import numpy as np

from inertial_nav.geometry import quaternion
from inertial_nav.samples import Array


def matrices(quaternions: Array) -> Array:
    """(..., 3, 3) from unit quaternions (..., 4)."""
    stacked = quaternion.to_matrix(np.moveaxis(quaternions, -1, 0))
    return np.ascontiguousarray(np.moveaxis(stacked, (0, 1), (-2, -1)))


def exp(vectors: Array) -> Array:
    """(..., 3, 3) from rotation vectors (..., 3)."""
    half = np.sqrt(np.einsum("...i,...i", vectors, vectors))[..., None] / 2 + 1e-30
    return matrices(np.concatenate([vectors * (np.sin(half) / (2 * half)), np.cos(half)], axis=-1))


def between(first: Array, second: Array) -> Array:
    """The rotation vectors, in the body, that lead from quaternions (n, 4) to others."""
    turn = quaternion.multiply(quaternion.conjugate(first.T), second.T)
    sine = np.linalg.norm(turn[:3], axis=0) + 1e-30
    return (turn[:3] * np.copysign(2 * np.arctan2(sine, np.abs(turn[3])) / sine, turn[3])).T


def accumulate(steps: Array) -> Array:
    """The n + 1 attitudes that n rotation vectors lead through, from the identity.

    Time is the first axis, and any number of sequences may follow it.
    """
    return _running_product(exp(np.concatenate([np.zeros_like(steps[:1]), steps])))


def _running_product(factors: Array) -> Array:
    """Pairs are multiplied first, so that it takes log n array operations rather than n."""
    if len(factors) < 2:
        return factors
    products = factors.copy()
    products[1::2] = _running_product(factors[:-1:2] @ factors[1::2])
    products[2::2] = products[1:-1:2] @ factors[2::2]
    return products
