"""The estimator's outputs, at their rate."""

from __future__ import annotations

from inertial_nav.navigation.outputs.results import Estimate
from inertial_nav.recordings.published import TOPICS, Outputs
from inertial_nav.ros.common.node import Node
from inertial_nav.ros.common.pace import Pace
from inertial_nav.ros.common.trail import Trail
from inertial_nav.ros.estimator.broadcast import Broadcast
from inertial_nav.samples import Batch, StaticTransform


class Publishing:
    """Builds only the messages that have a subscriber."""

    def __init__(self, node: Node) -> None:
        self._outbox = node.outbox
        self._outputs = Outputs(node.settings)
        self.pace = Pace(node.settings.output.rate)
        self.broadcast = Broadcast(node, self._outputs)
        self.trail = Trail(node, "path")
        for topic, kind in TOPICS.items():
            self._outbox.advertise(topic, kind)

    def take_links(self, batch: Batch) -> None:
        for item in batch:
            if isinstance(item, StaticTransform):
                self._outputs.add_link(item)

    def publish(self, estimate: Estimate, origin: tuple[float, float, float] | None) -> None:
        """Publish an estimate, the transforms first, so that they are there when it is read."""
        estimate = self._outputs.show(estimate)
        self.broadcast.send(estimate.stamp_ns)
        if topics := [topic for topic in TOPICS if self._outbox.listeners(topic)]:
            for messages in self._outputs.messages(origin, topics):
                self._outbox.send(messages)
        if estimate.ready:
            self.trail.add(estimate.stamp_ns, estimate.position, estimate.quaternion)
