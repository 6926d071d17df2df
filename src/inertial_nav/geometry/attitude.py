"""Attitude from the directions of gravity and of the magnetic field, as seen by a body at rest."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.geometry import so3
from inertial_nav.samples import Array

__all__ = ["from_gravity", "from_gravity_and_field"]


def from_gravity(specific_force: Array) -> Array:
    """`R_map_body` with zero yaw, from an accelerometer reading. A zero reading gives level."""
    x, y, z = specific_force
    roll = math.atan2(y, z) if y or z else 0.0
    pitch = math.atan2(-x, math.hypot(y, z))
    return so3.exp(np.array((0.0, pitch, 0.0))) @ so3.exp(np.array((roll, 0.0, 0.0)))


def from_gravity_and_field(specific_force: Array, field: Array, declination: float = 0.0) -> Array:
    """`R_map_body` in ENU. Gravity alone sets the tilt; the field sets only the heading.

    `declination` is the angle of magnetic north east of true north, in radians. The field may have
    any unit and any dip short of vertical.
    """
    level = from_gravity(specific_force)
    forward, left, _ = level @ field
    yaw = math.atan2(forward, left) - declination
    return so3.exp(np.array((0.0, 0.0, yaw))) @ level
