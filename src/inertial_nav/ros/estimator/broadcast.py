"""The estimator's links on `/tf`, and a watch for other nodes that publish the same ones."""

from __future__ import annotations

import time
from collections import deque

from inertial_nav.findings import Finding
from inertial_nav.recordings import cdr
from inertial_nav.recordings.published import Outputs
from inertial_nav.ros.common import graph
from inertial_nav.ros.common.inbox import Queue, qos
from inertial_nav.ros.common.messages import TFMessage
from inertial_nav.ros.common.names import TF, TF_STATIC
from inertial_nav.ros.common.node import Node
from inertial_nav.samples import SECOND

_WATCHED = 50
_MEMORY = 3.0  # s without a rival's transform, after which the conflict is over


class Broadcast:
    """Publishes `map` to `odom` and `odom` to the robot, as far as the settings ask."""

    def __init__(self, node: Node, outputs: Outputs) -> None:
        self._node, self._outputs = node, outputs
        self._offset_ns = round(node.settings.output.tf_offset * SECOND)
        self._sent: deque[bytes] = deque(maxlen=4 * _WATCHED)
        self._heard: Queue | None = None
        self._yielded: Finding | None = None
        self._conflicts: dict[Finding, float] = {}  # and when each was last seen
        if self._children():
            node.outbox.advertise(TF, TFMessage)

    def send(self, stamp_ns: int) -> None:
        """Publish the links of the newest estimate, if anybody would hear them."""
        if self._node.outbox.listeners(TF) > (self._heard is not None):
            children = self._children()
            if links := [link for link in self._outputs.links() if link.child in children]:
                self._sent.append(cdr.encode_transforms(links, stamp_ns + self._offset_ns))
                self._node.outbox.publish(TF, self._sent[-1])

    def watch(self) -> list[Finding]:
        """Look for rivals, and return what holds now. Call it about once a second."""
        for child in self._children():
            if self._outputs.is_fixed(child):
                self._contest(TF_STATIC, child)
        if self._heard is not None:
            self._listen(self._heard)
        elif self._children() and TFMessage and len(graph.publishers(self._node, TF)) > 1:
            self._heard = self._node.inbox.subscribe(TF, TFMessage, qos(_WATCHED, False))
        since = time.monotonic() - _MEMORY
        conflicts = [finding for finding, seen in self._conflicts.items() if seen > since]
        return [self._yielded, *conflicts] if self._yielded else conflicts

    def _children(self) -> set[str]:
        frames, output = self._node.settings.frames, self._node.settings.output
        in_map = output.map_tf is not False and not self._yielded
        wanted = {frames.odom: in_map, self._outputs.root: output.odom_tf}
        return {child for child, on in wanted.items() if on}

    def _listen(self, queue: Queue) -> None:
        own, children = set(self._sent), self._children()
        for _, payload in queue.take():
            # A name is cheaper to find than to decode. The middleware may pad a message.
            named = any(child.encode() + b"\0" in payload for child in children)
            if named and not any(payload[: len(payload) - pad] in own for pad in range(4)):
                for link in cdr.decode_transforms(payload, 0):
                    if (child := link.child.lstrip("/")) in self._children():
                        self._contest(TF, child)

    def _contest(self, topic: str, child: str) -> None:
        settings = self._node.settings
        message = f"Another node publishes a transform to `{child}`"
        if child == settings.frames.odom and settings.output.map_tf is None:
            # For good: to take over from a localiser that pauses would make the robot jump.
            message += ", so this one leaves it out."
            self._yielded = Finding("tf_yielded", "info", topic, message)
            self._node.log(self._yielded)
            return
        key = "output.map_tf" if child == settings.frames.odom else "output.odom_tf"
        fix = f"Turn it off there, as in a wheel driver, or set `{key}` to false."
        finding = Finding("tf_conflict", "warning", topic, f"{message} too.", fix)
        if finding not in self._conflicts:
            self._node.log(finding)
        self._conflicts[finding] = time.monotonic()
