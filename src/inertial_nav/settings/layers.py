"""What one file contributes to the settings, and how one layer covers another."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.settings.blocks import (
    NODE_OWN,
    PARAMETERS,
    ROS_OWN,
    Block,
    for_node,
    node_blocks,
    our_keys,
)
from inertial_nav.settings.writer import flatten, to_mapping
from inertial_nav.settings.yaml_reader import MAX_DEPTH, Word, place_of, sound

_KALIBR_NOISE = {
    f"{sensor}_{figure}"
    for sensor in ("accelerometer", "gyroscope")
    for figure in ("noise_density", "random_walk")
}
# The rate is read from the stamps. The rest relate Kalibr's other IMUs to its first.
_KALIBR_UNUSED = ("update_rate", "model", "T_i_b", "time_offset")


def nested(mapping: Mapping[str, Any], depth: int = 0) -> dict[str, Any]:
    """A copy of `mapping` with its dotted keys and dataclasses made into nested dicts."""
    result: dict[str, Any] = {}
    for key, value in mapping.items():
        names = [Word.at(name, getattr(key, "place", "")) for name in str(key).split(".")]
        if depth + len(names) > MAX_DEPTH:
            raise InputError(f"{place_of(key)}nested deeper than the limit of {MAX_DEPTH} levels.")
        if dataclasses.is_dataclass(sound(value)):
            value = to_mapping(value)
        if isinstance(value, Mapping):
            value = nested(value, depth + len(names))
        for name in reversed(names):
            value = {name: value}
        cover(result, value)
    return result


def cover(lower: dict[str, Any], upper: Mapping[str, Any]) -> None:
    """Lay `upper` over `lower`, in place. A section whose `type` changes starts afresh."""
    for key, value in upper.items():
        below = lower.get(key)
        if not isinstance(value, Mapping):
            if value is not None or not isinstance(below, dict):
                lower[key] = value
            continue
        if not isinstance(below, dict) or _retyped(below, value):
            below = lower[key] = {}
        cover(below, value)


def _retyped(below: Mapping[str, Any], above: Mapping[str, Any]) -> bool:
    both = "type" in below and "type" in above
    return both and str(below["type"]).casefold() != str(above["type"]).casefold()


@dataclass(frozen=True)
class Addressee:
    """The node for which files are read.

    Attributes:
        node: Its full name.
        executable: Its name before any renaming.
        findings: What was passed over that might have been meant for it. Reading adds to it.
    """

    node: str
    executable: str
    findings: list[Finding] = field(default_factory=list)


def layer_of(
    document: Any, source: str, addressee: Addressee | None = None, dedicated: bool = True
) -> dict[str, Any]:
    """The settings in a ROS parameter file, a Kalibr `imu.yaml`, or a bare mapping of them.

    A `dedicated` file was given as settings of this package, and not to every node of a launch.
    """
    if document is None:
        return {}
    if not isinstance(sound(document), dict):
        raise InputError(f"{source} holds no settings: expected lines of `name: value`.")
    if blocks := list(node_blocks(document)):
        return _layer_of_blocks(blocks, source, addressee, dedicated)
    imu = document["imu0"] if list(document)[:1] == ["imu0"] else document
    if isinstance(imu, dict) and _KALIBR_NOISE & set(imu):
        return _from_kalibr(imu)
    for key in document:
        if key.startswith("/"):
            raise InputError(f"{place_of(key)}`{key}` needs `{PARAMETERS}:` beneath it, indented.")
    return nested(document)


def _layer_of_blocks(
    blocks: list[Block], source: str, addressee: Addressee | None, dedicated: bool
) -> dict[str, Any]:
    ours = [block for block in blocks if block.resembles_ours]
    if dedicated and not ours:  # the wrong file: its first key is then named
        return _joined([block.parameters for block in blocks])
    if addressee is None:
        taken = [block for block in blocks if block.is_shared or block in ours]
        _refuse_several_nodes(ours, source)
    else:
        taken = for_node(blocks, addressee.node, addressee.executable)
        if ours and not any(block in taken for block in ours):
            taken += _stand_ins(ours, source, addressee, dedicated)
    also = () if dedicated else NODE_OWN
    alone = dedicated and all(block.is_shared or block in ours for block in blocks)
    return _joined(
        [
            our_keys(block.parameters, alone, also) if block.is_shared else block.parameters
            for block in taken
        ]
    )


def _stand_ins(
    ours: list[Block], source: str, addressee: Addressee, dedicated: bool
) -> list[Block]:
    """What a node takes of a file in which all our settings are addressed to others."""
    if dedicated and len(ours) == 1 and ours[0].lies_above(addressee.node):
        return ours
    others = ", ".join(block.node for block in ours)
    message = f"{source} has settings for {others}, but none for {addressee.node}."
    fix = "If some are meant for it, put them under its name, or under `/**`."
    addressee.findings.append(Finding("settings_unread", "warning", "", message, fix))
    return []


def _refuse_several_nodes(blocks: list[Block], source: str) -> None:
    """Outside ROS there is no name to choose by, so the blocks must suit one robot."""
    cure = "Give each its own file."
    places = {block.namespace.partition("/*")[0]: block.node for block in blocks}
    for first, second in itertools.combinations(sorted(places), 2):
        if not second.startswith(f"{first}/"):
            raise InputError(
                f"{source} has settings for both {places[first]} and {places[second]}. {cure}"
            )
    setters: dict[str, tuple[str, Any]] = {}
    for block in blocks:
        for key, value in flatten({} if block.is_shared else nested(block.parameters)).items():
            other, earlier = setters.setdefault(key, (block.node, value))
            if earlier != value and other != block.node and key.partition(".")[0] not in ROS_OWN:
                raise InputError(
                    f"{source} gives `{key}` one value for {other} and another for {block.node}. "
                    f"{cure}"
                )


def _joined(mappings: list[Mapping[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for mapping in mappings:
        cover(result, nested(mapping))
    return result


def _from_kalibr(imu: Mapping[str, Any]) -> dict[str, Any]:
    section = {key: value for key, value in imu.items() if key not in _KALIBR_UNUSED}
    if "rostopic" in section:
        section["preferred_topic"] = section.pop("rostopic")
    return nested({"imu": section})
