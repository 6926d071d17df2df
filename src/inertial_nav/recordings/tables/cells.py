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
from inertial_nav.recordings.tables.layout import Layout
from inertial_nav.samples import Array, Stamps

_ROWS_AT_ONCE = 10_000
#: Past this share of bad rows, the fault is in how the file is read, not in a few torn lines.
_TOLERATED = 0.01
_ABSENT = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_GROUPED = re.compile(r"\s*-?[1-9]\d{0,2}([.,]\d{3})+\s*")


@dataclass(frozen=True)
class Cells:
    """The sound rows of a table."""

    line: Stamps  #: each row's line number
    whole: Stamps  #: the time's whole part, in its own unit
    billionths: Stamps
    dated: bool  #: the times were dates, so their unit is the second
    values: Array  #: NaN where a cell is empty


class BadRows:
    """The rows that are left out of one file."""

    def __init__(self, layout: Layout) -> None:
        self._path = layout.path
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
                f"{self._path}, line {line}: {cause}. {self._count} of {self._count + sound} rows "
                "cannot be read. Each needs a cell for every column, numbers with one decimal mark "
                "and no thousands separator, and a time that is a number or an ISO 8601 date."
            )

    def findings(self) -> list[Finding]:
        if not self._first:
            return []
        line, cause = self._first
        message = f"{self._count} row(s) of {self._path.name} are left out. Line {line}: {cause}."
        return [Finding("rows_skipped", "warning", "", message, "Mend or remove them.")]


def read_cells(layout: Layout, time: int, columns: Sequence[int], bad: BadRows) -> Cells:
    """The column `time`, and the values of `columns`."""
    rows, parts, reader = layout.rows(), [], None
    while block := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        reader = reader or _Reader(layout, time, columns, [cells for _, cells in block])
        parts.append(reader.read(block, bad))
        bad.refuse_many(sum(len(part[0]) for part in parts), spare=_ROWS_AT_ONCE // 2)
    bad.refuse_many(sum(len(part[0]) for part in parts))
    if reader is None:
        raise InputError(f"{layout.path} has a header, but no rows.")
    counts, values = (np.concatenate(each) for each in zip(*parts, strict=True))
    return Cells(counts[:, 0], counts[:, 1], counts[:, 2], reader.dated, values)


class _Reader:
    """Reads rows in the style of the first ones: their decimal mark, and their kind of time."""

    def __init__(
        self, layout: Layout, time: int, columns: Sequence[int], sample: list[list[str]]
    ) -> None:
        self._layout, self._time, self._columns = layout, time, columns
        sample = [cells for cells in sample[:500] if len(cells) == len(layout.names)]
        self.dated = sum(times.is_date(cells[time]) for cells in sample) * 2 > len(sample)
        numeric = [*columns] if self.dated else [time, *columns]
        self._comma = self._has_decimal_commas([row[n] for row in sample for n in numeric])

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

    def read(self, block: list[tuple[int, list[str]]], bad: BadRows) -> tuple[Stamps, Array]:
        """Each sound row's line, whole time and billionths; and its values."""
        counts, values = [], []
        width = len(self._layout.names)
        for line, cells in block:
            if len(cells) != width:
                bad.add(line, f"it has {len(cells)} cells, and the header has {width}")
                continue
            try:
                time = self._read_time(cells[self._time])
                values.append(self._read_values(cells))
            except ValueError as error:
                bad.add(line, str(error))
            else:
                counts.append((line, *time))
        shape = (len(counts), len(self._columns))
        return np.array(counts, np.int64).reshape(-1, 3), np.array(values, float).reshape(shape)

    def _read_time(self, cell: str) -> tuple[int, int]:
        try:
            return times.parse_date(cell) if self.dated else times.parse_number(self._plain(cell))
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
