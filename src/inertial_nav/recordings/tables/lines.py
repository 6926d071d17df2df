"""The lines of a text file, and the cells of a line."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from inertial_nav.errors import InputError
from inertial_nav.recordings.limits import MAX_LINE_LENGTH, MAX_TEXT_BYTES, MEBIBYTE
from inertial_nav.text import open_text

SEPARATORS = ("\t", ";", ",", "|", " ")
#: A spreadsheet's error, such as `#DIV/0!`, is no comment.
_COMMENT = re.compile(r"%|//|```|#(?!N/A|[A-Z/0]+[!?][\t,;])")
_SPOILT = re.compile(r"#[^\s\d.,+-]\S*")
#: East Asian keyboards type digits, signs and brackets in forms of their own.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NUMERIC = re.compile(r"\s*[-+−]?[.,]?\d")
#: The time of receipt that a serial terminal puts before each line: `10:00:00.000 -> ` in the
#: Arduino IDE, `10:00:00.000 > ` in PlatformIO, or a date or time in square brackets.
RECEIPT = re.compile(r"(\d\d:\d\d:\d\d\.\d+) -?> ?|\[((?:[\d-]{10} )?\d\d:\d\d:\d\d\.\d+)\] ?")


def read_lines(path: Path) -> Iterator[tuple[int, str]]:
    """The lines that hold anything but separators, with their numbers."""
    with open_text(path) as file:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise InputError(
                f"{path} is larger than the limit of {MAX_TEXT_BYTES // MEBIBYTE} MiB. Split it."
            )
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_LENGTH + 1), ""), 1):
            line = line.rstrip("\n\0\x1a").replace("\0", "\ufffd").lstrip("\ufeff")
            if not line.isascii():
                line = line.translate(_NARROW)
            if len(line) > MAX_LINE_LENGTH:
                raise InputError(
                    f"{path}, line {number}, is longer than the limit of {MAX_LINE_LENGTH:,} "
                    "characters. A table has one row to a line."
                )
            if line.strip(' \t,;|"\xa0'):
                yield number, line


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_spoilt_row(line: str, separator: str, width: int) -> bool:
    """Whether what begins as a comment is a row with `####`, `#NV` or the like in its first cell.

    A row that was commented out has a number after the mark.
    """
    cells = split(line, separator)
    fits = len(trimmed(cells)) <= width <= len(cells) and 2 * count_numbers(cells) >= width
    return fits and bool(_SPOILT.fullmatch(cells[0]))


def split(line: str, separator: str) -> list[str]:
    """The cells of a line. A space as the separator stands for any run of white space."""
    if receipt := RECEIPT.match(line):
        return [receipt[1] or receipt[2], *_split(line[receipt.end() :], separator)]
    return _split(line, separator)


def _split(line: str, separator: str) -> list[str]:
    if '"' in line:
        text = line.strip() if separator == " " else line
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    return line.split(None if separator == " " else separator)


def trimmed(cells: list[str]) -> list[str]:
    """Without white space around each, and without the empty ones at the end."""
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def count_numbers(cells: list[str]) -> int:
    """How many cells begin as a number or a date does."""
    return sum(bool(_NUMERIC.match(cell)) for cell in cells)


def rough_number(cell: str) -> float:
    """A cell's number with either decimal mark, or NaN. It serves only to judge a column."""
    try:
        number = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return float("nan")
    return number if abs(number) < 1e30 else float("nan")
