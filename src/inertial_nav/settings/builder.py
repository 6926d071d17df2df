"""Nested mappings into the schema's dataclasses."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator, Mapping
from functools import cache
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

from inertial_nav.errors import InputError
from inertial_nav.settings.values import Unfit, check_bounds, convert, nearest, options, shown
from inertial_nav.settings.yaml_reader import place_of

_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,99}")


@cache
def declared(cls: Any) -> dict[str, tuple[dataclasses.Field[Any], Any]]:
    """The field and the type of each setting and section of a dataclass, by name."""
    hints = get_type_hints(cls)
    return {item.name: (item, hints[item.name]) for item in dataclasses.fields(cls) if item.init}


def classes_of(annotation: Any) -> list[Any]:
    """The dataclasses that a section, or each entry of a dict of them, can be. None for a value."""
    if get_origin(annotation) is dict:
        annotation = get_args(annotation)[1]
    return [option for option in options(annotation) if dataclasses.is_dataclass(option)]


def default_of(item: dataclasses.Field[Any]) -> Any:
    """A field's default, which is `MISSING` where it is required."""
    return item.default if item.default_factory is dataclasses.MISSING else item.default_factory()


def type_names(cls: Any) -> tuple[str, ...]:
    """The values of `type` that choose a class."""
    return get_args(declared(cls)["type"][1]) if "type" in declared(cls) else ()


def fill(cls: Any, mapping: Mapping[str, Any]) -> Any:
    """An instance of `cls`, or an `InputError` that names the file, line and key at fault."""
    return _Builder(cls).instance(cls, mapping, "", None, "")


def all_keys(cls: Any, prefix: str = "") -> Iterator[str]:
    """The dotted name of every section and setting of `cls`."""
    for name, (_, annotation) in declared(cls).items():
        yield prefix + name
        entry = "NAME." if get_origin(annotation) is dict else ""
        for inner in classes_of(annotation):
            yield from all_keys(inner, f"{prefix}{name}.{entry}")


class _Builder:
    def __init__(self, root: Any) -> None:
        self._root = root

    def instance(
        self, cls: Any, given: Mapping[str, Any], prefix: str, default: Any, key: str
    ) -> Any:
        known = declared(cls)
        values = {name: getattr(default, name) for name in known} if type(default) is cls else {}
        for name, value in given.items():
            if name not in known:
                raise self._unknown(cls, prefix, name)
            item, annotation = known[name]
            usual = values[name] if name in values else default_of(item)
            if get_origin(annotation) is dict:
                values[item.name] = self._entries(annotation, value, prefix + name, name)
            elif classes_of(annotation):
                values[item.name] = self._section(annotation, value, prefix + name, usual, name)
            else:
                try:
                    values[item.name] = convert(value, annotation)
                    check_bounds(values[item.name], item.metadata, usual)
                except Unfit as error:
                    first = value[0] if isinstance(value, list) and value else value
                    raise InputError(f"{place_of(first, name)}`{prefix}{name}` {error}") from None
        for name, (item, _) in known.items():
            if name not in values and default_of(item) is dataclasses.MISSING:
                effect = item.metadata.get("effect", "")
                raise InputError(f"{place_of(key)}`{prefix}{name}` is required. {effect}".strip())
        try:
            return cls(**values)
        except (InputError, ValueError) as error:
            where = f"in `{prefix[:-1]}`: " if prefix else ""
            raise InputError(f"{place_of(key)}{where}{error}") from None

    def _entries(self, annotation: Any, given: Any, path: str, key: str) -> dict[str, Any]:
        entries = {}
        for name, value in _mapping(given, path, key).items():
            if not _NAME.fullmatch(name):
                raise InputError(
                    f"{place_of(name)}{shown(name)} cannot name an entry of `{path}`. "
                    "Use letters, digits and underscores."
                )
            kind = get_args(annotation)[1]
            if classes_of(kind):
                entries[str(name)] = self._section(kind, value, f"{path}.{name}", None, name)
                continue
            try:
                entries[str(name)] = convert(value, kind)
            except Unfit as error:
                raise InputError(f"{place_of(value, name)}`{path}.{name}` {error}") from None
        return entries

    def _section(self, annotation: Any, given: Any, path: str, default: Any, key: str) -> Any:
        if NoneType in options(annotation) and (given is None or given == "none"):
            return None
        mapping = _mapping(given, path, key)
        cls = _choose(classes_of(annotation), mapping, path, default, key)
        return self.instance(cls, mapping, f"{path}.", default, key)

    def _unknown(self, cls: Any, prefix: str, name: str) -> InputError:
        known = declared(cls)
        elsewhere = [key for key in all_keys(self._root) if key.rpartition(".")[2] == name]
        match = nearest(name, known, 0.85 if elsewhere else 0.6)
        if match:
            cure = f"Did you mean `{prefix}{match}`?"
        elif "type" in known and type_names(cls):
            cure = f"The type `{type_names(cls)[0]}` has: {', '.join(known)}."
        elif elsewhere:
            cure = f"Did you mean `{elsewhere[0]}`? Check the indentation."
        else:
            cure = f"The settings here are: {', '.join(known)}."
        return InputError(f"{place_of(name)}{shown(prefix + name)} is not a setting. {cure}")


def _mapping(given: Any, path: str, key: str) -> Mapping[str, Any]:
    if given is None or isinstance(given, Mapping):
        return given or {}
    raise InputError(
        f"{place_of(given, key)}`{path}` is a section, not {shown(given)}. "
        "Put `name: value` lines beneath it, indented."
    )


def _choose(classes: list[Any], given: Mapping[str, Any], path: str, default: Any, key: str) -> Any:
    """The class that a section's `type` names; failing that, its default's or its own name's."""
    if len(classes) == 1:
        return classes[0]
    by_type = {name: cls for cls in classes for name in type_names(cls)}
    choices = ", ".join(by_type)
    if "type" in given:
        word = str(given["type"]).strip().casefold()
        if word in by_type:
            return by_type[word]
        match = nearest(word, by_type)
        guess = f" Did you mean `{match}`?" if match else ""
        raise InputError(
            f"{place_of(given['type'], key)}`{path}.type` must be one of {choices}, "
            f"not {shown(given['type'])}.{guess}"
        )
    if type(default) in classes:
        return type(default)
    implied = re.sub(r"_?\d+$", "", key)
    if implied in by_type:
        return by_type[implied]
    raise InputError(f"{place_of(key)}`{path}` needs a `type`: one of {choices}.")
