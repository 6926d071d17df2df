"""Settings that say how to read a recording, where the file itself does not."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from inertial_nav.settings.schema import section, setting


@dataclass(frozen=True)
class CsvFile:
    columns: tuple[str, ...] = setting(
        (), "", "A name for every column, where the header is missing or not understood."
    )
    time_unit: Literal["auto", "s", "ms", "us", "ns"] = setting(
        "auto", "", "Unit of the times. `auto` takes the header's, or judges by size and rate."
    )
    rate: float | None = setting(
        None,
        "Hz",
        "Sample rate of a file that has no times, only a counter, or times too coarse to use.",
        least=1e-3,
        most=1e6,
    )


@dataclass(frozen=True)
class Csv(CsvFile):
    files: dict[str, CsvFile] = section(
        dict, "The same for one file of a folder. `NAME` is the file's name without its ending."
    )


@dataclass(frozen=True)
class RecordingSettings:
    csv: Csv = section(Csv, "How to read CSV recordings.")
