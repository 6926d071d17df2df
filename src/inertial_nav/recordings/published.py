"""An estimate as the messages and transforms that the estimator publishes."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from inertial_nav.geometry.frames import FrameTree
from inertial_nav.geometry.geodesy import LocalFrame, gravity
from inertial_nav.geometry.quaternion import conjugate, multiply, rotate
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, Array, Messages, StaticTransform

if TYPE_CHECKING:
    from inertial_nav.navigation.outputs.results import Estimate
    from inertial_nav.settings.root import Settings

#: The kind of message on each output topic.
TOPICS = {
    "odometry/filtered": "Odometry",
    "odometry/global": "Odometry",
    "pose/filtered": "PoseWithCovarianceStamped",
    "imu/filtered": "Imu",
    "accel/filtered": "AccelWithCovarianceStamped",
    "gps/filtered": "NavSatFix",
}

_GPS_FIX, _COVARIANCE_KNOWN, _UNKNOWN = np.array([0.0, 1.0]), np.array([3.0]), np.zeros(9)
_UP = np.array([0.0, 0.0, 1.0])


class Outputs:
    """Is shown each estimate in turn, and makes the messages and transforms of the last.

    A frame has one parent in tf. So where the base hangs from another frame on `/tf_static`, as
    `base_link` does from `base_footprint`, `odom` is joined to the root of that tree, and it is the
    root that starts at height zero.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._tree = FrameTree()
        self._root_in_base: tuple[Array, Array] | None = None
        self._height = 0.0  # of the base above the root, as far as was known at the start
        self._estimates: list[Estimate] = []  # the last two
        #: The robot's frame whose parent is `odom`.
        self.root = settings.frames.base

    def add_link(self, link: StaticTransform) -> None:
        """Take note of a link of `/tf_static`."""
        frames, tree = self._settings.frames, self._tree
        tree.add(link.parent, link.child, link.translation, link.quaternion)
        root = tree.root(frames.base)
        in_world = root in (tree.root(frames.odom), tree.root(frames.map))
        hangs = root != frames.base.lstrip("/") and not in_world
        self.root = root if hangs else frames.base
        self._root_in_base = tree.lookup(frames.base, root) if hangs else None
        if not self._estimates:
            self._height = -self._root_in_base[0][2] if self._root_in_base else 0.0

    def is_fixed(self, frame: str) -> bool:
        """Whether `/tf_static` gives a frame a parent."""
        return self._tree.root(frame) != frame.lstrip("/")

    def show(self, estimate: Estimate) -> Estimate:
        """Go on to the next estimate. Returns it as it is published."""
        e = estimate
        if self._height:
            lift = self._height * _UP
            e = replace(e, odom_position=e.odom_position + lift)
            if self._settings.motion.planar:
                e = replace(e, position=e.position + lift)
            else:
                e = replace(e, map_odom_position=e.map_odom_position - lift)
        self._estimates = [*self._estimates[-1:], e]
        return e

    def messages(
        self, origin: tuple[float, float, float] | None, topics: Collection[str] = TOPICS
    ) -> list[Messages]:
        """One message for each of `topics`. `gps/filtered` waits for a place on the Earth."""
        e, frames, messages = self._estimates[-1], self._settings.frames, []
        stamp = np.array([e.stamp_ns])

        def add(topic: str, frame: str, child: str, *fields: Array) -> None:
            if topic in topics:
                values = np.concatenate(fields, axis=None)[None]
                messages.append(Messages(topic, TOPICS[topic], stamp, stamp, values, frame, child))

        in_map = (e.position, e.quaternion, e.pose_covariance)
        in_odom = (e.odom_position, e.odom_quaternion, e.odom_covariance)
        twist = (e.body_velocity, e.angular_velocity, e.twist_covariance)
        attitude = (e.quaternion, e.pose_covariance[3:, 3:])
        rate = (e.angular_velocity, e.twist_covariance[3:, 3:])
        if self._settings.output.world_frame == "map":
            add("odometry/filtered", frames.map, frames.base, *in_map, *twist)
        else:
            add("odometry/filtered", frames.odom, frames.base, *in_odom, *twist)
        add("odometry/global", frames.map, frames.base, *in_map, *twist)
        add("pose/filtered", frames.map, "", *in_map)
        add("imu/filtered", frames.base, "", *attitude, *rate, e.specific_force, _UNKNOWN)
        if "accel/filtered" in topics:
            add("accel/filtered", frames.base, "", *self._acceleration(origin), np.zeros(36))
        if origin is not None and e.ready and "gps/filtered" in topics:
            fix = (LocalFrame(*origin).to_geodetic(e.position), e.pose_covariance[:3, :3])
            add("gps/filtered", frames.base, "", _GPS_FIX, *fix, _COVARIANCE_KNOWN)
        return messages

    def links(self) -> list[StaticTransform]:
        """`map` to `odom`, and `odom` to the root, as far as they are ours to publish."""
        e, frames, output = self._estimates[-1], self._settings.frames, self._settings.output
        links = []
        if output.map_tf or (output.map_tf is None and not self.is_fixed(frames.odom)):
            pose = e.map_odom_position, e.map_odom_quaternion
            links.append(StaticTransform(frames.map, frames.odom, *pose, e.stamp_ns))
        if output.odom_tf:
            position, q = e.odom_position, e.odom_quaternion
            if self._root_in_base:
                offset, turn = self._root_in_base
                position, q = position + rotate(q, offset), multiply(q, turn)
            links.append(StaticTransform(frames.odom, self.root, position, q, e.stamp_ns))
        return links

    def _acceleration(self, origin: tuple[float, float, float] | None) -> tuple[Array, Array]:
        """Linear, with no gravity in it, and angular: both in the base frame."""
        before, now = self._estimates[0], self._estimates[-1]
        span_ns = now.stamp_ns - before.stamp_ns
        per_second = SECOND / span_ns if span_ns > 0 else 0.0
        angular = (now.angular_velocity - before.angular_velocity) * per_second
        if self._settings.motion.planar:  # whose attitude hides the tilt, and so the way to gravity
            change = (now.body_velocity - before.body_velocity) * per_second
            return change + np.cross(now.angular_velocity, now.body_velocity), angular
        g = self._settings.world.gravity
        if g is None:
            g = gravity(origin[0], origin[2]) if origin else STANDARD_GRAVITY
        return now.specific_force - rotate(conjugate(now.quaternion), g * _UP), angular
