"""What one file contributes to the settings, and how one layer covers another."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from inertial_nav.errors import InputError
from inertial_nav.settings.values import nearest, shown
from inertial_nav.settings.writer import flatten, to_mapping
from inertial_nav.settings.yaml_reader import MAX_DEPTH, Word, place_of

PARAMETERS = "ros__parameters"

#: Parameters that every ROS node has, and that ROS itself reads.
ROS_OWN = ("use_sim_time", "qos_overrides", "start_type_description_service")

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
        if dataclasses.is_dataclass(value):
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


def layer_of(document: Any, source: str, sections: Collection[str]) -> dict[str, Any]:
    """The settings in a ROS parameter file, a Kalibr `imu.yaml`, or a bare mapping of them."""
    if document is None:
        return {}
    if not isinstance(document, dict):
        raise InputError(f"{source} holds no settings: expected lines of `name: value`.")
    blocks = dict(node_blocks(document))
    if blocks:
        return _our_blocks(blocks, source, sections)
    imu = document["imu0"] if list(document)[:1] == ["imu0"] else document
    if isinstance(imu, dict) and _KALIBR_NOISE & set(imu):
        return _from_kalibr(imu)
    for key in document:
        if key.startswith("/"):
            raise InputError(f"{place_of(key)}`{key}` needs `{PARAMETERS}:` beneath it, indented.")
    return nested(document)


def node_blocks(document: Mapping[str, Any], node: str = "") -> Iterator[tuple[str, Any]]:
    """Each node's full name and parameters, from a ROS parameter file."""
    strays = []
    found = False
    for key, value in document.items():
        blocks: list[tuple[str, Any]] = []
        if key == PARAMETERS:
            if not isinstance(value, dict | None):
                raise InputError(f"{place_of(key)}`{key}` needs `name: value` lines beneath it.")
            blocks = [(node or "/**", value or {})]
        elif "param" in key.lower() and nearest(key, [PARAMETERS], 0.85):
            raise InputError(f"{place_of(key)}`{key}` must be `{PARAMETERS}`: two underscores.")
        elif isinstance(value, dict):
            blocks = list(node_blocks(value, f"{node}/{key.strip('/')}"))
        strays += [] if blocks else [key]
        found = found or bool(blocks)
        yield from blocks
    if found and strays:
        raise InputError(
            f"{place_of(strays[0])}{shown(strays[0])} is outside `{PARAMETERS}`. "
            "Indent it beneath that line."
        )


def _our_blocks(blocks: dict[str, Any], source: str, sections: Collection[str]) -> dict[str, Any]:
    """Join the blocks that are meant for this package, whatever its nodes have been named."""
    layers = {node: nested(block) for node, block in blocks.items()}
    ours = [node for node in layers if _resembles_ours(layers[node], sections)]
    if not any(key not in ROS_OWN for node in ours for key in layers[node]):
        ours = list(layers)  # so that the first key which we do not know is named
    result: dict[str, Any] = {}
    setters: dict[str, tuple[str, Any]] = {}
    for node in sorted(ours, key=lambda name: not name.endswith("*")):
        cover(result, layers[node])
        for key, value in flatten({} if node.endswith("*") else layers[node]).items():
            other, earlier = setters.setdefault(key, (node, value))
            if earlier != value and key.partition(".")[0] not in ROS_OWN:
                raise InputError(
                    f"{source} gives `{key}` one value for {other} and another for {node}. "
                    "Give each its own file."
                )
    return result


def _resembles_ours(layer: Mapping[str, Any], sections: Collection[str]) -> bool:
    keys = [key for key in layer if key not in ROS_OWN]
    return 2 * sum(nearest(key, sections, 0.8) is not None for key in keys) >= len(keys)


def _from_kalibr(imu: Mapping[str, Any]) -> dict[str, Any]:
    section = {key: value for key, value in imu.items() if key not in _KALIBR_UNUSED}
    if "rostopic" in section:
        section["preferred_topic"] = section.pop("rostopic")
    return nested({"imu": section})
