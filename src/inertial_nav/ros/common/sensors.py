"""The estimator's subscriptions: all that came on them, as one batch in the order of arrival."""

from __future__ import annotations

import time
from collections.abc import Sequence
from operator import itemgetter

from inertial_nav.findings import Finding
from inertial_nav.recordings import cdr
from inertial_nav.ros.common import graph
from inertial_nav.ros.common.inbox import PATIENCE, Queue, qos
from inertial_nav.ros.common.messages import TFMessage, type_of
from inertial_nav.ros.common.names import TF_STATIC
from inertial_nav.ros.common.node import Node
from inertial_nav.samples import SECOND, Messages, StaticTransform


class Sensors:
    """Subscribes to sensors and `/tf_static`, and tells why a topic has not been heard."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._wanted: dict[str, Sequence[str]] = {}
        self._waking: set[str] = set()
        self._queues: dict[str, Queue] = {}
        self._kinds: dict[str, str] = {}
        self._taken: list[tuple[int, str, bytes]] = []
        self._held: list[tuple[int, str, bytes]] = []
        #: When the last message of each topic was received, by the system's clock.
        self.received_ns: dict[str, int] = {}
        #: Every fixed link so far, by its child.
        self.links: dict[str, StaticTransform] = {}
        if node.has_tf():
            profile = qos(100, latched=True)
            self._queues[TF_STATIC] = node.inbox.subscribe(TF_STATIC, TFMessage, profile)

    def want(self, topic: str, kinds: Sequence[str], wakes: bool = False) -> None:
        """Read `topic`, which holds one of `kinds`. Where that leaves a doubt, see `connect`."""
        self._wanted.setdefault(topic, kinds)
        if wakes:
            self._waking.add(topic)
        if len(kinds) == 1:
            self._subscribe(topic, kinds[0])

    def drop(self, topic: str) -> None:
        """Stop reading a topic that does not wake the node."""
        self._wanted.pop(topic, None)
        self._held = [item for item in self._held if item[1] != topic]
        self._taken = [item for item in self._taken if item[1] != topic]
        if queue := self._queues.pop(topic, None):
            self._node.destroy_subscription(queue.subscription)

    def connect(self) -> None:
        """Subscribe to the wanted topics whose publishers have by now shown their kind."""
        for topic in self._wanted.keys() - self._queues.keys():
            offered = {
                graph.kind_of(each.topic_type) for each in graph.publishers(self._node, topic)
            }
            for kind in self._wanted[topic]:
                if kind in offered:
                    self._subscribe(topic, kind)

    def wait(self, seconds: float = PATIENCE, not_before_ns: int = 0) -> None:
        """Block until a waking topic has a message that was received at the system time
        `not_before_ns` or later, but for no more than `seconds` after that time."""
        nap = (not_before_ns - time.time_ns()) / SECOND
        if not self._node.clock.running:
            time.sleep(PATIENCE)
        elif nap > 0:
            time.sleep(min(nap, PATIENCE))
            if nap < PATIENCE and max(map(self._take, self._waking), default=0) < not_before_ns:
                self._node.inbox.wait(seconds)
        elif not self._held:
            self._node.inbox.wait(seconds)

    def batch(self) -> list[Messages | StaticTransform]:
        """What has been received since the last call. Nothing, until the clock runs."""
        clock = self._node.clock
        if not clock.running:
            return []
        # What comes while the queues are read waits for the next batch, lest it overtake a message
        # in a queue that was read before.
        cut = time.time_ns()
        for topic in self._queues:
            self._take(topic)
        ready = self._held + [item for item in self._taken if item[0] <= cut]
        self._held, self._taken = [item for item in self._taken if item[0] > cut], []
        clock.now_ns()

        batch: list[Messages | StaticTransform] = []
        by_topic: dict[str, tuple[list[bytes], list[int]]] = {}
        for received, topic, payload in sorted(ready, key=itemgetter(0)):
            arrival = clock.arrival_ns(received)
            if topic == TF_STATIC:
                links = cdr.decode_transforms(payload, arrival)
                self.links |= {link.child: link for link in links}
                batch += links
            else:
                payloads, arrivals = by_topic.setdefault(topic, ([], []))
                payloads.append(payload)
                arrivals.append(arrival)
        for topic, (payloads, arrivals) in by_topic.items():
            batch += cdr.decode(topic, self._kinds[topic], payloads, arrivals)
        return batch

    def awaited(self) -> list[Finding]:
        """For each topic that has never been heard, the likely cause."""
        reliable = self._node.settings.qos.reliable
        return [
            graph.why_silent(self._node, topic, kinds, reliable)
            for topic, kinds in self._wanted.items()
            if topic not in self.received_ns
        ]

    def _take(self, topic: str) -> int:
        """Empty a queue, for the next batch. Returns when its last message was received."""
        if taken := self._queues[topic].take():
            self._taken += [(received, topic, payload) for received, payload in taken]
            self.received_ns[topic] = taken[-1][0]
        return self.received_ns.get(topic, 0)

    def _subscribe(self, topic: str, kind: str) -> None:
        if topic not in self._queues:
            wanted = self._node.settings.qos
            self._kinds[topic] = kind
            self._queues[topic] = self._node.inbox.subscribe(
                topic, type_of(kind), qos(wanted.depth, wanted.reliable), topic in self._waking
            )
