"""What the ROS graph has on offer, and why a topic on it may be silent."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rclpy.qos import ReliabilityPolicy

from inertial_nav.findings import Finding
from inertial_nav.recordings.cdr import TYPE_NAMES
from inertial_nav.ros.common.node import Node

_KINDS = {name: kind for kind, name in TYPE_NAMES.items()}


def kind_of(type_name: str) -> str | None:
    """The kind of sample that `package/msg/Name` is, if any."""
    return _KINDS.get(type_name)


def publishers(node: Node, topic: str) -> list[Any]:
    """The publishers of a topic, as the node names it."""
    return list(node.get_publishers_info_by_topic(node.resolve_topic_name(topic)))


def streams(node: Node) -> dict[str, str]:
    """The kind of sample on each topic that other nodes publish, by its full name."""
    own = node.outbox.topics()
    return {
        topic: _KINDS[name]
        for topic, names in node.get_topic_names_and_types()
        for name in names
        if name in _KINDS and topic not in own and node.count_publishers(topic)
    }


def nearby_streams(node: Node) -> dict[str, str]:
    """Those of `streams` that are in the node's namespace, by their relative names."""
    home = node.get_namespace().rstrip("/") + "/"
    return {
        topic.removeprefix(home): kind
        for topic, kind in streams(node).items()
        if topic.startswith(home)
    }


def alternatives(node: Node, kinds: Sequence[str]) -> str:
    """A sentence on where else `kinds` can be had."""
    others = sorted(topic for topic, kind in streams(node).items() if kind in kinds)
    if others:
        return f"Name or remap one of these instead: {', '.join(others)}."
    return "Start its driver, and check that ROS_DOMAIN_ID and the namespace are the same for both."


def why_silent(node: Node, topic: str, kinds: Sequence[str], reliable: bool = False) -> Finding:
    """What to say of a topic on which nothing has come."""
    name, found = node.resolve_topic_name(topic), publishers(node, topic)
    waiting = f"Waiting for {' or '.join(kinds)} messages"
    suited = [each for each in found if each.topic_type.rpartition("/")[2] in kinds]
    if not found:
        message = f"{waiting}, but nobody publishes this topic."
        return Finding("topic_unpublished", "warning", name, message, alternatives(node, kinds))
    if not suited:
        message = f"{waiting}, but this topic holds {found[0].topic_type}."
        return Finding("topic_type", "error", name, message, alternatives(node, kinds))
    best_effort = ReliabilityPolicy.BEST_EFFORT
    if reliable and all(each.qos_profile.reliability == best_effort for each in suited):
        message = f"{waiting}, but the publisher is best-effort and this subscription reliable."
        return Finding("topic_qos", "error", name, message, "Set `qos.reliable` to false.")
    message = f"{waiting}: `{suited[0].node_name}` announces them, but none has come."
    fix = "Look in that node's log. If it is on another computer, check the network and firewall."
    return Finding("topic_silent", "warning", name, message, fix)
