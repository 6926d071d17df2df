"""Rotations and vectors as tuples of floats, for the inner loops of kernels.

Plain, tuples are several times quicker than small arrays; compiled, they need no allocation. Any
sequence serves as an argument. Quaternions are xyzw, and matrices are nine numbers, row by row.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

from inertial_nav.compiled import jitable

Vector: TypeAlias = tuple[float, float, float]
Quaternion: TypeAlias = tuple[float, float, float, float]
Matrix: TypeAlias = tuple[float, float, float, float, float, float, float, float, float]


@jitable
def vector(values: Any, first: int) -> Vector:
    """Three of `values`, from the index `first`."""
    return values[first], values[first + 1], values[first + 2]


@jitable
def quaternion(values: Any, first: int) -> Quaternion:
    """Four of `values`, from the index `first`."""
    return values[first], values[first + 1], values[first + 2], values[first + 3]


@jitable
def scaled(v: Any, factor: float) -> Vector:
    return v[0] * factor, v[1] * factor, v[2] * factor


@jitable
def plus(a: Any, b: Any, factor: float) -> Vector:
    """`a + factor b`."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@jitable
def cross(a: Any, b: Any) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@jitable
def multiply(a: Any, b: Any) -> Quaternion:
    ax, ay, az, aw = a[0], a[1], a[2], a[3]
    bx, by, bz, bw = b[0], b[1], b[2], b[3]
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


@jitable
def conjugate(q: Any) -> Quaternion:
    return -q[0], -q[1], -q[2], q[3]


@jitable
def normalize(q: Any) -> Quaternion:
    x, y, z, w = q[0], q[1], q[2], q[3]
    length = math.sqrt(x * x + y * y + z * z + w * w)
    return x / length, y / length, z / length, w / length


@jitable
def exp(rotation_vector: Any) -> Quaternion:
    x, y, z = rotation_vector[0], rotation_vector[1], rotation_vector[2]
    angle = math.sqrt(x * x + y * y + z * z)
    scale = 0.5 if angle < 1e-8 else math.sin(0.5 * angle) / angle
    return scale * x, scale * y, scale * z, math.cos(0.5 * angle)


@jitable
def rotate(q: Any, v: Any) -> Vector:
    x, y, z, w = q[0], q[1], q[2], q[3]
    vx, vy, vz = v[0], v[1], v[2]
    tx, ty, tz = 2.0 * (y * vz - z * vy), 2.0 * (z * vx - x * vz), 2.0 * (x * vy - y * vx)
    return (
        vx + w * tx + y * tz - z * ty,
        vy + w * ty + z * tx - x * tz,
        vz + w * tz + x * ty - y * tx,
    )


@jitable
def to_matrix(q: Any) -> Matrix:
    x, y, z, w = q[0], q[1], q[2], q[3]
    xx, yy, zz = x * x, y * y, z * z
    xy, xz, yz = x * y, x * z, y * z
    wx, wy, wz = w * x, w * y, w * z
    return (
        1.0 - 2.0 * (yy + zz), 2.0 * (xy - wz), 2.0 * (xz + wy),
        2.0 * (xy + wz), 1.0 - 2.0 * (xx + zz), 2.0 * (yz - wx),
        2.0 * (xz - wy), 2.0 * (yz + wx), 1.0 - 2.0 * (xx + yy),
    )  # fmt: skip


@jitable
def hat(v: Any, factor: float) -> Matrix:
    """The matrix that takes `u` to `factor v × u`."""
    x, y, z = factor * v[0], factor * v[1], factor * v[2]
    return 0.0, -z, y, z, 0.0, -x, -y, x, 0.0


@jitable
def outer(a: Any, b: Any) -> Matrix:
    return scaled(b, a[0]) + scaled(b, a[1]) + scaled(b, a[2])


@jitable
def times(A: Any, factor: float) -> Matrix:
    return (
        scaled(vector(A, 0), factor) + scaled(vector(A, 3), factor) + scaled(vector(A, 6), factor)
    )


@jitable
def product(A: Matrix, B: Matrix) -> Matrix:
    a, b, c, d, e, f, g, h, i = A
    r, s, t, u, v, w, x, y, z = B
    return (
        a * r + b * u + c * x, a * s + b * v + c * y, a * t + b * w + c * z,
        d * r + e * u + f * x, d * s + e * v + f * y, d * t + e * w + f * z,
        g * r + h * u + i * x, g * s + h * v + i * y, g * t + h * w + i * z,
    )  # fmt: skip
