"""The settings in force, shown as ROS parameters with the schema's descriptions."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from inertial_nav.settings.builder import declared
from inertial_nav.settings.loader import flatten
from inertial_nav.settings.root import Settings


def declare(
    node: Node, settings: Settings, sections: Collection[str], changeable: Collection[str]
) -> None:
    """Declare each setting in `sections`, read-only unless its section is `changeable`."""
    for name, value in flatten(settings).items():
        section = name.partition(".")[0]
        if section in sections:
            descriptor = ParameterDescriptor(
                description=_description(settings, name),
                read_only=section not in changeable,
                dynamic_typing=True,  # so that 2 is taken for 2.0
            )
            node.declare_parameter(name, value, descriptor)


def _description(owner: Any, name: str) -> str:
    *path, last = name.split(".")
    for key in path:
        owner = owner[key] if isinstance(owner, Mapping) else getattr(owner, key)
    if isinstance(owner, Mapping):
        return ""
    about = declared(owner.__class__)[last][0].metadata
    return about.get("effect", "") + (f" Unit: {about['unit']}." if about.get("unit") else "")
