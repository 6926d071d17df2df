"""One file's columns as quantities in the units of ROS messages, against nanoseconds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from inertial_nav.findings import Finding
from inertial_nav.recordings.tables.cells import BadRows, read_cells
from inertial_nav.recordings.tables.clocks import choose_clock
from inertial_nav.recordings.tables.columns import UNITS, Column
from inertial_nav.recordings.tables.layout import Layout
from inertial_nav.recordings.tables.roles import group_roles, understood
from inertial_nav.recordings.tables.stamps import Stamper
from inertial_nav.samples import Array, Stamps
from inertial_nav.settings.recording import CsvFile

_INERTIAL = {"gyroscope", "yaw_gyro", "accelerometer", "magnetometer", "gravity"}


@dataclass
class Table:
    layout: Layout
    stamp_ns: Stamps
    #: By role, as `columns` names them: (n, 3) xyz, (n, 4) xyzw, or (n, 1). NaN where absent.
    values: dict[str, Array] = field(default_factory=dict)
    #: What each role was multiplied by, for those whose header states a unit.
    scales: dict[str, float] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def present(self, role: str) -> tuple[Stamps, Array]:
        """A role's times and values, in the rows where its cells are not all empty."""
        rows = ~np.isnan(self.values[role]).all(axis=1)
        if rows.all():
            return self.stamp_ns, self.values[role]
        return self.stamp_ns[rows], self.values[role][rows]


def read_table(layout: Layout, bare: str, settings: CsvFile) -> Table:
    """Read what is understood. `bare` is the sensor that `x`, `y` and `z` alone stand for."""
    findings = list(layout.findings)
    columns = understood(layout, bare)
    groups = group_roles(layout, columns, findings)
    used = [column for group in groups.values() for column in group]
    clock = choose_clock(layout, columns)
    stamper = Stamper(layout, clock, settings, fast=bool(_INERTIAL & groups.keys()))
    bad = BadRows(layout)
    cells = read_cells(layout, clock.counts, used, bad)
    rows, stamps = stamper.stamps(cells, bad)
    table = Table(layout, stamps)

    said = [stamper.account]
    for role, group in groups.items():
        signs = layout.logger.signs.get(role, 1) if layout.logger else 1
        scales = np.multiply(_scales(table, group), signs)
        with np.errstate(over="ignore"):
            table.values[role] = cells.values[:, [used.index(c) for c in group]][rows] * scales
        names = ", ".join(repr(column.name) for column in group)
        unstated = role not in table.scales and role != "orientation"
        said.append(f"{role} from {names}" + " (no unit stated)" * unstated)
    for place, column in enumerate(used):
        if np.isnan(cells.values[:, place]).all():
            message = f"{column.name!r} is empty in every row of {layout.title}."
            findings.append(Finding("column_empty", "warning", "", message))
    taken = {column.index for column in (*clock.counts, clock.date, *used) if column}
    unused = [repr(name) for index, name in enumerate(layout.names) if name and index not in taken]
    source = f", with the units and axes of {layout.logger.name}" if layout.logger else ""
    message = f"{layout.title}{source}: {'; '.join(said)}."
    if unused:
        message += f" Not read: {', '.join(unused[:12])}{', ...' * (len(unused) > 12)}."
    chosen = Finding("columns_chosen", "info", "", message)
    table.findings = [chosen, *_above(layout), *bad.findings(), *stamper.findings, *findings]
    return table


def _above(layout: Layout) -> list[Finding]:
    if not (lines := layout.rows_above()):
        return []
    message = (
        f"{len(lines)} line(s) of numbers in {layout.title}, from line {lines[0]} on, are left "
        "out: they come before the header, or before the first whole row."
    )
    fix = "If they are readings, put the header above them and mend them. If not, remove them."
    return [Finding("rows_skipped", "warning", "", message, fix)]


def _scales(table: Table, group: Sequence[Column]) -> list[float]:
    """What takes each column to the message's unit. One that states none follows the others."""
    known = UNITS[group[0].quantity]
    stated = [known[column.unit] for column in group if column.unit in known]
    if stated:
        table.scales[group[0].role] = stated[0]
    return [known.get(column.unit, stated[0] if stated else 1.0) for column in group]
