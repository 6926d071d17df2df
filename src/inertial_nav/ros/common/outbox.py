"""A node's publishers. Samples go out as bytes, which spares rclpy's message objects."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from inertial_nav.recordings import cdr
from inertial_nav.ros.common.inbox import Unserved, qos
from inertial_nav.ros.common.messages import TFMessage, type_of
from inertial_nav.ros.common.names import TF, TF_STATIC
from inertial_nav.samples import Messages, StaticTransform


class Outbox:
    """Reliable publishers, which any subscriber can hear, by the names of their topics."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publishers: dict[str, Any] = {}
        self._static: dict[str, StaticTransform] = {}

    def advertise(self, topic: str, kind: Any, depth: int = 100, latched: bool = False) -> None:
        """Announce `topic`. `kind` is a kind of sample, or a message class."""
        message_type = type_of(kind) if isinstance(kind, str) else kind
        if topic not in self._publishers and message_type is not None:  # None: tf is off
            self._publishers[topic] = self._node.create_publisher(
                message_type, topic, qos(depth, latched=latched), callback_group=Unserved()
            )

    def topics(self) -> set[str]:
        """The full names of all that is announced, after remapping."""
        return {publisher.topic_name for publisher in self._publishers.values()}

    def listeners(self, topic: str) -> int:
        """How many subscriptions `topic` reaches."""
        publisher = self._publishers.get(topic)
        return int(publisher.get_subscription_count()) if publisher else 0

    def publish(self, topic: str, message: Any) -> None:
        """Publish a message object or its bytes on an announced topic."""
        self._publishers[topic].publish(message)

    def is_acknowledged(self, topic: str, seconds: float) -> bool:
        """Whether every reliable subscriber has all that was sent on `topic`, within `seconds`."""
        if not self.listeners(topic):
            return True
        return bool(self._publishers[topic].wait_for_all_acked(Duration(seconds=seconds)))

    def send(self, messages: Messages) -> None:
        """Publish a block of samples on its topic."""
        self.advertise(messages.topic, messages.kind)
        for payload in cdr.encode(messages):
            self.publish(messages.topic, payload)

    def send_transforms(self, transforms: Sequence[StaticTransform], stamp_ns: int) -> None:
        """Publish moving links, once `TF` is announced."""
        if transforms and self.listeners(TF):
            self.publish(TF, cdr.encode_transforms(transforms, stamp_ns))

    def send_static(self, transforms: Sequence[StaticTransform]) -> None:
        """Add fixed links. All go out together, since a late joiner gets only the last message."""
        if transforms and TFMessage is not None:
            self._static |= {link.child: link for link in transforms}
            self.advertise(TF_STATIC, TFMessage, 1, latched=True)
            self.publish(TF_STATIC, cdr.encode_transforms(list(self._static.values())))
