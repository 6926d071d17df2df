"""Rotations, planar poses, geodesy and frames. Functions take and return plain float arrays."""

from inertial_nav.geometry import alignment, attitude, euler, frames, geodesy, quaternion, se2, so3

__all__ = ["alignment", "attitude", "euler", "frames", "geodesy", "quaternion", "se2", "so3"]
