"""CSV recordings: one file, a folder with a file for each sensor, or EuRoC's layout."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.recordings.recording import Piece, Recording
from inertial_nav.recordings.tables.columns import DEGREE, vector_named_by
from inertial_nav.recordings.tables.layout import NoHeader, find_layout
from inertial_nav.recordings.tables.streams import Stream, streams_of
from inertial_nav.recordings.tables.table import NoQuantities, Table, read_table
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, Batch, Stamps
from inertial_nav.settings.root import Settings

_SUFFIXES = (".csv", ".tsv", ".txt")
_ROWS_IN_A_PIECE = 8192
#: Phones save processed readings beside the raw ones, the accelerometer's without gravity.
_UNPROCESSED = re.compile("uncal|raw|total", re.IGNORECASE)


def table_files(folder: Path) -> list[Path]:
    """The files in `folder` that may be tables, with the unprocessed readings first."""
    files = [file for file in folder.iterdir() if file.suffix.lower() in _SUFFIXES]
    for home in (folder, folder / "mav0"):
        files += home.glob("*/data.csv")
    files = [file for file in files if file.is_file() and not file.name.startswith((".", "~$"))]
    if (folder / "trajectory.tum").exists():  # a result was written here
        files = [file for file in files if file.name != "states.csv"]
    return sorted(files, key=lambda file: (not _UNPROCESSED.search(_name(file)), file))


def open_tables(path: Path, files: Sequence[Path], settings: Settings) -> Recording:
    """Read `files` whole. Messages are made from them piece by piece."""
    findings: list[Finding] = []
    tables, refusals = [], []
    for file in files:
        try:
            table = _read(file, settings)
        except (NoHeader, NoQuantities) as refusal:
            if vector_named_by(_name(file)) not in ("", "position"):
                raise  # by its name it matters
            refusals.append(refusal)
            message = f"{file.relative_to(path)} is not read: it names no time and sensor columns."
            findings.append(Finding("file_skipped", "info", "", message))
        else:
            tables.append((_name(file), table))
            findings += table.findings
    streams = streams_of(tables, findings)
    if not streams:
        raise refusals[0] if refusals else InputError(f"{path} holds no sensor's readings.")
    findings += _clock_findings(streams)

    pieces = []
    for stream in streams:
        arrivals = np.maximum.accumulate(stream.stamp_ns)
        for start in range(0, len(arrivals), _ROWS_IN_A_PIECE):
            rows = slice(start, start + _ROWS_IN_A_PIECE)
            pieces.append(
                Piece(
                    int(arrivals[start]), functools.partial(_load, stream, rows, arrivals, settings)
                )
            )
    kinds = {stream.topic: stream.kind for stream in streams}
    counts = {stream.topic: len(stream.stamp_ns) for stream in streams}
    return Recording(path, kinds, counts, pieces, findings)


def _name(file: Path) -> str:
    """What a file is called; in EuRoC's layout, that is its folder's name."""
    return file.resolve().parent.name if file.name == "data.csv" else file.stem


def _read(file: Path, settings: Settings) -> Table:
    layout = find_layout(file, settings.csv.columns)
    table = read_table(layout, vector_named_by(_name(file)), settings.csv.time_unit)
    # Where the settings name the header's unit too, the estimator converts: it must not be twice.
    for role, scale, named in (
        ("gyroscope", DEGREE, settings.imu.gyroscope_units == "deg/s"),
        ("accelerometer", STANDARD_GRAVITY, settings.imu.accelerometer_units == "g"),
    ):
        if named and math.isclose(table.scales.get(role, 0), scale):
            table.values[role] /= scale
    return table


def _load(
    stream: Stream, rows: slice, arrival_ns: Stamps, settings: Settings, topics: Collection[str]
) -> Batch:
    return [stream.messages(rows, arrival_ns, settings.frames)] if stream.topic in topics else []


def _clock_findings(streams: Sequence[Stream]) -> list[Finding]:
    def span(stream: Stream) -> str:
        return f"{stream.stamp_ns[0] / SECOND:.3f} to {stream.stamp_ns[-1] / SECOND:.3f} s"

    first = streams[0]
    return [
        Finding(
            "files_apart",
            "warning",
            stream.topic,
            f"Its times ({span(stream)}) lie outside those of {first.topic} ({span(first)}).",
            "Give all files one clock, and state the unit of time in each header.",
        )
        for stream in streams
        if stream.stamp_ns[0] > first.stamp_ns[-1] or stream.stamp_ns[-1] < first.stamp_ns[0]
    ]
