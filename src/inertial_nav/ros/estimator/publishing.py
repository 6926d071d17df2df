"""The estimator's outputs, at their rate."""

from __future__ import annotations

from inertial_nav.navigation.outputs.results import Estimate
from inertial_nav.recordings.published import TOPICS, links, published
from inertial_nav.ros.common.node import Node
from inertial_nav.ros.common.pace import Pace
from inertial_nav.ros.common.trail import Trail
from inertial_nav.ros.estimator.broadcast import Broadcast


class Publishing:
    """Builds only the messages that have a subscriber."""

    def __init__(self, node: Node) -> None:
        self._outbox = node.outbox
        self._frames = node.settings.frames
        self.pace = Pace(node.settings.output.rate)
        self.broadcast = Broadcast(node)
        self.trail = Trail(node, "path")
        for topic, kind in TOPICS.items():
            self._outbox.advertise(topic, kind)

    def publish(self, estimate: Estimate, origin: tuple[float, float, float] | None) -> None:
        """Publish an estimate, the transforms first, so that they are there when it is read."""
        if self.broadcast.wanted:
            self.broadcast.send(links(estimate, self._frames), estimate.stamp_ns)
        if topics := [topic for topic in TOPICS if self._outbox.listeners(topic)]:
            for messages in published(estimate, self._frames, origin, topics).values():
                self._outbox.send(messages)
        if estimate.ready:
            self.trail.add(estimate.stamp_ns, estimate.position, estimate.quaternion)
