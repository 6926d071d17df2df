"""Names for the columns of a file with no header, where their numbers leave one choice."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from inertial_nav.findings import Finding
from inertial_nav.recordings.tables.layout import Layout, layout_of_rows
from inertial_nav.samples import STANDARD_GRAVITY, Array

#: What an accelerometer reads at rest, by its unit.
_GRAVITY = {"m/s^2": STANDARD_GRAVITY, "g": 1.0, "mg": 1000.0}
_FEWEST_ROWS = 10


def guess_layout(path: Path, sensor: str, section: str) -> Layout | None:
    """Perhaps a time, and then the three axes of `sensor`; or, if that is empty, an IMU's six."""
    axes = 3 if sensor else 6
    for clock in (["t"], []):
        layout = layout_of_rows(path, [""] * (len(clock) + axes), section)
        if layout is None or len(layout.sample) < _FEWEST_ROWS:
            continue
        # Names that are not understood are still names: they may give another order.
        above = layout.preamble.rpartition("\n")[2].split(layout.separator.strip() or None)
        if sum(bool(cell.strip()) for cell in above) == len(layout.names):
            return None
        if layout.rises(0) != bool(clock):
            continue
        values = np.column_stack([layout.sampled(len(clock) + n) for n in range(axes)])
        names = [f"{sensor} {axis}" for axis in "xyz"] if sensor else _imu_names(values)
        if names:
            reason = "its name" if sensor else "the size of gravity"
            message = (
                f"{layout.title} has no header. By {reason}, its columns are taken for "
                f"{', '.join(clock + names)}."
            )
            cure = layout.cure("Add a header")
            finding = Finding("columns_guessed", "warning", "", message, cure)
            return replace(layout, names=clock + names, findings=[finding])
    return None


def _imu_names(values: Array) -> list[str]:
    units = [_unit_of_gravity(values[:, :3]), _unit_of_gravity(values[:, 3:])]
    if units.count("") != 1:
        return []
    return [f"a{axis} ({unit})" if unit else f"g{axis}" for unit in units for axis in "xyz"]


def _unit_of_gravity(vectors: Array) -> str:
    """The unit in which most of the vectors are as long as gravity, if there is one."""
    lengths = np.linalg.norm(vectors, axis=1)
    fitting = (u for u, size in _GRAVITY.items() if np.mean(abs(lengths / size - 1) < 0.2) > 0.5)
    return next(fitting, "")
