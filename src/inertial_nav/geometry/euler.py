"""Roll, pitch and yaw as in REP 103: `R = Rz(yaw) Ry(pitch) Rx(roll)`, in radians."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from inertial_nav.compiled import jitable
from inertial_nav.geometry import quaternion
from inertial_nav.samples import Array

__all__ = [
    "body_rate",
    "from_matrix",
    "from_quaternion",
    "rates",
    "to_matrix",
    "to_quaternion",
    "wrap",
]

Angles = TypeVar("Angles", float, Array)


@jitable
def wrap(angle: Angles) -> Angles:
    """The same angle, or array of angles, between -π and π."""
    return (angle + math.pi) % (2.0 * math.pi) - math.pi


def to_quaternion(rpy: Array | Sequence[float]) -> Array:
    """The xyzw quaternion of `(roll, pitch, yaw)`."""
    from transforms3d.euler import euler2quat

    w, x, y, z = euler2quat(rpy[0], rpy[1], rpy[2], "sxyz")
    return np.array((x, y, z, w))


def to_matrix(rpy: Array | Sequence[float]) -> Array:
    """The rotation matrix of `(roll, pitch, yaw)`."""
    return quaternion.to_matrix(to_quaternion(rpy))


@jitable
def from_matrix(R: Array) -> Array:
    """`(roll, pitch, yaw)`, with the pitch in [-π/2, π/2].

    Roll is taken from what remains once yaw is undone. So the angles give `R` back even with the
    nose straight up or down, where rounding alone decides the yaw.
    """
    yaw = math.atan2(R[1, 0], R[0, 0])
    cos, sin = math.cos(yaw), math.sin(yaw)
    pitch = math.atan2(-R[2, 0], math.hypot(R[0, 0], R[1, 0]))
    roll = math.atan2(sin * R[0, 2] - cos * R[1, 2], cos * R[1, 1] - sin * R[0, 1])
    return np.array((roll, pitch, yaw))


def from_quaternion(q: Array) -> Array:
    """`(roll, pitch, yaw)` of a unit xyzw quaternion."""
    return from_matrix(quaternion.to_matrix(q))


def rates(rpy: Array, angular_velocity: Array) -> Array:
    """The rates of roll, pitch and yaw under a body angular velocity. Unbounded at ±90° pitch."""
    cos, sin = math.cos(rpy[0]), math.sin(rpy[0])
    x, y, z = angular_velocity
    yaw_rate = (sin * y + cos * z) / math.cos(rpy[1])
    return np.array((x + math.sin(rpy[1]) * yaw_rate, cos * y - sin * z, yaw_rate))


def body_rate(rpy: Array, rpy_rates: Array) -> Array:
    """The body angular velocity that goes with rates of roll, pitch and yaw."""
    cos, sin = math.cos(rpy[0]), math.sin(rpy[0])
    roll_rate, pitch_rate, yaw_rate = rpy_rates
    level = math.cos(rpy[1]) * yaw_rate
    return np.array(
        (
            roll_rate - math.sin(rpy[1]) * yaw_rate,
            cos * pitch_rate + sin * level,
            cos * level - sin * pitch_rate,
        )
    )
