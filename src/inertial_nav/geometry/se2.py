"""Planar poses as homogeneous (3, 3) matrices, which compose by `@`.

A twist is `(forward, left, turn)`: body velocities held for unit time.
"""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.geometry import so3
from inertial_nav.samples import Array

__all__ = ["exp", "from_pose", "interpolate", "inverse", "log", "project", "to_pose"]


def from_pose(pose: Array) -> Array:
    """The matrix of `(x, y, heading)`."""
    x, y, heading = pose
    cos, sin = math.cos(heading), math.sin(heading)
    return np.array(((cos, -sin, x), (sin, cos, y), (0.0, 0.0, 1.0)))


def to_pose(T: Array) -> Array:
    """`(x, y, heading)`, with the heading in [-π, π]."""
    return np.array((T[0, 2], T[1, 2], math.atan2(T[1, 0], T[0, 0])))


def inverse(T: Array) -> Array:
    """`T_b_a` from `T_a_b`."""
    result = np.eye(3)
    result[:2, :2] = T[:2, :2].T
    result[:2, 2] = -T[:2, :2].T @ T[:2, 2]
    return result


def _chord(turn: float) -> complex:
    """The chord of a unit arc that sets out along x and turns by `turn`, as `x + iy`."""
    half = 0.5 * turn
    return complex(math.cos(half), math.sin(half)) * (math.sin(half) / half if half else 1.0)


def exp(twist: Array) -> Array:
    """The pose reached by following `twist`: an exact arc, or a line where it does not turn."""
    forward, left, turn = twist
    end = complex(forward, left) * _chord(turn)
    return from_pose(np.array((end.real, end.imag, turn)))


def log(T: Array) -> Array:
    """The twist that reaches `T` with a turn of at most π."""
    x, y, turn = to_pose(T)
    velocity = complex(x, y) / _chord(turn)
    return np.array((velocity.real, velocity.imag, turn))


def interpolate(first: Array, second: Array, fraction: float) -> Array:
    """The pose `fraction` of the way along the arc from `first` to `second`."""
    return first @ exp(fraction * log(inverse(first) @ second))


def project(M: Array) -> Array:
    """The pose nearest to the (3, 3) matrix `M` in the Frobenius norm."""
    result = np.eye(3)
    result[:2, :2] = so3.project(M[:2, :2])
    result[:2, 2] = M[:2, 2]
    return result
