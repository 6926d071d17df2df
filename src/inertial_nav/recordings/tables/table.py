"""One file's columns as quantities in the units of ROS messages, against nanoseconds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.recordings.tables import times
from inertial_nav.recordings.tables.cells import BadRows, Cells, read_cells
from inertial_nav.recordings.tables.columns import (
    UNITS,
    UNSCALED,
    Column,
    identify,
    is_nanoseconds_part,
)
from inertial_nav.recordings.tables.layout import Layout
from inertial_nav.samples import SECOND, Array, Stamps

_INERTIAL = {"gyroscope", "accelerometer", "magnetometer"}
_RENAME = "Rename the columns, in the file or in `csv.columns`."


class NoQuantities(InputError):
    """No column but the time is understood."""


@dataclass
class Table:
    path: Path
    stamp_ns: Stamps
    #: By role, as `columns` names them: (n, 3) xyz, (n, 4) xyzw, or (n, 1). NaN where absent.
    values: dict[str, Array] = field(default_factory=dict)
    #: What each role was multiplied by, for those whose header states a unit.
    scales: dict[str, float] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)


def read_table(layout: Layout, bare: str = "", time_unit: str = "auto") -> Table:
    """Read what is understood. `bare` is the vector that `x`, `y` and `z` alone stand for."""
    time, fraction, groups = _choose_columns(layout, bare)
    used = [column for group in groups.values() for column in group]
    bad = BadRows(layout)
    cells = read_cells(layout, time.index, [column.index for column in used] + fraction, bad)
    table = Table(layout.path, cells.whole)
    rates = times.FAST_RATES if _INERTIAL & set(groups) else times.SLOW_RATES
    unit = _time_unit(table, time, cells, time_unit, rates, bool(fraction))
    stamps = _stamps(layout, cells, unit)
    if fraction:
        stamps += np.clip(np.nan_to_num(cells.values[:, -1]), 0, SECOND).astype(np.int64)
    rows = _in_order(layout, stamps, cells.line, bad)
    table.stamp_ns = stamps[rows]
    _refuse_coarse_times(table)

    said = [f"time from {time.name!r} " + ("as dates" if cells.dated else f"in {unit}")]
    for role, group in groups.items():
        with np.errstate(over="ignore"):
            scales = _scales(table, group)
            table.values[role] = cells.values[:, [used.index(c) for c in group]][rows] * scales
        names = ", ".join(repr(column.name) for column in group)
        unstated = role not in table.scales and role != "orientation"
        said.append(f"{role} from {names}" + " (no unit stated)" * unstated)
    for place, column in enumerate(used):
        if np.isnan(cells.values[:, place]).all():
            message = f"{column.name!r} is empty in every row of {layout.title}."
            table.findings.append(Finding("column_empty", "warning", "", message))
    taken = {time.index, *fraction, *(column.index for column in used)}
    unused = [repr(name) for index, name in enumerate(layout.names) if name and index not in taken]
    message = f"{layout.title}: {'; '.join(said)}."
    if unused:
        message += f" Not read: {', '.join(unused[:12])}{', ...' * (len(unused) > 12)}."
    table.findings[:0] = [Finding("columns_chosen", "info", "", message), *bad.findings()]
    return table


def _choose_columns(layout: Layout, bare: str) -> tuple[Column, list[int], dict[str, list[Column]]]:
    """The time, the index of its nanoseconds if they stand apart, and each role's columns."""

    def identified(bare: str) -> list[Column]:
        return [each for n, name in enumerate(layout.names) if (each := identify(n, name, bare))]

    named = {column.role for column in identified("")}
    if bare and bare in named:
        bare = ""
    elif not bare and "orientation" in named and not named & {"position", *_INERTIAL}:
        bare = "position"
    columns = identified(bare)
    clocks = sorted((each for each in columns if each.role == "time"), key=lambda each: each.rank)
    if not clocks:
        raise InputError(
            f"{layout.path} has no time column, such as `t`, among "
            f"{', '.join(layout.names)[:200]!r}. {_RENAME}"
        )
    parts = [n for n, name in enumerate(layout.names) if is_nanoseconds_part(name)]
    seconds = [each for each in clocks if each.unit in ("sec", "secs") and each.index + 1 in parts]
    time, fraction = (seconds[0], [seconds[0].index + 1]) if seconds else (clocks[0], [])

    groups: dict[str, list[Column]] = {}
    for role in dict.fromkeys(each.role for each in columns if each.role not in ("", "time")):
        group = [each for each in columns if each.role == role]
        axes = "xyzw" if role == "orientation" else "xyz" if group[0].axis else ""
        groups[role] = sorted(group, key=lambda each: axes.index(each.axis))
        if [each.axis for each in groups[role]] != list(axes or [""]):
            names = ", ".join(repr(each.name) for each in group)
            needs = f"one each for {', '.join(axes)}" if axes else "just one"
            raise InputError(f"{layout.path}: the {role} has {names}, and needs {needs}. {_RENAME}")
    if ("latitude" in groups) != ("longitude" in groups):
        raise InputError(f"{layout.path} has only one of latitude and longitude. {_RENAME}")
    if not groups:
        hint = "`x`, `y` and `z` need a file name with `gyro`, `accel` or `mag` in it. "
        raise NoQuantities(
            f"{layout.path} has no sensor's columns among {', '.join(layout.names)[:200]!r}. "
            f"{hint * ('' in named)}Names such as `gyro_x`, `accel_x` and `mag_x` are read. "
            + _RENAME
        )
    return time, fraction, groups


