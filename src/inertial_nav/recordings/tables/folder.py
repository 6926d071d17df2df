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
from inertial_nav.recordings.tables.cells import NoRows
from inertial_nav.recordings.tables.columns import DEGREE, sensor_named_by, squash
from inertial_nav.recordings.tables.headless import guess_layout
from inertial_nav.recordings.tables.imus import place_yaw_gyros
from inertial_nav.recordings.tables.layout import NoHeader, find_layout
from inertial_nav.recordings.tables.roles import NoQuantities, OddColumns
from inertial_nav.recordings.tables.stamps import NoTime
from inertial_nav.recordings.tables.streams import Stream, is_truth, streams_of
from inertial_nav.recordings.tables.table import Table, read_table
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, Batch, Stamps
from inertial_nav.settings.recording import Csv, CsvFile
from inertial_nav.settings.root import Settings

_SUFFIXES = (".csv", ".tsv", ".txt")
_ROWS_IN_A_PIECE = 8192
#: Phones save processed readings beside the raw ones, the accelerometer's without gravity.
_UNPROCESSED = re.compile("uncal|raw|total", re.IGNORECASE)
#: A file that is named so was meant to be fused, unlike a camera's list of frames or a note.
_MEANT = re.compile("imu|mag(?!e)|compass|gps|gnss|location|baro|dvl|wheel|encoder|odom|vel|speed")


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
    findings = _unknown_files(files, settings.csv) if path.is_dir() else []
    tables, refusals = [], []
    for file in files:
        try:
            table = _read(file, settings, alone=len(files) == 1)
        except (NoHeader, NoQuantities, NoRows) as refusal:
            if sensor_named_by(_name(file)) in ("gyroscope", "accelerometer"):
                raise  # by its name it is needed
            refusals.append(refusal)
            findings.append(_skipped(file.relative_to(path), refusal))
        else:
            tables.append((_name(file), table))
            findings += table.findings
    place_yaw_gyros([table for _, table in tables], settings)
    for _, table in tables:
        _leave_units(table, settings)
    streams = streams_of(tables, settings, findings)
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


def _key(file: Path) -> str:
    """A file's name as a key of `csv.files`."""
    return re.sub("[^A-Za-z0-9]+", "_", _name(file)).strip("_")[:100] or "_"


def _unknown_files(files: Sequence[Path], csv: Csv) -> list[Finding]:
    known = {squash(_key(file)): _key(file) for file in files}
    cure = f"The names here are {', '.join(known.values())}."
    return [
        Finding("file_unknown", "warning", "", f"`csv.files.{key}` names no file.", cure)
        for key in csv.files
        if squash(key) not in known
    ]


def _skipped(file: Path, refusal: InputError) -> Finding:
    meant = isinstance(refusal, NoTime | OddColumns) or _MEANT.search(str(file).lower())
    if meant and not isinstance(refusal, NoRows):
        return Finding("file_skipped", "warning", "", f"{file} is not read.", str(refusal))
    return Finding(
        "file_skipped", "info", "", f"{file} is not read: it holds no sensor's readings."
    )


def _settings_of(file: Path, csv: Csv, alone: bool) -> tuple[CsvFile, str]:
    """How to read one file, and the section of the settings in which to change that."""
    for key, own in csv.files.items():
        if squash(key) == squash(_key(file)):
            unit = csv.time_unit if own.time_unit == "auto" else own.time_unit
            joined = CsvFile(own.columns or csv.columns, unit, own.rate or csv.rate)
            return joined, f"csv.files.{key}"
    return csv, "csv" if alone else f"csv.files.{_key(file)}"


def _read(file: Path, settings: Settings, alone: bool) -> Table:
    csv, section = _settings_of(file, settings.csv, alone)
    sensor = sensor_named_by(_name(file))
    try:
        layout = find_layout(file, csv.columns, section)
    except NoHeader:
        inertial = sensor in ("", "gyroscope", "accelerometer", "magnetometer")
        guess = inertial and not is_truth(_name(file)) and guess_layout(file, sensor, section)
        if not guess:
            raise
        layout = guess
    return read_table(layout, sensor, csv)


def _leave_units(table: Table, settings: Settings) -> None:
    """Where the settings name the header's unit too, the estimator converts: not twice."""
    for role, scale, named in (
        ("gyroscope", DEGREE, settings.imu.gyroscope_units == "deg/s"),
        ("accelerometer", STANDARD_GRAVITY, settings.imu.accelerometer_units == "g"),
        ("gravity", STANDARD_GRAVITY, settings.imu.accelerometer_units == "g"),
    ):
        if named and math.isclose(table.scales.get(role, 0), scale):
            table.values[role] /= scale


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
