"""Settings from a node's command line: `-p` and `--params-file`, as ROS has them.

They are read here and kept from rcl, whose parser refuses `[0, 0.1, 0]` and `[x, y]`, and ignores a
file in silence once the node has been renamed.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from inertial_nav.errors import InputError
from inertial_nav.settings.builder import declared
from inertial_nav.settings.layers import ROS_OWN, cover, layer_of, nested, node_blocks
from inertial_nav.settings.loader import load
from inertial_nav.settings.root import Settings
from inertial_nav.settings.values import Unfit, convert, shown
from inertial_nav.settings.yaml_reader import parse_yaml, read_yaml

_FILE = "--params-file"
_FLAGS = ("-p", "--param", _FILE)


@dataclass(frozen=True)
class Given:
    """What the command line says to one node."""

    settings: Settings
    configs: list[str]
    use_sim_time: bool


def split(argv: Sequence[str]) -> tuple[list[str], list[tuple[str, str]]]:
    """The words that are for rcl, and each flag that sets parameters with its value."""
    words = iter(argv)
    rest, flags, for_ros = [next(words)], [], False
    for word in words:
        for_ros = word == "--ros-args" or (for_ros and word != "--")
        if for_ros and word in _FLAGS:
            flags.append((word, next(words, "")))
        elif for_ros or word == "--":
            rest.append(word)
        else:
            raise InputError(
                f"{shown(word)} is no argument of a node. "
                "Settings go like this: --ros-args -p config:=wheeled -p output.rate:=100"
            )
    return rest, flags


def read(flags: Sequence[tuple[str, str]], node: str) -> Given:
    """The settings of the node with the full name `node`: its `config`, then the flags in turn."""
    overrides: dict[str, Any] = {}
    for flag, value in flags:
        cover(overrides, _file(value, node) if flag == _FILE else _assignment(value, node))
    config = overrides.pop("config", None) or []
    names = config if isinstance(config, list) else str(config).split(",")
    configs = [str(name).strip() for name in names if str(name).strip()]
    try:
        use_sim_time = convert(overrides.get("use_sim_time", False), bool)
    except Unfit as error:
        raise InputError(f"`use_sim_time` {error}") from None
    return Given(load(configs, overrides), configs, use_sim_time)


def _assignment(rule: str, node: str) -> dict[str, Any]:
    name, sign, value = rule.partition(":=")
    if not sign:
        raise InputError(f"-p takes NAME:=VALUE, not {shown(rule)}.")
    addressee, _, name = name.rpartition(":")
    if addressee not in ("", node.rpartition("/")[2]):
        return {}
    return nested({name: parse_yaml(value, f"-p {name}")})


def _file(path: str, node: str) -> dict[str, Any]:
    """The blocks that are addressed to `node`; failing any, all that are meant for this package."""
    document = read_yaml(path)
    layer: dict[str, Any] = {}
    for pattern, block in node_blocks(document) if isinstance(document, dict) else ():
        expression = re.escape(pattern).replace(r"/\*\*", "(/.+)?").replace(r"\*", "[^/]+")
        if re.fullmatch(expression, node):
            cover(layer, nested(block))
    if layer.keys() - set(ROS_OWN):
        return layer
    return layer_of(document, path, [*declared(Settings), "preset", "config"]) | layer
