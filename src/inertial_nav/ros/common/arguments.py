"""Settings from a node's command line: `-p` and `--params-file`, as ROS has them.

They are read here and kept from rcl, whose parser refuses `[0, 0.1, 0]` and `[x, y]`, and ignores a
file in silence once the node has been renamed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.settings.blocks import NODE_OWN, our_keys
from inertial_nav.settings.builder import declared
from inertial_nav.settings.layers import Addressee, cover, layer_of, nested
from inertial_nav.settings.loader import load_for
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
    findings: list[Finding]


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


def read(flags: Sequence[tuple[str, str]], node: str, executable: str = "estimator_node") -> Given:
    """The settings of the node with the full name `node`: its `config`, then the flags in turn."""
    addressee = Addressee(node, executable)
    overrides: dict[str, Any] = {}
    for flag, value in flags:
        if flag == _FILE:
            document = read_yaml(value, lenient=True)
            cover(overrides, layer_of(document, value, addressee, dedicated=False))
        else:
            cover(overrides, _assignment(value, addressee))
    config = overrides.pop("config", None) or []
    names = config if isinstance(config, list) else str(config).split(",")
    configs = [str(name).strip() for name in names if str(name).strip()]
    use_sim_time = _converted("use_sim_time", overrides.get("use_sim_time", False), bool)
    prefix = _converted("frame_prefix", overrides.pop("frame_prefix", ""), str).lstrip("/")
    settings = load_for(addressee, configs, overrides)
    own = {"odom": settings.frames.odom, "base": settings.frames.base}
    own = {key: prefix + name.removeprefix(prefix) for key, name in own.items()}
    settings = replace(settings, frames=replace(settings.frames, **own))
    return Given(settings, configs, use_sim_time, addressee.findings)


def _converted(name: str, value: Any, kind: type) -> Any:
    try:
        return convert(value, kind)
    except Unfit as error:
        raise InputError(f"`{name}` {error}") from None


def _assignment(rule: str, addressee: Addressee) -> dict[str, Any]:
    """One `-p`. A launch file's `SetParameter` gives these to all its nodes."""
    name, sign, text = rule.partition(":=")
    if not sign:
        raise InputError(f"-p takes NAME:=VALUE, not {shown(rule)}.")
    node, _, name = name.rpartition(":")
    if node not in ("", addressee.node.rpartition("/")[2]):
        return {}
    section = name.partition(".")[0] in declared(Settings) and ("." in name or "{" in text)
    if node or section or our_keys({name: text}, alone=False, also=NODE_OWN):
        return nested({name: parse_yaml(text, f"-p {name}")})
    message = f"{shown(name)} is not a setting, so it is taken to be meant for another node."
    addressee.findings.append(Finding("settings_unread", "info", "", message))
    return {}
