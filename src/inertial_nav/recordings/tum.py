"""Trajectories in the TUM format: a line of `t x y z qx qy qz qw` for each pose."""

from __future__ import annotations

from pathlib import Path

from inertial_nav.recordings.rows import format_rows
from inertial_nav.samples import Array, Stamps


def write(path: str | Path, stamp_ns: Stamps, poses: Array) -> None:
    """Write poses of shape (n, 7). Times keep their nanoseconds."""
    with open(path, "wb") as file:
        file.writelines(format_rows(stamp_ns, poses, " "))
