"""The blocks of a ROS parameter file: which of them are for a node, and which keys are ours."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_origin

from inertial_nav.errors import InputError
from inertial_nav.settings.builder import all_keys, classes_of, declared
from inertial_nav.settings.root import Settings
from inertial_nav.settings.values import nearest, shown
from inertial_nav.settings.yaml_reader import Flaw, place_of

PARAMETERS = "ros__parameters"

#: Parameters that every ROS node has, and that ROS itself reads.
ROS_OWN = ("use_sim_time", "qos_overrides", "start_type_description_service")
#: Parameters of our nodes that a file in `config` cannot hold.
NODE_OWN = ("config", "frame_prefix")
_NEAR = 0.8


@dataclass(frozen=True)
class Block:
    """The parameters beneath one node's full name, which may have wildcards."""

    node: str
    parameters: Mapping[str, Any]

    @property
    def is_shared(self) -> bool:
        """Whether it is for nodes of any name."""
        return self.node.endswith("*")

    @property
    def namespace(self) -> str:
        return self.node.rpartition("/")[0]

    @property
    def resembles_ours(self) -> bool:
        keys = [key for key in self.parameters if _head(key) not in ROS_OWN]
        ours = sum(is_ours(key, self.parameters[key]) for key in keys)
        return ours > 0 and (self.is_shared or 2 * ours >= len(keys))

    def addresses(self, node: str) -> bool:
        """Whether rcl would give it to the node with that full name."""
        expression = re.escape(self.node).replace(r"/\*\*", "(/.+)?").replace(r"\*", "[^/]+")
        return re.fullmatch(expression, node) is not None

    def lies_above(self, node: str) -> bool:
        """Whether it is in that node's namespace, or in one further up."""
        return Block(f"{self.namespace}/**", {}).addresses(node)


def node_blocks(document: Mapping[str, Any], node: str = "") -> Iterator[Block]:
    """The blocks of a ROS parameter file, in the order in which rcl applies them."""
    strays = []
    found = False
    for key, given in document.items():
        blocks: list[Block] = []
        for value in given.values if isinstance(given, Flaw) else [given]:
            if key == PARAMETERS:
                if not isinstance(value, dict | None):
                    raise InputError(
                        f"{place_of(key)}`{key}` needs `name: value` lines beneath it."
                    )
                blocks.append(Block(node or "/**", value or {}))
            elif "param" in key.lower() and nearest(key, [PARAMETERS], 0.85):
                raise InputError(f"{place_of(key)}`{key}` must be `{PARAMETERS}`: two underscores.")
            elif isinstance(value, dict):
                blocks += node_blocks(value, f"{node}/{key.strip('/')}")
        strays += [] if blocks else [key]
        found = found or bool(blocks)
        yield from blocks
    if found and strays:
        raise InputError(
            f"{place_of(strays[0])}{shown(strays[0])} is outside `{PARAMETERS}`. "
            "Indent it beneath that line."
        )


def for_node(blocks: Sequence[Block], node: str, executable: str) -> list[Block]:
    """Those that rcl would give a node.

    If none names it, those that would have before it was renamed or put in a namespace count too.
    """
    if any(block.addresses(node) and not block.is_shared for block in blocks):
        return [block for block in blocks if block.addresses(node)]
    names = (node.rpartition("/")[2], executable)
    return [
        block
        for block in blocks
        if block.addresses(node)
        or (block.node.rpartition("/")[2] in names and block.lies_above(node))
    ]


def our_keys(
    parameters: Mapping[str, Any], alone: bool, also: Sequence[str] = ()
) -> dict[str, Any]:
    """Of parameters that go to nodes of any name, those that are ours or slips for ours.

    Where they seem to be for this package `alone`, so is each that has the name of a section, or
    of a setting that has slipped out from under its section. `also` are further names of ours.
    """
    names = {key.rpartition(".")[2] for key in all_keys(Settings)} if alone else set()
    return {
        key: value
        for key, value in parameters.items()
        if _head(key) in names or _head(key) in ROS_OWN or is_ours(key, value, also)
    }


def is_ours(key: str, value: Any, also: Sequence[str] = ()) -> bool:
    """Whether a parameter is like one of ours, in its name and in what lies beneath that."""
    head, _, rest = key.partition(".")
    match = nearest(head, [*declared(Settings), "preset", *also], _NEAR)
    if match not in declared(Settings):
        return match is not None
    if isinstance(value, Flaw):
        return any(is_ours(key, each) for each in value.values)
    beneath = {rest: value} if rest else value
    if not isinstance(beneath, Mapping):
        return beneath in (None, "none") and head == match
    section = declared(Settings)[match][1]
    if get_origin(section) is dict:  # whose entries the user names
        return any(
            "." in name or isinstance(each, Mapping | Flaw | None) for name, each in beneath.items()
        )
    known = [name for cls in classes_of(section) for name in declared(cls)]
    return any(nearest(_head(name), known, 0.7) for name in beneath)


def _head(key: str) -> str:
    return key.partition(".")[0]
