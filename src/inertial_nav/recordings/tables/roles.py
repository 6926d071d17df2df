"""Which columns make up each sensor. One that cannot be used costs only its own sensor."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.recordings.tables.columns import UNITS, UNSCALED, Column, squash
from inertial_nav.recordings.tables.layout import Layout

#: Nothing can be replayed without these, so a fault in their columns refuses the file.
_NEEDED = ("gyroscope", "accelerometer")
#: What makes a message by itself. The other roles only add to one.
_LEADING = {
    *(*_NEEDED, "magnetometer", "gravity", "position", "orientation", "latitude", "pressure"),
    *("wheel_speed", "dvl", "yaw_gyro"),
}
_GYRO = re.compile("gyr|^gz")
_RENAME = "Rename the columns"


class NoQuantities(InputError):
    """No column but the time is understood."""


class OddColumns(NoQuantities):
    """A sensor's columns are there, but cannot be used."""


def understood(layout: Layout, bare: str) -> list[Column]:
    """The columns that have a meaning. `bare` is the sensor that the file's name suggests."""
    named = {column.role for column in layout.columns() if not column.rank}
    columns = layout.columns("" if bare in named & UNITS.keys() else bare)
    if "orientation" in named and not named & {"position", "magnetometer", *_NEEDED}:
        columns = [
            c if c.role else replace(c, role="position", quantity="position") for c in columns
        ]
    gyro = [column for column in columns if column.role == "gyroscope"]
    lone = [each for each in gyro if [c.axis for c in gyro if c.rank == each.rank] == ["z"]]
    if lone:
        # Wheels report a `wz` or a `yaw_rate` too.
        wheels = any(column.role == "wheel_speed" for column in columns)
        of_gyro = _GYRO.search(squash(lone[0].name)) or (bare == "gyroscope" and not wheels)
        if of_gyro or wheels:
            role = "yaw_gyro" if of_gyro else "wheel_turn_rate"
            columns[columns.index(lone[0])] = replace(lone[0], role=role, axis="", rank=1)
    return columns


def group_roles(
    layout: Layout, columns: Sequence[Column], findings: list[Finding]
) -> dict[str, list[Column]]:
    """Each role's columns, in the order of its axes."""
    groups: dict[str, list[Column]] = {}
    faults = []
    for role in dict.fromkeys(c.role for c in columns if c.role not in ("", "time", "counter")):
        rank = min(each.rank for each in columns if each.role == role)
        group = [each for each in columns if (each.role, each.rank) == (role, rank)]
        group.sort(key=lambda each: "xyzw".index(each.axis))
        if not (fault := _fault(group)):
            groups[role] = group
        elif role in _NEEDED and not rank:
            raise InputError(f"{layout.path}: {fault}. {layout.cure(_RENAME)}")
        else:
            faults.append(fault)
    if ("latitude" in groups) != ("longitude" in groups):
        groups = {role: g for role, g in groups.items() if role not in ("latitude", "longitude")}
        faults.append("only one of latitude and longitude can be read")

    if not _LEADING & groups.keys():
        if faults:
            raise OddColumns(f"{layout.path}: {faults[0]}. {layout.cure(_RENAME)}")
        hint = "`x`, `y` and `z` need a file name with `gyro`, `accel` or `mag` in it. "
        raise NoQuantities(
            f"{layout.path} has no sensor's columns among {', '.join(layout.names)[:200]!r}. "
            f"{hint * any(not each.role for each in columns)}Names such as `gyro_x`, `accel_x`, "
            f"`latitude`, `wheel_speed` and `dvl_x` are read. {layout.cure(_RENAME)}"
        )
    for fault in faults:
        message = f"{layout.title}: {fault}. The file is read without that."
        findings.append(Finding("column_skipped", "warning", "", message, layout.cure(_RENAME)))
    return groups


def _fault(group: Sequence[Column]) -> str:
    role = group[0].role.replace("_", " ")
    axes = "xyzw" if role == "orientation" else "xyz" if group[0].axis else ""
    if [each.axis for each in group] != list(axes or [""]):
        names = ", ".join(repr(each.name) for each in group)
        needs = f"one each for {', '.join(axes)}" if axes else "just one"
        return f"the {role} has {names}, and needs {needs}"
    known = UNITS[group[0].quantity]
    for column in group:
        if known and column.unit not in ("", *known, *UNSCALED):
            return f"the unit of {column.name!r} is not known for the {role}"
    return ""
