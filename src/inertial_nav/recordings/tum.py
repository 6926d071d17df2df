"""Trajectories in the TUM format: a line of `t x y z qx qy qz qw` for each pose."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.recordings.rows import format_rows
from inertial_nav.samples import Array, Stamps
from inertial_nav.settings.recording import CsvFile

COLUMNS = ("t", "x", "y", "z", "qx", "qy", "qz", "qw")


def write(path: str | Path, stamp_ns: Stamps, poses: Array) -> None:
    """Write poses of shape (n, 7). Times keep their nanoseconds."""
    with open(path, "wb") as file:
        file.writelines(format_rows(stamp_ns, poses, " "))


def read(path: str | Path) -> tuple[Stamps, Array]:
    """The times, and the poses of shape (n, 7). Lines that start with `#` are comments."""
    from inertial_nav.recordings.tables.layout import find_layout
    from inertial_nav.recordings.tables.table import read_table

    table = read_table(find_layout(Path(path), COLUMNS), "position", CsvFile(time_unit="s"))
    for finding in table.findings:
        if finding.level != "info":
            raise InputError(str(finding))
    return table.stamp_ns, np.hstack([table.values["position"], table.values["orientation"]])
