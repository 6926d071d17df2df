"""Which of a table's columns tell the time, judged by their names and their first rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inertial_nav.recordings.tables import times
from inertial_nav.recordings.tables.columns import UNITS, Column
from inertial_nav.recordings.tables.layout import Layout
from inertial_nav.samples import SECOND

_RATE = re.compile(
    r"(?:(?:sampl(?:e|ing)|update|output|data|log(?:ging)?)[ _]?|^\W*)(?:rate|freq(?:uency)?|fs)"
    r"[^\w\n]*(?:_?hz[^\w\n]*)?(?P<number>\d{1,7}(?:[.,]\d+)?)[^\w\n]*(?:(?P<kilo>k)?hz|$)",
    re.IGNORECASE | re.MULTILINE,
)


@dataclass(frozen=True)
class Clock:
    """With no `main`, there is only the order of the rows."""

    main: Column | None = None  #: a time, or a counter
    finer: Column | None = None  #: a second time, where `main` has only whole seconds
    date: Column | None = None  #: where the day is written, if `main` counts from midnight

    @property
    def counts(self) -> list[Column]:
        """The columns that are read in every row."""
        return [column for column in (self.main, self.finer) if column]


def choose_clock(layout: Layout, columns: Sequence[Column]) -> Clock:
    """The most trusted time that can be read; or else a counter."""
    named = [column for column in columns if column.role == "time"]
    named.sort(key=lambda column: (column.rank, _is_fraction(layout, column)))
    readable = [column for column in named if _is_readable(layout, column)]
    if not readable:
        counters = [c for c in columns if c.role == "counter" and layout.rises(c.index)]
        filled = [c for c in named if any(row[c.index].strip() for row in layout.sample)]
        # Times that cannot be read are left to the reader, which names the line.
        return Clock(next(iter(counters or (filled if layout.sample else named)), None))

    for main in readable:
        beside = [column for column in readable if abs(column.index - main.index) == 1]
        beside.sort(key=lambda column: column.index < main.index)
        parts = [column for column in beside if _is_fraction(layout, column)]
        if parts and unit_ns(main) == SECOND and _in_whole_seconds(layout, main):
            return Clock(main, parts[0])

    main = readable[0]
    if _is_local(layout, main):
        main = next((column for column in readable if _is_epoch(layout, column)), main)
    finer = None
    if _in_whole_seconds(layout, main):
        repeats = (np.diff(layout.sampled(main.index)) == 0).any()
        others = (column for column in readable if not _in_whole_seconds(layout, column))
        useful = (c for c in others if _is_fraction(layout, c) or repeats and layout.rises(c.index))
        finer = next(useful, None)
    date = None
    if is_dated(layout, main) and times.is_time_of_day(np.nanmedian(layout.sampled(main.index))):
        date = next((column for column in (main, *named) if first_day(layout, column)), None)
    return Clock(main, finer, date)


def unit_ns(column: Column) -> int:
    """The size of the unit that a column states, or 0."""
    return int(UNITS["time"].get(column.unit, 0))


def is_dated(layout: Layout, column: Column) -> bool:
    """Whether a column's times are written on the clock rather than counted."""
    return sum(times.is_date(row[column.index]) for row in layout.sample) * 2 > len(layout.sample)


def first_day(layout: Layout, column: Column) -> str:
    """The first cell of a column that begins with a date, if one of the first rows has one."""
    cells = (row[column.index].strip() for row in layout.sample)
    return next((cell for cell in cells if times.midnights(cell)), "")


def stated_rate(layout: Layout) -> float | None:
    """The sample rate in Hz that the lines above the header give, if they give just one."""
    rates = {
        float(match["number"].replace(",", ".")) * (1000 if match["kilo"] else 1)
        for match in _RATE.finditer(layout.preamble)
    }
    return rates.pop() if len(rates) == 1 and min(rates) >= 1e-3 else None


def _is_readable(layout: Layout, column: Column) -> bool:
    return bool(np.isfinite(layout.sampled(column.index)).sum() * 2 > len(layout.sample))


def _is_local(layout: Layout, column: Column) -> bool:
    zoned = any(times.has_zone(row[column.index]) for row in layout.sample)
    return is_dated(layout, column) and not zoned


def _is_epoch(layout: Layout, column: Column) -> bool:
    unit = times.epoch_unit(np.nanmedian(layout.sampled(column.index)))
    suits = unit and unit_ns(column) in (0, times.TIME_UNITS[unit])
    return bool(suits) and not is_dated(layout, column)


def _in_whole_seconds(layout: Layout, column: Column) -> bool:
    values = layout.sampled(column.index)
    values = values[np.isfinite(values)]
    unstated = not unit_ns(column) and times.usual_step(values) <= 1
    seconds = is_dated(layout, column) or unit_ns(column) == SECOND or unstated
    return seconds and not (values % 1).any()


def _is_fraction(layout: Layout, column: Column) -> bool:
    size = unit_ns(column)
    below = layout.sampled(column.index) * size < SECOND
    return 0 < size < SECOND and bool(below.sum() > 0.9 * len(below))
