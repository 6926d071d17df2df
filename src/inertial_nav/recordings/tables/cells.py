"""The cells of a table as numbers. A row that cannot be read is reported, never guessed at."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.recordings.tables import times
from inertial_nav.recordings.tables.clocks import is_dated
from inertial_nav.recordings.tables.columns import Column
from inertial_nav.recordings.tables.layout import Layout
from inertial_nav.samples import Array, Stamps

_ROWS_AT_ONCE = 10_000
#: Past this share of bad rows, the fault is in how the file is read, not in a few torn lines.
_TOLERATED = 0.01
_ABSENT = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_GROUPED = re.compile(r"\s*-?[1-9]\d{0,2}([.,]\d{3})+\s*")


class NoRows(InputError):
    """The header is all there is."""


@dataclass(frozen=True)
class Counts:
    """A column of times, exactly, in its own unit."""

    whole: Stamps
    billionths: Stamps
    dated: bool  #: the times were dates, so their unit is the second


@dataclass(frozen=True)
class Cells:
    """The sound rows of a table."""

    line: Stamps  #: each row's line number
    place: Stamps  #: how many rows come before it, sound or not
    counts: Sequence[Counts]
    values: Array  #: NaN where a cell is empty


class BadRows:
    """The rows that are left out of one file."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._count = 0
        self._first: tuple[int, str] | None = None

    def add(self, line: int, cause: str) -> None:
        self._count += 1
        self._first = min(self._first or (line, cause), (line, cause))

    def refuse_many(self, sound: int, spare: int = 2) -> None:
        """Stop if they are too many beside `sound` good rows."""
        if self._first and (self._count > max(spare, _TOLERATED * sound) or sound < self._count):
            line, cause = self._first
            raise InputError(
                f"{self._layout.path}, line {line}: {cause}. {self._count} of "
                f"{self._count + sound} rows cannot be read. Each needs a cell for every column, "
                "numbers with one decimal mark and no thousands separator, and a time that is a "
                f"number or an ISO 8601 date. {self._layout.cure('Mend the rows')}"
            )

    def findings(self) -> list[Finding]:
        if not self._first:
            return []
        line, cause = self._first
        message = (
            f"{self._count} row(s) of {self._layout.title} are left out. Line {line}: {cause}."
        )
        return [Finding("rows_skipped", "warning", "", message, "Mend or remove them.")]


def read_cells(
    layout: Layout, clocks: Sequence[Column], columns: Sequence[Column], bad: BadRows
) -> Cells:
    """The times in `clocks`, and the values of `columns`."""
    rows, parts, reader = enumerate(layout.rows()), [], _Reader(layout, clocks, columns)
    sound = 0
    while block := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        parts.append(reader.read(block, bad))
        sound += len(parts[-1][0])
        bad.refuse_many(sound, spare=_ROWS_AT_ONCE // 2)
    bad.refuse_many(sound)
    if not sound:
        raise NoRows(f"{layout.path} has a header, but no rows.")
    numbers, values = (np.concatenate(each) for each in zip(*parts, strict=True))
    line, place, *halves = numbers.T
    counts = map(Counts, halves[::2], halves[1::2], reader.dated.values())
    return Cells(line, place, list(counts), values)


class _Reader:
    """Reads rows in the style of the first ones: their decimal mark, and their kind of time."""

    def __init__(self, layout: Layout, clocks: Sequence[Column], columns: Sequence[Column]) -> None:
        self._layout, self._columns = layout, [column.index for column in columns]
        self.dated = {clock.index: is_dated(layout, clock) for clock in clocks}
        numeric = [index for index, dated in self.dated.items() if not dated] + self._columns
        self._comma = self._has_decimal_commas([row[n] for row in layout.sample for n in numeric])

    def _has_decimal_commas(self, cells: list[str]) -> bool:
        commas, points = ([cell for cell in cells if mark in cell] for mark in ",.")
        comma = len(commas) > len(points)
        marked = commas if comma else points
        doubtful = comma or self._layout.separator == ";"
        if doubtful and 0 < len(marked) < len(cells) and all(map(_GROUPED.fullmatch, marked)):
            raise InputError(
                f"{self._layout.path}: {marked[0].strip()!r} may be a decimal or have a thousands "
                "separator. Save the file with commas between cells, and decimal points."
            )
        return comma

    def read(
        self, block: list[tuple[int, tuple[int, list[str]]]], bad: BadRows
    ) -> tuple[Stamps, Array]:
        """Each sound row's line, place, and whole times and billionths; and its values."""
        numbers, values = [], []
        width = len(self._layout.names)
        for place, (line, cells) in block:
            if len(cells) != width:
                bad.add(line, f"it has {len(cells)} cells, and the header has {width}")
                continue
            row = [line, place]
            try:
                for index, dated in self.dated.items():
                    row += self._read_time(cells[index], dated)
                values.append(self._read_values(cells))
            except ValueError as error:
                # A row may belong wholly to columns that are not read.
                if any(cells[index].strip() for index in (*self.dated, *self._columns)):
                    bad.add(line, str(error))
            else:
                numbers.append(row)
        return (
            np.array(numbers, np.int64).reshape(-1, 2 + 2 * len(self.dated)),
            np.array(values, float).reshape(-1, len(self._columns)),
        )

    def _read_time(self, cell: str, dated: bool) -> tuple[int, int]:
        try:
            return times.parse_date(cell) if dated else times.parse_number(self._plain(cell))
        except ValueError:
            raise ValueError(f"{cell.strip()[:40]!r} is not understood as a time") from None

    def _read_values(self, cells: list[str]) -> list[float]:
        if not self._comma:
            try:
                return [float(cells[index]) for index in self._columns]
            except ValueError:
                pass
        return [self._read_value(cells[index], index) for index in self._columns]

    def _read_value(self, cell: str, index: int) -> float:
        try:
            return np.nan if cell.strip().lower() in _ABSENT else float(self._plain(cell))
        except ValueError:
            mark = "comma" if self._comma else "point"
            raise ValueError(
                f"{cell.strip()[:40]!r} under {self._layout.names[index][:40]!r} is not a number "
                f"with a decimal {mark}"
            ) from None

    def _plain(self, cell: str) -> str:
        """A number as Python spells it."""
        if self._comma and "." in cell:
            raise ValueError(cell)
        return (cell.replace(",", ".") if self._comma else cell).replace("−", "-")
