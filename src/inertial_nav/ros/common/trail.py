"""The way that a body has come, as a `Path`."""

from __future__ import annotations

import struct
from collections import deque

import numpy as np
from nav_msgs.msg import Path

from inertial_nav.recordings import cdr
from inertial_nav.recordings.layouts import STAMP_OFFSET
from inertial_nav.ros.common.node import Node
from inertial_nav.ros.common.pace import Pace
from inertial_nav.samples import Array, Messages

_STEP = 0.01  # m: a body at rest does not push its past out of the path
_POSE_BYTES = 7 * 8


class Trail:
    """Keeps ten poses a second, and publishes them twice a second.

    They are kept serialised: rclpy would take tens of milliseconds over a long path.
    """

    def __init__(self, node: Node, topic: str) -> None:
        self._outbox = node.outbox
        self._topic = topic
        self._frame = node.settings.frames.map
        self._poses: deque[bytes] = deque(maxlen=node.settings.output.path_poses)
        self._position = np.zeros(3)
        self._keeping, self._publishing = Pace(10.0), Pace(2.0)
        self._outbox.advertise(topic, Path, 1)

    def clear(self) -> None:
        self._poses.clear()

    def add(self, stamp_ns: int, position: Array, quaternion: Array) -> None:
        """Take note of a pose in `map`."""
        if self._keeping.restarts(stamp_ns):
            self.clear()
        if not self._keeping.due(stamp_ns):
            return
        if not self._poses or np.abs(position - self._position).max() > _STEP:
            pose = Messages.of(
                self._topic,
                "PoseStamped",
                stamp_ns,
                frame_id=self._frame,
                position=position,
                orientation=quaternion,
            )
            self._poses.append(cdr.encode(pose)[0])
            self._position = position.copy()
        if self._publishing.due(stamp_ns) and self._outbox.listeners(self._topic):
            self._outbox.publish(self._topic, self._serialised())

    def _serialised(self) -> bytes:
        """CDR aligns each number to its size, so only the first pose needs its padding changed."""
        first, *rest = self._poses
        header_end = STAMP_OFFSET + 12 + len(self._frame.encode()) + 1
        start = _padded(self._poses[-1][:header_end], 4) + struct.pack("<I", len(self._poses))
        start = _padded(start + first[STAMP_OFFSET:header_end], 8) + first[-_POSE_BYTES:]
        return start + b"".join(pose[STAMP_OFFSET:] for pose in rest)


def _padded(payload: bytes, size: int) -> bytes:
    return payload + bytes(-(len(payload) - STAMP_OFFSET) % size)
