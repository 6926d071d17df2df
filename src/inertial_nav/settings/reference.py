"""The tables of `docs/settings.md`, from the schema.

`python -m inertial_nav.settings.reference docs/settings.md` rewrites all that follows `MARKER`.
"""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Iterator
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin

from inertial_nav.settings.builder import classes_of, declared, default_of, type_names
from inertial_nav.settings.root import Settings
from inertial_nav.settings.values import options
from inertial_nav.settings.writer import literal

MARKER = "<!-- Below is generated: python -m inertial_nav.settings.reference docs/settings.md -->"

_HEADER = ("| Setting | Takes | Default | Unit | Effect |", "| --- | --- | --- | --- | --- |")
_WORDS = {bool: "true or false", int: "integer", float: "number", str: "text"}
_PLURALS = {bool: "booleans", int: "integers", float: "numbers", str: "texts"}
_BOUNDS = {"above": ">", "least": "≥", "most": "≤"}


def regenerated(page: str) -> str:
    """`page` with current tables after its marker."""
    lines = [page.partition(MARKER)[0] + MARKER, *_body([Settings], "", None)]
    return "\n".join(lines) + "\n"


def _section(path: str, effect: str, annotation: Any, default: Any) -> Iterator[str]:
    if get_origin(annotation) is dict:
        path, default = f"{path}.NAME", None
    classes = classes_of(annotation)
    if len(classes) > 1 and type(default) in classes:
        effect += f" Its `type` is `{default.type}` unless given."
    yield from ("", f"{'###' if '.' in path.removesuffix('.NAME') else '##'} `{path}`", "", effect)
    yield from _body(classes, f"{path}.", default)


def _body(classes: list[Any], prefix: str, default: Any) -> Iterator[str]:
    """What all of `classes` share, then what each has of its own, then their sections."""
    rows = {cls: _rows(cls, default, len(classes) > 1) for cls in classes}
    common = [row for row in rows[classes[0]] if all(row in each for each in rows.values())]
    yield from _table(common)
    for cls in classes if len(classes) > 1 else ():
        about = declared(cls)["type"][0].metadata["effect"]
        yield from ("", f"**`type: {' | '.join(type_names(cls))}`.** {about}")
        yield from _table([row for row in rows[cls] if row not in common])
    sections = {
        (name, str(annotation)): (item, annotation, cls)
        for cls in classes
        for name, (item, annotation) in declared(cls).items()
        if classes_of(annotation)
    }
    for item, annotation, cls in sections.values():
        usual = _default(item, cls, default)
        yield from _section(prefix + item.name, item.metadata["effect"], annotation, usual)


def _table(rows: list[str]) -> list[str]:
    return ["", *_HEADER, *rows] if rows else []


def _default(item: dataclasses.Field[Any], cls: Any, section: Any) -> Any:
    return getattr(section, item.name) if type(section) is cls else default_of(item)


def _rows(cls: Any, section: Any, in_union: bool) -> list[str]:
    rows = []
    for name, (item, annotation) in declared(cls).items():
        if classes_of(annotation) or (in_union and name == "type"):
            continue
        default, about = _default(item, cls, section), item.metadata
        bounds = [
            f"{sign} {about[key]:g}" for key, sign in _BOUNDS.items() if about.get(key) is not None
        ]
        takes = ", ".join([_takes(annotation), *bounds])
        cells = (f"`{name}`", takes, _shown(default), about.get("unit", ""), about["effect"])
        rows.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return rows


def _shown(default: Any) -> str:
    if default is dataclasses.MISSING:
        return "required"
    if default is None or default in ("", ()):
        return ""
    return "`" + literal(default).replace('"', "") + "`"


def _takes(annotation: Any, words: dict[Any, str] = _WORDS) -> str:
    kinds = [kind for kind in options(annotation) if kind is not NoneType]
    if len(kinds) > 1:
        return " or ".join(_takes(kind, words) for kind in kinds)
    arguments = get_args(kinds[0])
    if get_origin(kinds[0]) is Literal:
        return ", ".join(f"`{choice}`" for choice in arguments)
    if get_origin(kinds[0]) is tuple:
        count = "list of" if arguments[-1] is Ellipsis else len(arguments)
        return f"{count} {_takes(arguments[0], _PLURALS)}"
    return words[kinds[0]]


if __name__ == "__main__":
    file = Path(sys.argv[1])
    file.write_text(regenerated(file.read_text("utf-8")), "utf-8")
