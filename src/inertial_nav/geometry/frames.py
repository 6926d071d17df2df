"""A tree of rigidly joined frames, as `/tf_static` describes it."""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.geometry.quaternion import conjugate, multiply, rotate
from inertial_nav.samples import Array

__all__ = ["FrameTree"]

Pose: TypeAlias = tuple[Array, Array]  #: a translation and an xyzw quaternion


def identity() -> Pose:
    """The pose of a frame in itself."""
    return np.zeros(3), np.array((0.0, 0.0, 0.0, 1.0))


class FrameTree:
    """Each frame has one parent, and its latest link wins. Leading slashes are ignored."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, Pose]] = {}

    def add(self, parent: str, child: str, translation: ArrayLike, quaternion: ArrayLike) -> bool:
        """Record the pose of `child` in `parent`, and say whether it was usable.

        A link is refused if a name is empty, a number is not finite, the quaternion is zero, or
        it would make a frame its own ancestor.
        """
        parent, child = parent.lstrip("/"), child.lstrip("/")
        t, q = np.array(translation, float), np.array(quaternion, float)
        length = math.hypot(*q)
        if not (parent and child and np.isfinite(t).all() and 1e-6 < length < math.inf):
            return False
        if child in self._poses_in_ancestors(parent):
            return False
        self._links[child] = (parent, (t, q / length))
        return True

    def lookup(self, to: str, from_: str) -> Pose | None:
        """The pose of `from_` in `to`, or None where no links join them."""
        target = self._poses_in_ancestors(to.lstrip("/"))
        for ancestor, (t, q) in self._poses_in_ancestors(from_.lstrip("/")).items():
            if ancestor in target:
                t_target, q_target = target[ancestor]
                back = conjugate(q_target)
                return rotate(back, t - t_target), multiply(back, q)
        return None

    def root(self, frame: str) -> str:
        """The furthest ancestor of `frame`, or itself if it has no parent."""
        return [*self._poses_in_ancestors(frame.lstrip("/"))][-1]

    def _poses_in_ancestors(self, frame: str) -> dict[str, Pose]:
        """The pose of `frame` in itself and in each of its ancestors, the nearest first."""
        t, q = identity()
        poses = {frame: (t, q)}
        while frame in self._links:
            frame, (t_link, q_link) = self._links[frame]
            t, q = t_link + rotate(q_link, t), multiply(q_link, q)
            poses[frame] = (t, q)
        return poses
