"""The estimator's links on `/tf`, and a watch for other nodes that publish the same ones."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from inertial_nav.findings import Finding
from inertial_nav.recordings import cdr
from inertial_nav.ros.common import graph
from inertial_nav.ros.common.inbox import Queue, qos
from inertial_nav.ros.common.messages import TFMessage
from inertial_nav.ros.common.names import TF
from inertial_nav.ros.common.node import Node
from inertial_nav.samples import SECOND, StaticTransform

_WATCHED = 50


class Broadcast:
    """Publishes `map` to `odom` and `odom` to the base, as far as the settings ask."""

    def __init__(self, node: Node) -> None:
        self._node = node
        frames, output = node.settings.frames, node.settings.output
        self._offset_ns = round(output.tf_offset * SECOND)
        wanted = {frames.odom: output.map_tf is not False, frames.base: output.odom_tf}
        self._children = {child for child, on in wanted.items() if on}
        self._sent: deque[bytes] = deque(maxlen=4 * _WATCHED)
        self._heard: Queue | None = None
        self.findings: dict[str, Finding] = {}
        if self._children:
            node.outbox.advertise(TF, TFMessage)

    @property
    def wanted(self) -> bool:
        """Whether anybody would hear `send`."""
        return self._node.outbox.listeners(TF) > (self._heard is not None)

    def send(self, links: Sequence[StaticTransform], stamp_ns: int) -> None:
        if links := [link for link in links if link.child in self._children]:
            self._sent.append(cdr.encode_transforms(links, stamp_ns + self._offset_ns))
            self._node.outbox.publish(TF, self._sent[-1])

    def watch(self) -> None:
        """Look at the latest on `/tf`, if others publish there. Call it about once a second."""
        if self._heard is None:
            if self._children and TFMessage and len(graph.publishers(self._node, TF)) > 1:
                self._heard = self._node.inbox.subscribe(TF, TFMessage, qos(_WATCHED, False))
            return
        own = set(self._sent)
        for _, payload in self._heard.take():
            # A name is cheaper to find than to decode. The middleware may pad a message.
            named = any(child.encode() + b"\0" in payload for child in self._children)
            if named and not any(payload[: len(payload) - pad] in own for pad in range(4)):
                for link in cdr.decode_transforms(payload, 0):
                    self._contest(link.parent, link.child.lstrip("/"))

    def _contest(self, parent: str, child: str) -> None:
        if child not in self._children:
            return
        settings = self._node.settings
        key = "output.map_tf" if child == settings.frames.odom else "output.odom_tf"
        message = f"Another node publishes the transform from `{parent}` to `{child}`"
        if child == settings.frames.odom and settings.output.map_tf is None:
            self._children.remove(child)
            finding = Finding("tf_yielded", "info", TF, f"{message}, so this one leaves it out.")
        else:
            fix = f"Turn it off there, as in a wheel driver, or set `{key}` to false."
            finding = Finding("tf_conflict", "warning", TF, f"{message} too.", fix)
        if child not in self.findings:
            self.findings[child] = finding
            self._node.log(finding)
