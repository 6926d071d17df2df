"""How a table of text is laid out: its separator, its header, and where its rows begin."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from inertial_nav.errors import InputError
from inertial_nav.recordings.limits import MAX_LINE_LENGTH, MAX_TEXT_BYTES, MEBIBYTE
from inertial_nav.recordings.tables.columns import identify
from inertial_nav.text import open_text

_SEPARATORS = ("\t", ";", ",", "|", " ")
#: How many lines, blank ones aside, may come before the rows.
_PREAMBLE = 100
_NUMERIC = re.compile(r"\s*[-+−]?[.,]?\d")
_COMMENT = ("#", "%", "//")


class NoHeader(InputError):
    """No line names a time column."""


@dataclass(frozen=True)
class Layout:
    path: Path
    separator: str
    names: Sequence[str]
    first_line: int  #: the number of the first line that may be a row

    @property
    def title(self) -> str:
        """The file's name; with its folder's, in EuRoC's layout."""
        return "/".join(self.path.parts[-2 if self.path.name == "data.csv" else -1 :])

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells, less the empty cells past the last column."""
        width = len(self.names)
        for number, line in _lines(self.path):
            if number >= self.first_line and not line.startswith(_COMMENT):
                cells = split(line, self.separator)
                if len(cells) > width and not "".join(cells[width:]).strip():
                    del cells[width:]
                yield number, cells


def split(line: str, separator: str) -> list[str]:
    """The cells of a line. A space as the separator stands for any run of white space."""
    if '"' in line:
        text = line.strip() if separator == " " else line
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    return line.split(None if separator == " " else separator)


def find_layout(path: Path, names: Sequence[str] = ()) -> Layout:
    """The layout by the file's header; or, given `names`, by its first row of that many numbers."""
    lines = list(itertools.islice(_lines(path), _PREAMBLE))
    if not lines:
        raise NoHeader(f"{path} is empty.")
    if names:
        return _named_layout(path, lines, names)

    best: tuple[int, int, str, list[str]] | None = None
    for (position, (_, line)), separator in itertools.product(enumerate(lines), _SEPARATORS):
        cells = _trimmed(split(line.lstrip("#%/ "), separator))
        if len(cells) < 2 or any(_NUMERIC.fullmatch(cell) for cell in cells[:2]):
            continue
        if sum(bool(_NUMERIC.match(cell)) for cell in cells) * 2 >= len(cells):
            continue
        known = [column for index, cell in enumerate(cells) if (column := identify(index, cell))]
        # A line split at its spaces is more likely a title, so it counts for less.
        merit = len(known) * (1 if separator == " " else 2)
        if any(column.role == "time" for column in known) and (not best or merit > best[0]):
            best = merit, position, separator, cells
    if best is None:
        raise NoHeader(
            f"{path} has no header that names a time column, such as `t` or `timestamp`; line "
            f"{lines[0][0]} is {lines[0][1][:60]!r}. Add a header, or name the columns in "
            "`csv.columns`."
        )
    _, position, separator, header = best
    number = lines[position][0]
    following = split(lines[position + 1][1], separator) if position + 1 < len(lines) else []
    if _is_row_of_units(following, header, lines[position + 1 : position + 2]):
        units = [cell.strip(" ()[]-") for cell in following] + [""] * len(header)
        header = [f"{n} ({unit})" if unit else n for n, unit in zip(header, units, strict=False)]
        number = lines[position + 1][0]
    return Layout(path, separator, header, number + 1)


def _is_row_of_units(cells: list[str], header: list[str], line: list[tuple[int, str]]) -> bool:
    if not line or line[0][1].startswith(_COMMENT) or _trimmed(cells) == header:
        return False
    return len(cells) >= len(header) and not any(_NUMERIC.match(cell) for cell in cells)


def _named_layout(path: Path, lines: list[tuple[int, str]], names: Sequence[str]) -> Layout:
    for (number, line), separator in itertools.product(lines, _SEPARATORS):
        cells = _trimmed(split(line, separator))
        numbers = sum(bool(_NUMERIC.match(cell)) for cell in cells)
        if len(cells) == len(names) and numbers * 2 > len(cells) and not line.startswith(_COMMENT):
            return Layout(path, separator, names, number)
    raise InputError(
        f"{path} has no row of {len(names)} numbers ({' '.join(names)}); line {lines[-1][0]} is "
        f"{lines[-1][1][:80]!r}."
    )


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """The lines that hold anything but separators, with their numbers."""
    with open_text(path) as file:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise InputError(
                f"{path} is larger than the limit of {MAX_TEXT_BYTES // MEBIBYTE} MiB. Split it."
            )
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_LENGTH + 1), ""), 1):
            line = line.rstrip("\n\0\x1a").replace("\0", "\ufffd").lstrip("\ufeff")
            if len(line) > MAX_LINE_LENGTH:
                raise InputError(
                    f"{path}, line {number}, is longer than the limit of {MAX_LINE_LENGTH:,} "
                    "characters. A table has one row to a line."
                )
            if line.strip(' \t,;|"\xa0'):
                yield number, line
