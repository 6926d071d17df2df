"""A gyro's reading at rest that is far outside what the filter expects of a bias."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inertial_nav.checks import rotations
from inertial_nav.checks.advice import Advice, advise, spelt
from inertial_nav.checks.evidence import Stream
from inertial_nav.checks.motion import integral
from inertial_nav.checks.scene import Scene
from inertial_nav.samples import Array

#: rad/s. A greater bias is more likely a turn, or another unit.
_LARGEST = 0.2


def check(scene: Scene) -> Iterator[Advice]:
    """To the IMU alone, a steady turn looks just the same."""
    motion, imu, spans = scene.motion, scene.settings.imu, scene.resting
    if not spans or not scene.has_weight:
        return
    readings = np.concatenate([motion.gyro[span] for span in spans])
    offset = np.median(readings, axis=0)
    size, seconds = float(np.linalg.norm(offset)), len(readings) * motion.period
    steady = np.quantile(np.linalg.norm(readings - offset, axis=1), 0.8) < size / 2
    if np.abs(offset).max() < 2.5 * imu.gyroscope_bias_sigma or not steady:
        return
    longest = max(spans, key=lambda span: span.stop - span.start)
    up = motion.force[longest].mean(axis=0)
    up /= np.linalg.norm(up)
    # No turn about a level axis leaves gravity where it is, but for a banked one.
    level = np.linalg.norm(np.cross(offset, up)) > size / 2
    level &= scene.settings.motion.standstill != "off"
    total = np.round(offset + imu.gyroscope_bias, 5)
    message = (
        f"In {seconds:.0f} s of rest the gyro reads "
        f"({', '.join(f'{v:.2f}' for v in np.degrees(total))}) deg/s"
    )
    changes = {"imu.gyroscope_bias": total}
    turned = _turned(scene, longest, up, size)
    if size > _LARGEST:
        if level:
            fix = "If it is in degrees, set `imu.gyroscope_units: deg/s`; else recalibrate it."
            yield advise("gyro_bias", "warning", scene.imu.topic, f"{message}.", fix)
    elif level or turned is False:
        message += ", more than the filter expects of a bias."
        yield advise("gyro_bias", "warning", scene.imu.topic, message, "", changes)
    elif turned is None and seconds > 5 and not scene.evidence.of_type("gnss"):
        message += ", unless that is a steady turn."
        fix = f"If it did not turn, set {spelt(changes)}. To tell, record it standing still."
        yield advise("gyro_bias", "warning", scene.imu.topic, message, fix)


def _turned(scene: Scene, span: slice, up: Array, rate: float) -> bool | None:
    """Whether other sensors saw it turn at anything like `rate`. None if none could have."""
    start, stop = scene.motion.edges[[span.start, span.stop]]
    verdicts = []
    for stream in scene.evidence.aids:
        time, heading = _heading(stream, stream.rotation.T @ scene.imu.rotation @ up)
        during = (time >= start) & (time <= stop)
        if during.sum() < 5:
            continue
        (slope, _), spread = np.polyfit(time[during], np.unwrap(heading[during]), 1, cov=True)
        if np.sqrt(spread[0, 0]) < rate / 8:
            verdicts.append(abs(slope) > rate / 3)
    return any(verdicts) if verdicts else None


def _heading(stream: Stream, up: Array) -> tuple[Array, Array]:
    """Times, and the angle about `up` from some zero."""
    if stream.type == "odometry" and "yaw" in stream.settings.axes:
        time, rate = stream.finite("angular")
        # Many drivers leave the turn rate at zero.
        if rate.any():
            return time, integral(time, rate)[:, 2]
    elif stream.type in ("magnetometer", "pose", "orientation"):
        magnetic = stream.type == "magnetometer"
        time, values = stream.finite("magnetic_field" if magnetic else "orientation")
        north = values if magnetic else rotations.matrices(values)[:, 0]
        across = np.cross(up, np.eye(3)[np.argmin(np.abs(up))])
        return time, np.arctan2(north @ np.cross(up, across), north @ across)
    return np.empty(0), np.empty(0)
