"""Subscriptions that a node reads when it is ready, as bytes and in bulk.

rclpy's executor builds a wait set, a task and a message object for each message, which costs many
times what the filter does. These subscriptions are hidden from it, and share one wait set.
"""

from __future__ import annotations

import time
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from inertial_nav.recordings import cdr
from inertial_nav.samples import SECOND, Messages

#: The longest that a node's step may block, in seconds.
PATIENCE = 0.05


def qos(depth: int, reliable: bool = True, latched: bool = False) -> QoSProfile:
    """A profile that keeps the last `depth` messages; if `latched`, for late joiners too."""
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


class Unserved(CallbackGroup):
    """A group whose members no executor waits for."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Queue:
    """The messages that wait on one topic."""

    def __init__(self, node: Node, topic: str, message_type: Any, profile: QoSProfile) -> None:
        self.topic = topic
        self._depth = profile.depth
        self.subscription = node.create_subscription(
            message_type, topic, lambda _: None, profile, callback_group=Unserved(), raw=True
        )

    def take(self) -> list[tuple[int, bytes]]:
        """Each serialised message, after the system time at which the middleware received it."""
        taken: list[tuple[int, bytes]] = []
        handle, message_type = self.subscription.handle, self.subscription.msg_type
        with handle:
            while len(taken) < self._depth and (found := handle.take_message(message_type, True)):
                # Not every middleware keeps that time.
                taken.append((found[1]["received_timestamp"] or time.time_ns(), found[0]))
        return taken

    def objects(self) -> list[Any]:
        """The messages as rclpy has them: for rare ones, and those that are no kind of sample."""
        message_type = self.subscription.msg_type
        return [deserialize_message(payload, message_type) for _, payload in self.take()]

    def samples(self) -> list[Messages]:
        """The messages as blocks, all of which arrived at 0."""
        payloads = [payload for _, payload in self.take()]
        kind = self.subscription.msg_type.__name__
        return cdr.decode(self.topic, kind, payloads, 0) if payloads else []


class Inbox:
    """A node's queues, some of which wake it."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._waking: list[Queue] = []
        self._wait_set: Any = None

    def subscribe(
        self, topic: str, message_type: Any, profile: QoSProfile, wakes: bool = False
    ) -> Queue:
        queue = Queue(self._node, topic, message_type, profile)
        if wakes:
            self._waking.append(queue)
            with self._node.context.handle:
                self._wait_set = rclpy_implementation.WaitSet(
                    len(self._waking), 0, 0, 0, 0, 0, self._node.context.handle
                )
        return queue

    def wait(self, seconds: float = PATIENCE) -> None:
        """Block until a waking queue holds a message, or for `seconds` or `PATIENCE` at most."""
        seconds = min(max(seconds, 0.0), PATIENCE)
        if not self._waking:
            time.sleep(seconds)
            return
        self._wait_set.clear_entities()
        for queue in self._waking:
            self._wait_set.add_subscription(queue.subscription.handle)
        self._wait_set.wait(int(seconds * SECOND))

    def close(self) -> None:
        """Let go of the wait set, which must not outlive ROS."""
        self._waking, self._wait_set = [], None
