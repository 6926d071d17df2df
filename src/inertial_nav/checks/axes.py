"""The 48 ways to swap and reverse three axes, and words for them."""

from __future__ import annotations

import itertools

import numpy as np

from inertial_nav.samples import Array

_ALL = [
    np.eye(3)[list(order)] * np.array(signs)[:, None] + 0.0
    for order in itertools.permutations(range(3))
    for signs in itertools.product((1, -1), repeat=3)
]


def _complexity(matrix: Array) -> float:
    """Reversing every axis is one mistake, and a common one."""
    moved = np.count_nonzero(np.diag(matrix) == 0)
    return 0.5 if np.trace(matrix) == -3 else moved + 0.9 * np.count_nonzero(matrix < 0)


#: Signed permutation matrices, the simplest first, starting with the identity.
REMAPS = np.array(sorted(_ALL, key=_complexity))
ROTATIONS = REMAPS[np.linalg.det(REMAPS) > 0]


def simplest(costs: Array, slack: float) -> int:
    """The first hypothesis that fits about as well as the best."""
    return int(np.argmax(costs <= 1.1 * costs.min() + slack))


def nearest(matrix: Array, choices: Array = REMAPS) -> Array:
    return choices[np.argmax(np.einsum("kij,ij->k", choices, matrix))]


def axis_name(vector: Array) -> str:
    """The signed axis that is closest to `vector`: `-z`."""
    index = int(np.argmax(np.abs(vector)))
    return ("-" if vector[index] < 0 else "") + "xyz"[index]


def remap_name(matrix: Array) -> str:
    """What each new axis is made of: `(y, x, -z)`."""
    return f"({', '.join(map(axis_name, matrix))})"


def degrees_between(first: Array, second: Array) -> Array:
    """The angles between vectors, along the last axis."""
    sine = np.linalg.norm(np.cross(first, second), axis=-1)
    return np.degrees(np.arctan2(sine, np.sum(first * second, axis=-1)))
