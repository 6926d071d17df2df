"""Settings from presets, scenarios, files and overrides."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from inertial_nav.errors import InputError
from inertial_nav.resources import config_directory
from inertial_nav.settings.blocks import ROS_OWN
from inertial_nav.settings.builder import fill
from inertial_nav.settings.layers import Addressee, cover, layer_of, nested
from inertial_nav.settings.root import Settings
from inertial_nav.settings.values import nearest, shown
from inertial_nav.settings.writer import dump, flatten, to_mapping
from inertial_nav.settings.yaml_reader import place_of, read_yaml

__all__ = ["build", "dump", "flatten", "load", "shipped", "to_mapping", "updated"]

DEFAULT_PRESET = "handheld"


def load(
    configs: Sequence[str | Path] = (), overrides: Mapping[str, Any] | None = None
) -> Settings:
    """Settings from preset names, scenario names and files, then `overrides`. Later ones win.

    `overrides` may be nested or dotted. Where no preset or scenario is named, here or by a `preset`
    key, `handheld` lies beneath the rest, or `wheeled` if the vehicle is a rover.
    """
    return load_for(None, configs, overrides or {})


def load_for(
    addressee: Addressee | None, configs: Sequence[str | Path], overrides: Mapping[str, Any]
) -> Settings:
    """`load`, for a node: of each file, it takes the blocks that are addressed to it."""
    layers = [layer for config in configs for layer in _read(config, addressee)]
    layers += _with_preset(nested(overrides), False)
    mappings = [layer for layer, _ in layers]
    if not any(is_shipped for _, is_shipped in layers):
        mappings[:0] = (layer for layer, _ in _read(_implied_preset(mappings)))
    return _joined(mappings)


def build(mapping: Mapping[str, Any]) -> Settings:
    """Settings from one nested or dotted mapping, over the schema's defaults."""
    return _joined([layer for layer, _ in _with_preset(nested(mapping), False)])


def updated(settings: Settings, overrides: Mapping[str, Any]) -> Settings:
    """`settings` with nested or dotted `overrides`, checked as a file's would be."""
    layers = _with_preset(nested(overrides), False)
    return _joined([to_mapping(settings), *(layer for layer, _ in layers)])


def shipped(folder: str) -> dict[str, Path]:
    """The files of `presets` or `scenarios`, by name."""
    return {path.stem: path for path in sorted((config_directory() / folder).glob("*.yaml"))}


def _implied_preset(layers: Sequence[Mapping[str, Any]]) -> str:
    vehicle = _covered(layers).get("vehicle")
    is_rover = isinstance(vehicle, dict) and str(vehicle.get("type")).strip().lower() == "rover"
    return "wheeled" if is_rover else DEFAULT_PRESET


def _covered(layers: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    joined: dict[str, Any] = {}
    for layer in layers:
        cover(joined, layer)
    return joined


def _joined(layers: Sequence[Mapping[str, Any]]) -> Settings:
    joined = _covered(layers)
    return fill(Settings, {key: value for key, value in joined.items() if key not in ROS_OWN})


def _read(
    config: str | Path, addressee: Addressee | None = None
) -> Iterator[tuple[dict[str, Any], bool]]:
    """The layers of one config from the bottom up, each with whether it is one of ours."""
    named = shipped("scenarios") | shipped("presets")
    path = named.get(str(config))
    if path is None and not os.path.exists(os.path.expanduser(config)):
        raise InputError(f"{shown(config)} is no file, preset or scenario. {_choices(str(config))}")
    file = path or os.path.expanduser(config)
    layer = layer_of(read_yaml(file, lenient=True), str(file), addressee)
    yield from _with_preset(layer, path is not None)


def _with_preset(layer: dict[str, Any], is_shipped: bool) -> Iterator[tuple[dict[str, Any], bool]]:
    preset = layer.pop("preset", None)
    if preset:
        name = str(preset).strip().lower()
        if name not in shipped("scenarios") | shipped("presets"):
            raise InputError(f"{place_of(preset)}{shown(preset)} is no preset. {_choices(name)}")
        yield from _read(name)
    yield layer, is_shipped


def _choices(word: str) -> str:
    presets, scenarios = shipped("presets"), shipped("scenarios")
    match = nearest(word, presets | scenarios)
    guess = f"Did you mean `{match}`? " if match else ""
    return f"{guess}Presets: {', '.join(presets)}. Scenarios: {', '.join(scenarios)}."
