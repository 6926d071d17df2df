"""Quaternions of unit length in ENU, and NaN where a message has none."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.navigation.inputs.conditioning.notes import Notes
from inertial_nav.navigation.inputs.conditioning.vectors import squared_norms, within
from inertial_nav.samples import Array, Messages
from inertial_nav.settings.sensors import Heading


def drop_absent(messages: Messages, override: bool, strict: bool, notes: Notes | None) -> bool:
    """Blank the orientations that `Imu` messages disown. Returns whether any may be left.

    With `strict`, so are those that the driver left as ROS made them: exactly the identity, with a
    covariance of zero. `override` keeps a filled one despite a covariance of -1.
    """
    quaternion, variance = messages.field("orientation"), messages.field("orientation_covariance")
    if within(variance[:, 0], -math.inf, 0) and not np.count_nonzero(quaternion[:, :3]):
        quaternion[:] = np.nan
        return False
    if within(variance[:, 0], 0, math.inf):
        return True
    blank = ~quaternion[:, :3].any(axis=1)
    disowned = variance[:, 0] < 0
    absent = disowned & blank if override else disowned
    if notes and not override and (disowned & ~blank & np.isfinite(quaternion).all(axis=1)).any():
        notes.say(
            "covariance_absent",
            "warning",
            "The orientation is filled in, but its covariance of -1 says that there is none, so "
            "it is not fused.",
            f"To fuse it, set `{notes.section}.ignore_covariance: true`.",
        )
    if strict:
        absent = absent | (blank & (quaternion[:, 3] == 1) & ~variance.any(axis=1))
    quaternion[absent] = np.nan
    return True


def normalise(quaternion: Array, notes: Notes | None) -> None:
    """Scale each row to unit length. Zeros and the like become NaN."""
    lengths = np.sqrt(squared_norms(quaternion))
    if not within(lengths, 0.95, 1.05):
        usable = (lengths > 1e-3) & (lengths < math.inf)
        scaled = lengths[usable & ((lengths <= 0.95) | (lengths >= 1.05))]
        if notes and (lengths <= 1e-3).any():
            notes.say("quaternion_zero", "info", "The quaternion is all zeros, so it is ignored.")
        if notes and len(scaled):
            notes.say(
                "quaternion_not_unit",
                "warning",
                f"The quaternion's length is {scaled[0]:.5g}, so it is normalised.",
                "Have the driver scale its raw counts.",
            )
        lengths[~usable] = np.nan
    quaternion /= lengths[:, None]


def ned_to_enu(quaternion: Array) -> None:
    """Multiply on the left by the half turn about north-east. The sensor's own axes stay."""
    x, y, z, w = quaternion.T * math.sqrt(0.5)
    quaternion[:] = np.column_stack([w + z, w - z, y - x, -x - y])


def read_heading(messages: Messages, settings: Heading) -> None:
    """Keep only the yaw, counted from east, and blank the headings that the receiver disowns."""
    quaternion = messages.field("orientation")
    x, y, z, w = quaternion.T
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    if settings.world_of(messages.kind) == "ned":
        yaw = math.pi / 2 - yaw
    if not settings.ignore_covariance:
        # Without a solution, ublox_gps goes on sending a heading, with a variance of 1000.
        yaw[messages.field("orientation_covariance")[:, 8] > math.pi**2] = np.nan
    quaternion[:] = np.column_stack([0 * yaw, 0 * yaw, np.sin(yaw / 2), np.cos(yaw / 2)])


def upward(quaternion: Array) -> Array:
    """The world's z axis in the sensor's frame, for each row."""
    x, y, z, w = quaternion.T
    return np.column_stack([2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)])
