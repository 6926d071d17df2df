"""The time of each row of a table, in nanoseconds, from whatever its clock gives."""

from __future__ import annotations

import re

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.recordings.tables import times
from inertial_nav.recordings.tables.cells import BadRows, Cells, Counts
from inertial_nav.recordings.tables.clocks import Clock, first_day, stated_rate, unit_ns
from inertial_nav.recordings.tables.columns import Column
from inertial_nav.recordings.tables.layout import Layout, NoHeader
from inertial_nav.samples import SECOND, Array, Stamps
from inertial_nav.settings.recording import CsvFile

_STATE_UNIT = "Put the unit in the header, as in `time (ms)`"


class NoTime(NoHeader):
    """There are readings, but nothing says when they were taken."""


class Stamper:
    """Stamps one file's rows.

    Attributes:
        account: How, in a few words.
        findings: What had to be assumed.
    """

    def __init__(self, layout: Layout, clock: Clock, settings: CsvFile, fast: bool) -> None:
        """`fast` says that the file has a sensor which is never slow, such as a gyro."""
        self.account = ""
        self.findings: list[Finding] = []
        self._layout, self._clock, self._settings = layout, clock, settings
        self._rates = times.FAST_RATES if fast else times.SLOW_RATES
        self._rate = settings.rate or stated_rate(layout)
        if self._rate is None and (clock.main is None or clock.main.role == "counter"):
            raise NoTime(
                f"{layout.path} has no time column among {', '.join(layout.names)[:200]!r}, and "
                f"states no sample rate. {layout.cure('Add a column `t`', 'rate')}"
            )

    def stamps(self, cells: Cells, bad: BadRows) -> tuple[Stamps, Stamps]:
        """The rows to keep, from the oldest on, and their times."""
        main = self._clock.main
        if main is None:
            stamps = self._counted(cells.place.astype(float), "the order of the rows")
        else:
            stamps = self._read(main, cells.counts[0], cells.line)
            if self._clock.finer:
                stamps = self._refined(stamps, self._clock.finer, cells.counts[1], cells.line)
        rows = self._in_order(stamps, cells.line, bad)
        stamps = stamps[rows]
        distinct = np.count_nonzero(np.diff(stamps)) + 1
        if distinct * 20 > len(rows) and (distinct > 1 or len(rows) <= 2):
            return rows, stamps
        if self._rate is None:
            raise InputError(
                f"{self._layout.path} has only {distinct} different time(s) in {len(rows)} rows: "
                "they were saved with too few digits, as spreadsheets do. "
                + self._layout.cure("Export it again with the times in full", "rate")
            )
        places = np.abs(cells.place[rows] - cells.place[rows[0]]) * 1.0
        return rows, stamps[0] + self._counted(places, "the first row's, and the order of the rows")

    def _read(self, column: Column, counts: Counts, lines: Stamps) -> Stamps:
        if counts.dated:
            return self._dates(column, counts, lines)
        whole = counts.whole if counts.billionths.any() else times.unwrapped(counts.whole)
        size = 0 if column.role == "counter" else self._unit(column, whole, counts.billionths)
        if not size:
            ticks = whole + counts.billionths / SECOND
            steps = np.abs(np.diff(ticks))
            step = np.median(steps[steps > 0]) if steps.any() else 1
            return self._counted(ticks / step, repr(column.name))
        unit = next((unit for unit, ns in times.TIME_UNITS.items() if ns == size), "")
        self.account = f"time from {column.name!r} in {unit or f'ticks of {size / 1e6:g} ms'}"
        return self._scaled(whole, counts.billionths, size, lines)

    def _counted(self, samples: Array, source: str) -> Stamps:
        assert self._rate is not None
        self.account = f"time from {source} at {self._rate:g} Hz"
        return np.rint(np.clip(samples * (SECOND / self._rate), -(2**61), 2**61)).astype(np.int64)

    def _unit(self, column: Column, whole: Stamps, billionths: Stamps) -> int:
        """Its size in nanoseconds; or 0 for ticks, which only the sample rate can scale."""
        main, layout = column is self._clock.main, self._layout
        if main and self._clock.finer and unit_ns(column):
            return unit_ns(column)
        if self._settings.time_unit != "auto" and (main or not unit_ns(column)):
            return times.TIME_UNITS[self._settings.time_unit]
        if unit_ns(column):
            return unit_ns(column)
        cure = layout.cure(_STATE_UNIT, "time_unit")
        if column.unit not in ("", "utc", "unix", "epoch"):
            raise InputError(
                f"{layout.path}: the unit of {column.name!r} is not s, ms, µs or ns. "
                + layout.cure("Convert the times to one of those", "time_unit")
            )
        step = times.usual_step((whole - whole[0]) + billionths / SECOND)
        unit, certain = times.judge_unit(float(np.median(whole)), step, self._rates)
        size = times.TIME_UNITS[unit]
        if certain:
            return size
        if self._rate is not None:
            for size in times.TIME_UNITS.values():
                if 0.8 < step * size * self._rate / SECOND < 1.25:
                    return size
            size, unit = 0, "ticks"
        rate = SECOND / (step * size) if size else self._rate
        if size or self._settings.rate is None:
            message = (
                f"{layout.title} states no unit of time. It is read as {unit}, which makes the "
                f"rate {rate:.4g} Hz."
            )
            self.findings.append(Finding("time_unit_assumed", "warning", "", message, cure))
        return size

    def _dates(self, column: Column, counts: Counts, lines: Stamps) -> Stamps:
        cells = [row[column.index].strip() for row in self._layout.sample]
        # After a third colon come milliseconds, but frames or hundredths would look the same.
        parts = [cell.rpartition(":")[2] for cell in cells if re.search(r"(:\d+){3}$", cell)]
        if parts and max(map(len, parts)) < 3:
            raise InputError(
                f"{self._layout.path}: the last part of {cells[0][:40]!r} may be hundredths of a "
                "second, or frames. Write it as a decimal fraction, as in 10:00:00.25."
            )
        seconds = times.across_midnight(counts.whole)
        self.account = f"time from {column.name!r} as dates"
        if date := self._clock.date:
            cell = first_day(self._layout, date)
            midnight, *others = times.midnights(cell)
            if others:
                message = (
                    f"The date in {cell!r}, in {self._layout.title}, can be read in more than one "
                    "order. It is left out, and times count from its midnight."
                )
                cure = "To match another file's clock, write the year first, as in 2024-05-03."
                self.findings.append(Finding("date_ambiguous", "info", "", message, cure))
            else:
                seconds = seconds + midnight
                self.account += f", on the day in {date.name!r}" * (date is not column)
        if not any(map(times.has_zone, cells)):
            zone = times.zone_in(column.name)
            seconds = seconds - (zone or 0)
            if zone is None and not times.is_time_of_day(seconds[0]):
                self.account += " (no zone stated, so UTC)"
        return self._scaled(seconds, counts.billionths, SECOND, lines)

    def _refined(self, seconds: Stamps, column: Column, counts: Counts, lines: Stamps) -> Stamps:
        """Whole seconds with a column of their fractions, or with a finer clock of its own."""
        coarse, size = self.account, unit_ns(column)
        if size and np.mean(counts.whole < SECOND // size) > 0.99:
            self.account = f"{coarse} and {column.name!r}"
            part = np.clip(counts.whole, 0, SECOND // size)
            return seconds + self._scaled(part, counts.billionths, size, lines)
        fine = self._read(column, counts, lines)
        self.account += f", set by the {coarse}"
        # Just after the seconds tick, they are behind the truth by less than a row.
        ticked = np.r_[False, np.diff(seconds) > 0]
        offsets = np.sort((seconds - fine)[ticked if ticked.any() else slice(1)])
        offset = int(offsets[len(offsets) // 2])
        return fine + (offset if abs(offset) >= SECOND else 0)

    def _scaled(self, whole: Stamps, billionths: Stamps, size: int, lines: Stamps) -> Stamps:
        beyond = np.flatnonzero(np.abs(whole) > 2**62 // size)
        if len(beyond):
            raise InputError(
                f"{self._layout.path}, line {lines[beyond[0]]}: a time of "
                f"{whole[beyond[0]] / SECOND * size:g} s is out of range. "
                + self._layout.cure("Mend the row or the unit in the header", "time_unit")
            )
        return whole * size + (billionths * size + SECOND // 2) // SECOND

    def _in_order(self, stamps: Stamps, lines: Stamps, bad: BadRows) -> Stamps:
        """The rows from the oldest on, less any lone one whose time is far from its neighbours'."""
        rows = np.arange(len(stamps))
        if stamps[0] > stamps[-1] and (np.diff(stamps) <= 0).all():
            return rows[::-1]
        before, own, after = stamps[:-2], stamps[1:-1], stamps[2:]
        lone = (before <= after) & ((own < before - SECOND) | (own > after + SECOND))
        lone &= after - before < np.minimum(abs(own - before), abs(own - after))
        for line in lines[1:-1][lone].tolist():
            bad.add(line, "its time is far from those around it")
        rows = np.delete(rows, np.flatnonzero(lone) + 1)
        bad.refuse_many(len(rows))
        lag = np.maximum.accumulate(stamps[rows]) - stamps[rows]
        if lag.max() > SECOND:
            row = np.argmax(lag > SECOND)
            raise InputError(
                f"{self._layout.path}, line {lines[rows[row]]}: time goes back by "
                f"{lag[row] / SECOND:.6g} s. Sort the rows by time or, if the clock restarted, "
                "split the file there."
            )
        return rows
