"""The nodes in a robot_localization file, and an account of which parameters have been used."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from inertial_nav.errors import InputError
from inertial_nav.settings.blocks import node_blocks
from inertial_nav.settings.values import Unfit, check_bounds, convert
from inertial_nav.settings.yaml_reader import place_of, read_yaml, sound

_INPUT = re.compile(r"(odom|pose|twist|imu)\d+")
_NAVSAT = {"magnetic_declination_radians", "yaw_offset", "wait_for_datum", "datum", "zero_altitude"}


@dataclass(frozen=True)
class Remark:
    """Something that was not carried over, or not quite as it was."""

    setting: str  #: the node and its parameter
    reason: str
    carried: bool  #: in another form


@dataclass
class Source:
    """One node's parameters."""

    name: str
    parameters: Mapping[str, Any]
    remarks: list[Remark]
    _used: set[str] = field(default_factory=set)

    def __contains__(self, key: str) -> bool:
        return key in self.parameters

    def take(self, key: str, kind: Any, default: Any = None) -> Any:
        """A parameter as `kind`, which then counts as carried over."""
        if key not in self:
            return default
        self._used.add(key)
        given = sound(self.parameters[key])
        try:
            value = convert(given, kind)
            check_bounds(value, {}, float("inf"))
        except Unfit as error:
            raise self.error(key, str(error)) from None
        return value

    def error(self, key: str, complaint: str) -> InputError:
        written = next(each for each in self.parameters if each == key)
        return InputError(f"{place_of(written)}`{key}` {complaint}")

    def lose(self, key: str, reason: str) -> None:
        self._remark(key, reason, False)

    def alter(self, key: str, reason: str) -> None:
        self._remark(key, reason, True)

    def _remark(self, key: str, reason: str, carried: bool) -> None:
        self._used.add(key)
        self.remarks.append(Remark(f"{self.name} {key}".strip(), reason, carried))

    def unused(self) -> list[str]:
        return [key for key in self.parameters if key not in self._used]

    def inputs(self, kind: str) -> Iterator[str]:
        """`odom0`, `odom1` and so on. Like robot_localization, it stops at the first gap."""
        number = 0
        while f"{kind}{number}" in self:
            yield f"{kind}{number}"
            number += 1

    @property
    def is_filter(self) -> bool:
        return any(_INPUT.fullmatch(key) for key in self.parameters)

    @property
    def is_navsat(self) -> bool:
        return not self.is_filter and ("navsat" in self.name or bool(_NAVSAT & {*self.parameters}))


def read_sources(path: str | Path, remarks: list[Remark]) -> list[Source]:
    """The nodes of a ROS 2 parameter file, or of a ROS 1 one, which has no `ros__parameters`."""
    document = read_yaml(path, lenient=True)
    if not isinstance(document, dict):
        document = {}
    blocks: dict[str, Any] = {}
    for block in node_blocks(document):
        blocks.setdefault(block.node, {}).update(block.parameters)
    if not blocks:
        nested = all(isinstance(value, dict) for value in document.values())
        blocks = document if nested else {"": document}
    everywhere = blocks.pop("/**") if "/**" in blocks and len(blocks) > 1 else {}
    shared = Source("", everywhere, remarks)
    if shared.is_filter and not any(Source("", each, []).is_filter for each in blocks.values()):
        blocks, everywhere = {"": everywhere, **blocks}, {}
    sources = [
        Source(name.lstrip("/*"), {**everywhere, **block}, remarks)
        for name, block in blocks.items()
    ]
    if not any(source.is_filter or source.is_navsat for source in sources):
        raise InputError(
            f"{path} configures no robot_localization node: it has no `odom0`, `imu0`, `pose0` or "
            "`twist0`. Give the file that `ekf_node` or `ukf_node` is started with."
        )
    return sources
