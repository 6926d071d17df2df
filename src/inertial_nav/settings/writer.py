"""Settings as plain mappings, and as a ROS parameter file."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from inertial_nav.settings.builder import default_of

_BARE_KEY = re.compile(r"(?!(y|n|yes|no|on|off|true|false|null)$)[a-z_][\w.-]*", re.I | re.ASCII)


def to_mapping(settings: Any) -> dict[str, Any]:
    """Nested dicts and lists of plain values, each of which a ROS parameter can hold.

    ROS has no null and no empty list. They are left out where they are the default, and are
    otherwise written `"none"` and `""`.
    """
    usual = {}
    if not isinstance(settings, Mapping):
        fields = [item for item in dataclasses.fields(settings) if item.init]
        usual = {item.name: default_of(item) for item in fields}
        names = sorted(usual, key=lambda name: name != "type")
        settings = {name: getattr(settings, name) for name in names}
    result: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping) or dataclasses.is_dataclass(value):
            result[str(key)] = to_mapping(value)
            continue
        plain = _plain(value)
        if plain is not None and plain != []:
            result[str(key)] = plain
        elif key not in usual or _plain(usual[key]) != plain:
            result[str(key)] = "none" if plain is None else ""
    return result


def flatten(settings: Any) -> dict[str, Any]:
    """The values of `to_mapping` under dotted names, as ROS parameters have them."""
    return dict(_leaves(to_mapping(settings), ""))


def dump(settings: Any) -> str:
    """A ROS parameter file for every node, from settings or from a mapping of some of them."""
    lines = list(_lines(to_mapping(settings), "    "))
    return "\n".join(["/**:", "  ros__parameters:" + ("" if lines else " {}"), *lines, ""])


def literal(value: Any) -> str:
    """One value in a spelling that ROS and every YAML reader take for the same type."""
    if isinstance(value, list | tuple):
        # ROS refuses a list that mixes integers with other numbers.
        mixed = any(isinstance(item, float) for item in value)
        return f"[{', '.join(literal(float(item) if mixed else item) for item in value)}]"
    if isinstance(value, str):
        return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=math.inf).strip()
    if isinstance(value, float):
        text = repr(value).replace("inf", ".inf").replace("nan", ".nan")
        return text if "." in text else text.replace("e", ".0e")
    return str(value).lower()


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        items = [_plain(item) for item in value]
        return [each for item in items for each in (item if isinstance(item, list) else [item])]
    return str(value) if isinstance(value, str) else value


def _leaves(mapping: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in mapping.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _lines(mapping: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in mapping.items():
        name = key if _BARE_KEY.fullmatch(key) else literal(key)
        if not isinstance(value, Mapping):
            yield f"{indent}{name}: {literal(value)}"
        elif inner := list(_lines(value, indent + "  ")):
            yield f"{indent}{name}:"
            yield from inner
