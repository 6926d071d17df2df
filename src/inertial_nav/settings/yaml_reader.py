"""YAML as nested dicts and lists of `Word`s, within limits.

Scalars stay text until the schema says what they are. YAML's own guesses would make a string of
`1e-3`, a boolean of `off` and eight of `010`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from inertial_nav.errors import InputError
from inertial_nav.text import read_text

MAX_CHARACTERS = 1_000_000
MAX_DEPTH = 32
MAX_VALUES = 100_000  #: with every alias expanded

_NULLS = ("", "~", "null", "Null", "NULL")
_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}"
    # launch_ros tags the lists that it writes as Python tuples.
    for name in ("str", "int", "float", "bool", "null", "seq", "map", "python/tuple")
}


class Word(str):
    """A key or scalar that remembers its file and line."""

    place = ""

    @classmethod
    def at(cls, text: str, place: str) -> Word:
        word = cls(text)
        word.place = place
        return word


@dataclass(frozen=True)
class Flaw:
    """In place of a value that rcl would take and we refuse, but only if it is ours to read."""

    message: str
    values: list[Any]  #: all that was given under its key


def sound(value: Any) -> Any:
    """`value`, or `InputError` if it or an item of it is a `Flaw`."""
    if isinstance(value, Flaw):
        raise InputError(value.message)
    if isinstance(value, list):
        for item in value:
            sound(item)
    return value


def place_of(*things: object) -> str:
    """`"FILE, line N: "` for the first of `things` that came from a file, to start a message."""
    for thing in things:
        if isinstance(thing, Word) and thing.place:
            return f"{thing.place}: "
    return ""


def read_yaml(path: str | Path, lenient: bool = False) -> Any:
    """The one document in a file. None if it is empty.

    If `lenient`, a key that is given twice or a strange tag leaves a `Flaw` in it.
    """
    return parse_yaml(read_text(path, MAX_CHARACTERS), str(path), lenient)


def parse_yaml(text: str, source: str, lenient: bool = False) -> Any:
    """The one document in `text`, which messages call `source`."""
    # Pasting from a web page brings no-break and zero-width spaces; OpenCV writes `%YAML:1.0`.
    text = re.sub("[\u200b\ufeff]", "", re.sub("[\xa0\u202f]", " ", text))
    text = re.sub(r"\A%YAML:.*", "", text).rstrip("\x1a")
    try:
        events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return _Composer(events, source, lenient).document()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, source)) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{source} holds control characters. Save it as plain text.") from None


def _syntax_message(error: yaml.MarkedYAMLError, text: str, source: str) -> str:
    row = error.problem_mark.line if error.problem_mark else 0
    line = "".join(text.split("\n")[row : row + 1])
    cure = "Check the indentation, colons, brackets and quotes there and just above."
    if "\t" in line:
        cure = "The line has a tab: use spaces."
    elif line.lstrip().startswith("```"):
        cure = "Remove the Markdown fences around it."
    return f"{source}, line {row + 1}: not valid YAML ({error.problem}). {cure}"


class _Composer:
    """Builds values from the parser's events, so that a limit stops it before the harm is done."""

    def __init__(self, events: Iterator[Any], source: str, lenient: bool) -> None:
        self._events = events
        self._lenient = lenient
        self._source = source
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, its count and its height
        self._count = 0
        self._deepest = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, 0)
                if found is not None and value is not None:
                    raise self._error(event, "a second document starts. Remove the `---` above.")
                found = found if value is None else value
        return found

    def _place(self, event: Any) -> str:
        return f"{self._source}, line {event.start_mark.line + 1}"

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._place(event)}: {message}")

    def _flaw(self, event: Any, message: str, values: list[Any]) -> Flaw:
        if not self._lenient:
            raise self._error(event, message)
        return Flaw(str(self._error(event, message)), values)

    def _spend(self, event: Any, count: int, depth: int) -> None:
        self._count += count
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels.")
        if self._count > MAX_VALUES:
            raise self._error(
                event, f"more than the limit of {MAX_VALUES:,} values, with aliases expanded."
            )

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"`*{event.anchor}` names no finished anchor above it.")
            value, count, height = self._anchors[event.anchor]
            self._spend(event, count, depth + height)
            return value
        count, deepest, self._deepest = self._count, self._deepest, depth
        self._spend(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            null = not event.style and event.value in _NULLS
            value = None if null else Word.at(event.value, self._place(event))
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth + 1)
        if event.tag not in _TAGS:
            message = f"the tag `{event.tag}` is not supported. Write plain values."
            value = self._flaw(event, message, [value])
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - count, self._deepest - depth
        self._deepest = max(self._deepest, deepest)
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for event in self._children():
            key = self._value(event, depth)
            value = self._value(next(self._events), depth)
            if not isinstance(key, str):
                raise self._error(event, "a key must be a name.")
            if key == "<<":
                for other in value if isinstance(value, list) else [value]:
                    if not isinstance(other, dict):
                        raise self._error(event, "`<<` takes a mapping, or a list of them.")
                    inherited = {**other, **inherited}
            elif key in own and own[key] != value:
                earlier = own[key].values if isinstance(own[key], Flaw) else [own[key]]
                message = f"`{key}` is given twice. Join the two, or remove one."
                own[key] = self._flaw(event, message, [*earlier, value])
            else:
                own[key] = value
        return {**inherited, **own}
