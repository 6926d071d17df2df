"""Which of a file's first lines name its columns."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from inertial_nav.recordings.tables.columns import identify
from inertial_nav.recordings.tables.lines import RECEIPT, count_numbers, is_comment, split, trimmed

_RECEIVED = "received"


@dataclass(frozen=True)
class Header:
    names: list[str]
    separator: str
    first: int  #: the position of its first line among those searched
    last: int


def find(lines: Sequence[str], separators: Sequence[str]) -> Header | None:
    """The line, or pair of lines, in which the most names are understood."""
    header = max(_candidates(lines, separators), key=_merit, default=None)
    if header is None or not _merit(header)[0]:
        return None
    below = lines[header.last + 1] if header.last + 1 < len(lines) else ""
    cells = split(below, header.separator)
    worded = len(cells) >= len(header.names) and not count_numbers(cells)
    if not worded or is_comment(below) or trimmed(cells) == header.names:
        return header
    units = (cell.strip(" ()[]-") for cell in cells)
    names = [f"{n} ({unit})" if unit else n for n, unit in zip(header.names, units, strict=False)]
    return replace(header, names=names, last=header.last + 1)


def _candidates(lines: Sequence[str], separators: Sequence[str]) -> Iterator[Header]:
    for (position, line), separator in itertools.product(enumerate(lines), separators):
        if names := _names(line, separator):
            yield Header(names, separator, position, position)
            above = _names(lines[position - 1], separator) if position else []
            if above and separator != " ":
                yield Header(_stacked(above, names), separator, position - 1, position)


def _names(line: str, separator: str) -> list[str]:
    """The cells of a line, unless they are mostly numbers."""
    cells = trimmed(split(line.lstrip("#%/ "), separator))
    if RECEIPT.match(line):
        cells[0] = _RECEIVED
    return cells if len(cells) >= 2 and count_numbers(cells) * 2 < len(cells) else []


def _stacked(above: list[str], below: list[str]) -> list[str]:
    """Names such as `Gyro X (deg/s)`, from a sensor that spans the cells above its axes."""
    names, group = [], ""
    for upper, lower in itertools.zip_longest(above, below, fillvalue=""):
        group = upper or group
        word, unit = re.split(r"(?=[(\[])|$", group, maxsplit=1)
        forms = (f"{word.strip()} {lower} {unit}".strip(), lower, upper)
        names.append(next((form for form in forms if identify(0, form)), lower or upper))
    return names


def _merit(header: Header) -> tuple[float, bool, int]:
    known = [each for name in header.names if (each := identify(0, name))]
    if len(known) < 2 and not any(each.role == "time" and each.name != _RECEIVED for each in known):
        return 0, False, 0
    # A bare `x` says less than `gyro_x`. A line split at its spaces is more likely a title.
    merit = sum(bool(c.role) for c in known) + len({c.axis for c in known if not c.role}) / 2
    merit *= 1 if header.separator == " " else 2
    return merit, header.first == header.last, len(header.names)
