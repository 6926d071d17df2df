"""How often `inertial-nav check` mends faults that are put into real recordings.

python benchmarks/checks.py CASES_FOLDER [NAME...]
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from _markdown import head, row

from inertial_nav.checks.axes import ROTATIONS
from inertial_nav.checks.offline import check_recording
from inertial_nav.geometry import euler
from inertial_nav.recordings import open_recording
from inertial_nav.recordings.recording import Piece, Recording
from inertial_nav.samples import SECOND, Messages
from inertial_nav.settings.loader import load

SAME = np.eye(3)
#: What multiplies the gyro and the accelerometer, and how late the other sensors are stamped.
FAULTS = {
    "deg/s": [(np.degrees(SAME), SAME, 0)],
    "Gyro ×2": [(2 * SAME, SAME, 0)],
    "Gyro reversed": [(-SAME, SAME, 0)],
    "Accel. reversed": [(SAME, -SAME, 0)],
    "Left-handed": [(np.diag([1, -1, 1]), np.diag([1, -1, 1]), 0)],
    "Mount": [(turn, turn, 0) for turn in ROTATIONS[3::4]],
    "0.3 s late": [(SAME, SAME, 0.3)],
}


def diagnose(batch, settings, gyro=SAME, force=SAME, delay=0.0, proved=True):
    faulty = []
    for item in batch:
        if isinstance(item, Messages) and item.kind == "Imu":
            item = replace(item, values=item.values.copy())
            for field, matrix in (("angular_velocity", gyro), ("linear_acceleration", force)):
                item.field(field)[:] = item.field(field) @ matrix.T
            item.field("orientation")[:] = 0
        elif isinstance(item, Messages):
            shift = round(delay * SECOND)
            item = replace(item, stamp_ns=item.stamp_ns + shift, arrival_ns=item.arrival_ns + shift)
        faulty.append(item)
    blocks = [item for item in faulty if isinstance(item, Messages)]
    kinds, counts = {b.topic: b.kind for b in blocks}, {b.topic: len(b) for b in blocks}
    recording = Recording(Path(), kinds, counts, [Piece(0, lambda _: faulty)], [])
    return check_recording(recording, settings, proved)


def reading(settings, stated, gyro=SAME, force=SAME):
    """What takes the true rate and force to the base frame, and each sensor's delay on the IMU."""
    imu = settings.imu
    mount = stated if imu.rpy is None else euler.to_matrix(imu.rpy)
    unit = np.radians(1) if imu.gyroscope_units == "deg/s" else 1
    matrices = [
        mount @ np.reshape(imu.gyroscope_matrix, (3, 3)) @ gyro * unit,
        mount @ np.reshape(imu.accelerometer_matrix, (3, 3)) @ force,
    ]
    return np.array(matrices), np.array([s.delay - imu.delay for s in settings.sensors.values()])


def outcomes(case):
    settings = load([json.loads((case / "case.json").read_text())["preset"]])
    batch = open_recording(case / "bag").read()
    frame = next(item.frame_id for item in batch if getattr(item, "kind", "") == "Imu")
    link = next(item for item in batch if getattr(item, "child", "") == frame)
    stated = euler.to_matrix(euler.from_quaternion(link.quaternion))
    # A delay that the recording has of its own counts, whether or not it is worth mending.
    clean = diagnose(batch, settings, proved=False)
    true, delays = reading(clean.settings, stated)
    known = {advice.finding for advice in clean.advice}
    cells = [case.name, str(sum(finding.level == "error" for finding in known))]
    for variants in FAULTS.values():
        mended = named = 0
        for gyro, force, delay in variants:
            diagnosis = diagnose(batch, settings, gyro, force, delay)
            found, lags = reading(diagnosis.settings, stated, gyro, force)
            timely = not delay or (len(lags) and np.abs(lags - delays - delay).min() < 0.05)
            codes = {a.key[0] for a in diagnosis.advice if a.finding.level != "info"}
            mended += bool(timely and np.abs(found - true).max() < 0.2)
            named += bool(codes - {finding.code for finding in known})
        if len(variants) > 1:
            cells.append(f"{mended} of {len(variants)}")
        elif delay and not len(delays):
            cells.append("–")
        else:
            cells.append("mended" if mended else "told" if named else "missed")
    return cells


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_args()
    head("Case", "Errors as it is", *FAULTS)
    for path in sorted(arguments.folder.glob("*/case.json")):
        if not arguments.names or path.parent.name in arguments.names:
            row(*outcomes(path.parent))


if __name__ == "__main__":
    main()
