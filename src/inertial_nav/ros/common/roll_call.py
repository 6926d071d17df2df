"""How the nodes of `demo` learn that all their topics have connected."""

from __future__ import annotations

from rclpy.node import Node
from std_msgs.msg import String

from inertial_nav.ros.common.inbox import Inbox, qos
from inertial_nav.ros.common.names import DEMO_NODES, RECORDER, ROLL_CALL
from inertial_nav.ros.common.outbox import Outbox

_MEMBERS = frozenset((*DEMO_NODES, RECORDER))


class RollCall:
    """Each node tells the others whom it has heard. It is held only where `ROLL_CALL` is remapped.

    DDS connects each pair of processes separately, at times a second or more after the rest, and
    what is published until then is lost. It connects a process's topics in the order in which they
    were made. So a node joins once it has made all its others, and whoever hears it here hears it
    on those too.
    """

    def __init__(self, node: Node, inbox: Inbox, outbox: Outbox) -> None:
        self._name, self._inbox, self._outbox = node.get_name(), inbox, outbox
        unmapped = node.resolve_topic_name(ROLL_CALL, only_expand=True)
        self._held = node.resolve_topic_name(ROLL_CALL) != unmapped
        self._heard: dict[str, list[str]] = {}  # by each node that this one has heard

    def join(self) -> None:
        if self._held:
            self._queue = self._inbox.subscribe(ROLL_CALL, String, qos(100, latched=True))
            self._outbox.advertise(ROLL_CALL, String, depth=1, latched=True)
            self._tell()

    def answer(self) -> None:
        """Read what the others have said, and tell them if one of them is new."""
        if self._held:
            known = len(self._heard)
            for message in self._queue.objects():
                name, *heard = message.data.split()
                self._heard[name] = heard
            if len(self._heard) > known:
                self._tell()

    def unconnected(self) -> list[str]:
        """The nodes that are not known to have heard all the others."""
        members = _MEMBERS if self._held else ()
        return sorted(name for name in members if not _MEMBERS.issubset(self._heard.get(name, ())))

    def _tell(self) -> None:
        self._outbox.publish(ROLL_CALL, String(data=" ".join([self._name, *self._heard])))
