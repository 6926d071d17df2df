"""Quaternions of unit length in ENU, and NaN where a message has none."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.navigation.inputs.conditioning.notes import Notes
from inertial_nav.navigation.inputs.conditioning.vectors import squared_norms, within
from inertial_nav.samples import Array, Messages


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


def upward(quaternion: Array) -> Array:
    """The world's z axis in the sensor's frame, for each row."""
    x, y, z, w = quaternion.T
    return np.column_stack([2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)])
