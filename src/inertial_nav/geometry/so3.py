"""Rotation matrices, and the rotation vectors that are their logarithms."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import jitable
from inertial_nav.geometry.quaternion import exp as quaternion_exp
from inertial_nav.geometry.quaternion import from_matrix, to_matrix
from inertial_nav.geometry.quaternion import log as quaternion_log
from inertial_nav.samples import Array

__all__ = ["exp", "hat", "interpolate", "log", "project", "right_jacobian", "vee"]


@jitable
def hat(v: Array) -> Array:
    """The skew-symmetric matrix for which `hat(v) @ u` is `v × u`."""
    x, y, z = float(v[0]), float(v[1]), float(v[2])
    return np.array(((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0)))


@jitable
def vee(M: Array) -> Array:
    """The vector of the skew-symmetric part of `M`: the inverse of `hat`."""
    return np.array(
        (0.5 * (M[2, 1] - M[1, 2]), 0.5 * (M[0, 2] - M[2, 0]), 0.5 * (M[1, 0] - M[0, 1]))
    )


@jitable
def exp(rotation_vector: Array) -> Array:
    """The rotation about `rotation_vector` by its length in radians."""
    return to_matrix(quaternion_exp(rotation_vector))


@jitable
def log(R: Array) -> Array:
    """The rotation vector of `R`, of length at most π. It keeps full precision at 0 and at π."""
    return quaternion_log(from_matrix(R))


@jitable
def right_jacobian(rotation_vector: Array) -> Array:
    """The matrix `J` in `exp(v + d) ≈ exp(v) exp(J d)`. Its transpose is the left Jacobian."""
    x, y, z = rotation_vector[0], rotation_vector[1], rotation_vector[2]
    squared = x * x + y * y + z * z
    if squared < 1e-4:
        a = 0.5 - squared * (1.0 / 24.0 - squared / 720.0)
        b = 1.0 / 6.0 - squared * (1.0 / 120.0 - squared / 5040.0)
    else:
        angle = math.sqrt(squared)
        a = (1.0 - math.cos(angle)) / squared
        b = (angle - math.sin(angle)) / (squared * angle)
    c = 1.0 - b * squared  # J = c I - a hat(v) + b v vᵀ
    return np.array(
        (
            (c + b * x * x, b * x * y + a * z, b * x * z - a * y),
            (b * x * y - a * z, c + b * y * y, b * y * z + a * x),
            (b * x * z + a * y, b * y * z - a * x, c + b * z * z),
        )
    )


def interpolate(first: Array, second: Array, fraction: float) -> Array:
    """The rotation `fraction` of the way along the shortest path from `first` to `second`."""
    return first @ exp(fraction * log(first.T @ second))


def project(M: Array) -> Array:
    """The rotation nearest to the square matrix `M` in the Frobenius norm, never a reflection."""
    U, _, Vt = np.linalg.svd(M)
    U[:, -1] *= np.sign(np.linalg.det(U @ Vt))
    return U @ Vt
