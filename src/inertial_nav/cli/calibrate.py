"""`inertial-nav calibrate`: a sensor's calibration or noise, as a configuration file."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

from inertial_nav.calibration import accelerometer, magnetometer, noise, readings
from inertial_nav.calibration.result import Calibration
from inertial_nav.cli.saving import commented, save
from inertial_nav.recordings import open_recording
from inertial_nav.recordings.recording import Recording
from inertial_nav.report import Section, page
from inertial_nav.report.content import Folded
from inertial_nav.samples import STANDARD_GRAVITY
from inertial_nav.settings import loader
from inertial_nav.settings.root import Settings
from inertial_nav.settings.schema import IDENTITY
from inertial_nav.text import printable

_TITLES = {"mag": "Magnetometer", "accel": "Accelerometer", "noise": "IMU noise"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "what",
        choices=list(_TITLES),
        help="mag: from a sweep through all attitudes; accel: from six or more still poses; "
        "noise: from a long rest",
    )
    parser.add_argument("recording", metavar="RECORDING", help="a bag, or CSV files")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="save the YAML here, and the plots beside it as HTML"
    )
    parser.add_argument(
        "-c",
        "--config",
        action="append",
        default=[],
        help="settings that say how to read the recording: topics, columns, units, gravity",
    )


def run(arguments: argparse.Namespace) -> int:
    settings = loader.load(arguments.config)
    recording = open_recording(arguments.recording, settings)
    try:
        calibration, values = _calibrate(arguments.what, recording, settings)
    finally:  # reading adds to the findings, and they may explain a refusal
        for finding in recording.findings:
            if finding.level != "info":
                print(printable(f"Warning: {finding}"), file=sys.stderr)
    origin = f"Written by `inertial-nav calibrate {arguments.what}`."
    text = commented([origin, *calibration.notes]) + loader.dump(values)
    print(text, end="")
    if arguments.output:
        path = Path(arguments.output)
        save(path, text, arguments.config)
        if path.is_file():
            sections = [
                Section("Fit", calibration.plots, " ".join(calibration.notes)),
                Section("Settings", [Folded(path.name, text)]),
            ]
            plots = path.with_suffix(".plots.html" if path.suffix == ".html" else ".html")
            save(plots, page(_TITLES[arguments.what], arguments.recording, sections=sections))
            print(f"Wrote {path}, and the plots to {plots}.", file=sys.stderr)
    return 0


def _calibrate(
    what: str, recording: Recording, settings: Settings
) -> tuple[Calibration, dict[str, Any]]:
    if what == "mag":
        name, field = readings.field(recording, settings)
        present = getattr(settings.sensors.get(name), "soft_iron", IDENTITY)
        result = magnetometer.calibrate(field, present)
        return result, {"sensors": {name: {"type": "magnetometer", **result.values}}}
    imu = readings.imu(recording, settings)
    if what == "noise":
        result = noise.calibrate(imu.period, imu.gyro, imu.force)
    else:
        gravity = settings.world.gravity or STANDARD_GRAVITY
        present = imu.units.get("accelerometer_matrix", settings.imu.accelerometer_matrix)
        result = accelerometer.calibrate(imu.period, imu.gyro, imu.force, gravity, present)
    return result, {"imu": {**imu.units, **result.values}}
