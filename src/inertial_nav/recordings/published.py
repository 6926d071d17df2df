"""An estimate as the messages that the estimator publishes."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.samples import Array, Messages, StaticTransform

if TYPE_CHECKING:
    from inertial_nav.navigation.outputs.results import Estimate
    from inertial_nav.settings.estimator import Frames

#: The kind of message on each output topic.
TOPICS = {
    "odometry/filtered": "Odometry",
    "odometry/global": "Odometry",
    "pose/filtered": "PoseWithCovarianceStamped",
    "imu/filtered": "Imu",
    "gps/filtered": "NavSatFix",
}

_GPS_FIX, _COVARIANCE_KNOWN, _UNKNOWN = np.array([0.0, 1.0]), np.array([3.0]), np.zeros(9)


def published(
    estimate: Estimate,
    frames: Frames,
    origin: tuple[float, float, float] | None,
    topics: Collection[str] = TOPICS,
) -> dict[str, Messages]:
    """One message for each of `topics`. `gps/filtered` waits for a place on the Earth."""
    e, stamp, messages = estimate, np.array([estimate.stamp_ns]), {}

    def add(topic: str, frame: str, child: str, *fields: Array) -> None:
        if topic in topics:
            values = np.concatenate(fields, axis=None)[None]
            messages[topic] = Messages(topic, TOPICS[topic], stamp, stamp, values, frame, child)

    in_map = (e.position, e.quaternion, e.pose_covariance)
    in_odom = (e.odom_position, e.odom_quaternion, e.odom_covariance)
    twist = (e.body_velocity, e.angular_velocity, e.twist_covariance)
    imu = (e.quaternion, e.pose_covariance[3:, 3:], e.angular_velocity, e.twist_covariance[3:, 3:])
    add("odometry/filtered", frames.odom, frames.base, *in_odom, *twist)
    add("odometry/global", frames.map, frames.base, *in_map, *twist)
    add("pose/filtered", frames.map, "", *in_map)
    add("imu/filtered", frames.base, "", *imu, e.specific_force, _UNKNOWN)
    if origin is not None and e.ready and "gps/filtered" in topics:
        fix = (LocalFrame(*origin).to_geodetic(e.position), e.pose_covariance[:3, :3])
        add("gps/filtered", frames.base, "", _GPS_FIX, *fix, _COVARIANCE_KNOWN)
    return messages


def links(estimate: Estimate, frames: Frames) -> list[StaticTransform]:
    """`map` to `odom`, and `odom` to the base, each with the estimate's stamp."""
    e = estimate
    return [
        StaticTransform(
            frames.map, frames.odom, e.map_odom_position, e.map_odom_quaternion, e.stamp_ns
        ),
        StaticTransform(frames.odom, frames.base, e.odom_position, e.odom_quaternion, e.stamp_ns),
    ]
