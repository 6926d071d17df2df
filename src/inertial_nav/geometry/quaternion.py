"""Hamilton unit quaternions in xyzw order, as active rotations."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import jitable
from inertial_nav.geometry import scalars
from inertial_nav.samples import Array

__all__ = [
    "conjugate",
    "exp",
    "from_matrix",
    "log",
    "multiply",
    "normalize",
    "rotate",
    "slerp",
    "to_matrix",
]


@jitable
def about_vertical(angle: float) -> Array:
    """A turn about the z axis."""
    return np.array(scalars.exp((0.0, 0.0, angle)))


@jitable
def multiply(a: Array, b: Array) -> Array:
    """The product `a b`: `multiply(q_map_base, q_base_imu)` is `q_map_imu`."""
    return np.array(scalars.multiply(a, b))


@jitable
def conjugate(q: Array) -> Array:
    """The inverse rotation."""
    return np.array(scalars.conjugate(q))


@jitable
def normalize(q: Array) -> Array:
    """`q` scaled to unit length. It must not be zero."""
    return np.array(scalars.normalize(q))


@jitable
def exp(rotation_vector: Array) -> Array:
    """The rotation about `rotation_vector` by its length in radians."""
    return np.array(scalars.exp(rotation_vector))


@jitable
def log(q: Array) -> Array:
    """The rotation vector of `q`, the short way round: its length is at most π."""
    x, y, z, w = q[0], q[1], q[2], q[3]
    sine = math.sqrt(x * x + y * y + z * z)
    scale = 2.0 if sine < 1e-12 else 2.0 * math.atan2(sine, abs(w)) / sine
    if w < 0.0:
        scale = -scale
    return np.array((scale * x, scale * y, scale * z))


@jitable
def to_matrix(q: Array) -> Array:
    """The (3, 3) rotation matrix of a unit quaternion."""
    R = scalars.to_matrix(q)
    return np.array((R[0:3], R[3:6], R[6:9]))


@jitable
def from_matrix(R: Array) -> Array:
    """The unit quaternion of a rotation matrix, with `w >= 0`.

    Each branch is a row of `4 q qᵀ`. The one with the largest diagonal is well conditioned.
    """
    a, b, c = R[0, 0], R[1, 1], R[2, 2]
    if a + b + c >= max(a, b, c):
        x, y, z, w = R[2, 1] - R[1, 2], R[0, 2] - R[2, 0], R[1, 0] - R[0, 1], 1.0 + a + b + c
    elif a >= max(b, c):
        x, y, z, w = 1.0 + a - b - c, R[0, 1] + R[1, 0], R[0, 2] + R[2, 0], R[2, 1] - R[1, 2]
    elif b >= c:
        x, y, z, w = R[0, 1] + R[1, 0], 1.0 - a + b - c, R[1, 2] + R[2, 1], R[0, 2] - R[2, 0]
    else:
        x, y, z, w = R[0, 2] + R[2, 0], R[1, 2] + R[2, 1], 1.0 - a - b + c, R[1, 0] - R[0, 1]
    length = math.sqrt(x * x + y * y + z * z + w * w)
    if w < 0.0:
        length = -length
    return np.array((x / length, y / length, z / length, w / length))


@jitable
def rotate(q: Array, v: Array) -> Array:
    """The vector `v` turned by `q`: `rotate(q_map_base, v_base)` is `v_map`."""
    return np.array(scalars.rotate(q, v))


@jitable
def slerp(a: Array, b: Array, fraction: float) -> Array:
    """The rotation `fraction` of the way from `a` to `b`, at a steady rate and the short way."""
    return multiply(a, exp(fraction * log(multiply(conjugate(a), b))))