def _scales(table: Table, group: Sequence[Column]) -> list[float]:
    """What takes each column to the message's unit. One that states none follows the others."""
    known, stated = UNITS[group[0].quantity], {}
    for column in group:
        if column.unit in known:
            stated[column.index] = known[column.unit]
        elif column.unit and known and column.unit not in UNSCALED:
            raise InputError(
                f"{table.path}: the unit of {column.name!r} is not known for the {column.role}. "
                f"{_RENAME}"
            )
    if stated:
        table.scales[group[0].role] = next(iter(stated.values()))
    return [stated.get(column.index, table.scales.get(column.role, 1.0)) for column in group]


def _time_unit(
    table: Table, time: Column, cells: Cells, chosen: str, rates: tuple[float, float], split: bool
) -> str:
    if cells.dated or split:
        return "s"
    if chosen != "auto":
        return chosen
    if time.unit in UNITS["time"]:
        return next(u for u, size in times.TIME_UNITS.items() if size == UNITS["time"][time.unit])
    fix = "Put the unit in the header, as in `time (ms)`, or set `csv.time_unit`."
    if time.unit not in ("", "utc", "unix", "epoch"):
        raise InputError(f"{table.path}: the unit of {time.name!r} is not s, ms, µs or ns. {fix}")
    step = times.usual_step((cells.whole - cells.whole[0]) + cells.billionths / SECOND)
    unit, certain = times.judge_unit(float(np.median(cells.whole)), step, rates)
    if not certain:
        rate = SECOND / (step * times.TIME_UNITS[unit])
        message = (
            f"{table.path.name} states no unit of time. It is read as {unit}, which makes the rate "
            f"{rate:.4g} Hz."
        )
        table.findings.append(Finding("time_unit_assumed", "warning", "", message, fix))
    return unit


def _stamps(layout: Layout, cells: Cells, unit: str) -> Stamps:
    unit_ns = times.TIME_UNITS[unit]
    whole = times.across_midnight(cells.whole) if cells.dated else cells.whole
    beyond = np.flatnonzero(np.abs(whole) > 2**62 // unit_ns)
    if len(beyond):
        raise InputError(
            f"{layout.path}, line {cells.line[beyond[0]]}: a time of {whole[beyond[0]]} {unit} is "
            "out of range. Mend the row, the unit in the header, or `csv.time_unit`."
        )
    return whole * unit_ns + (cells.billionths * unit_ns + SECOND // 2) // SECOND


def _in_order(layout: Layout, stamps: Stamps, lines: Stamps, bad: BadRows) -> Stamps:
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
            f"{layout.path}, line {lines[rows[row]]}: time goes back by {lag[row] / SECOND:.6g} s. "
            "Sort the rows by time or, if the clock restarted, split the file there."
        )
    return rows


def _refuse_coarse_times(table: Table) -> None:
    rows, distinct = len(table.stamp_ns), np.count_nonzero(np.diff(table.stamp_ns)) + 1
    if distinct * 20 <= rows or (distinct == 1 and rows > 2):
        raise InputError(
            f"{table.path} has only {distinct} different time(s) in {rows} rows: they were saved "
            "with too few digits, as spreadsheets do. Export it again with the times in full."
        )
