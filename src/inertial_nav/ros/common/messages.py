"""The package's records as ROS messages, and back."""

from __future__ import annotations

import importlib
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from sensor_msgs.msg import JointState
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from inertial_nav.dynamics.records import Joints, Shape, State
from inertial_nav.navigation.outputs.results import UNPLACED
from inertial_nav.recordings.cdr import TYPE_NAMES
from inertial_nav.recordings.layouts import STAMP_OFFSET, byte_order
from inertial_nav.samples import SECOND, Messages

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # ROS 2 from wheels, not completed by ros_env/
    TFMessage = None


_MARKERS = {
    "box": Marker.CUBE,
    "cylinder": Marker.CYLINDER,
    "sphere": Marker.SPHERE,
    "line": Marker.LINE_STRIP,
}


def type_of(kind: str) -> Any:
    """The message class of a kind of sample."""
    package = TYPE_NAMES[kind].partition("/")[0]
    return getattr(importlib.import_module(f"{package}.msg"), kind)


def stamp_of(payload: bytes) -> int:
    """The time with which a serialised message begins."""
    seconds, nanoseconds = struct.unpack_from(byte_order(payload) + "iI", payload, STAMP_OFFSET)
    return int(seconds * SECOND + nanoseconds)


def to_time(stamp_ns: int) -> Time:
    seconds, nanoseconds = divmod(int(stamp_ns), SECOND)
    return Time(sec=seconds, nanosec=nanoseconds)


def from_time(time: Time) -> int:
    return int(time.sec * SECOND + time.nanosec)


def to_odometry(topic: str, state: State, frame: str, child: str) -> Messages:
    return Messages.of(
        topic,
        "Odometry",
        state.stamp_ns,
        frame_id=frame,
        child_frame_id=child,
        position=state.position,
        orientation=state.quaternion,
        linear=state.body_velocity,
        angular=state.angular_velocity,
    )


def from_odometry(blocks: Sequence[Messages]) -> list[State]:
    return [
        State(int(stamp), position, attitude, linear, angular, not variance >= UNPLACED)
        for block in blocks
        for stamp, variance, position, attitude, linear, angular in zip(
            block.stamp_ns,
            block.field("pose_covariance")[:, 0],
            *(block.field(name) for name in ("position", "orientation", "linear", "angular")),
            strict=True,
        )
    ]


def to_joint_state(joints: Joints) -> JointState:
    return JointState(
        header=Header(stamp=to_time(joints.stamp_ns)),
        name=list(joints.names),
        position=joints.position.tolist(),
        velocity=joints.velocity.tolist(),
    )


def from_joint_state(message: JointState) -> Joints:
    stamp = from_time(message.header.stamp)
    return Joints(
        stamp, tuple(message.name), np.array(message.position), np.array(message.velocity)
    )


def to_markers(shapes: Sequence[Shape], namespace: str) -> MarkerArray:
    """Markers with a zero stamp, which RViz draws at the latest transform."""
    return MarkerArray(
        markers=[
            Marker(
                header=Header(frame_id=shape.frame),
                ns=namespace,
                id=index,
                type=_MARKERS[shape.kind],
                pose=Pose(
                    position=_filled(Point, "xyz", shape.position),
                    orientation=_filled(Quaternion, "xyzw", shape.quaternion),
                ),
                scale=_filled(Vector3, "xyz", shape.size),
                color=_filled(ColorRGBA, "rgba", shape.colour),
                points=[_filled(Point, "xyz", point) for point in shape.points],
                frame_locked=True,
            )
            for index, shape in enumerate(shapes)
        ]
    )


def _filled(message_type: Any, names: str, values: Sequence[float]) -> Any:
    return message_type(**{name: float(value) for name, value in zip(names, values, strict=True)})
