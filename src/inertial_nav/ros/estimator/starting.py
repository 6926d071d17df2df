"""The estimator's part in lockstep, while there is no estimate that a controller would answer."""

from __future__ import annotations

from std_msgs.msg import Empty

from inertial_nav.ros.common.names import STARTING
from inertial_nav.ros.common.node import Node
from inertial_nav.samples import Batch, Messages


class Starting:
    """Lets a simulator tell an estimator that needs more data from one that is behind."""

    def __init__(self, node: Node) -> None:
        self._outbox = node.outbox
        if node.clock.simulated:
            node.outbox.advertise(STARTING, Empty, 1)

    def answer(self, batch: Batch) -> None:
        if self._outbox.listeners(STARTING) and any(isinstance(each, Messages) for each in batch):
            self._outbox.publish(STARTING, Empty())
