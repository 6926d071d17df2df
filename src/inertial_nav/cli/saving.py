"""Saving a single file whole or not at all."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

from inertial_nav.errors import InputError
from inertial_nav.text import printable

_RECORDED = {".mcap", ".db3", ".bag", ".csv"}


def save(path: str | Path, text: str, inputs: Iterable[str | Path] = ()) -> None:
    """Replace `path` with `text`. What it held stays as `.bak`, or `.bak2` and so on."""
    path = Path(path)
    if path.is_file() and (path.suffix.lower() in _RECORDED or path.name == "metadata.yaml"):
        raise InputError(f"{path} is part of a recording. Name another file for the output.")
    target = Path(os.path.realpath(path))
    partial = target.parent / f".{target.name}.{os.getpid()}.partial"
    try:
        if path.exists() and not path.is_file():  # a pipe or a terminal
            path.write_text(text, encoding="utf-8", errors="replace")
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_text(text, encoding="utf-8", errors="replace")
            if target.exists() and (backup := _kept(target, partial.read_bytes())):
                given = any(Path(os.path.realpath(each)) == target for each in inputs)
                state = "was an input" if given else "was there already"
                print(f"{path} {state}; it is kept as {backup}.", file=sys.stderr)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Name a file that can be written."
        ) from error


def _kept(path: Path, new: bytes) -> Path | None:
    """A copy of `path` that replaces no earlier one. None if `new` is the same."""
    old, backup, number = path.read_bytes(), Path(f"{path}.bak"), 1
    if old == new:
        return None
    while os.path.lexists(backup):
        if backup.is_file() and backup.read_bytes() == old:
            return backup
        backup = Path(f"{path}.bak{(number := number + 1)}")
    shutil.copy2(path, backup)
    return backup


def commented(lines: Iterable[str]) -> str:
    """Text as YAML comments, whatever characters it holds."""
    return "".join(f"# {printable(line, ' ')}".rstrip() + "\n" for line in lines)
