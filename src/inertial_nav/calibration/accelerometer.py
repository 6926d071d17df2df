"""Bias, scale and skew of an accelerometer, from poses in which it lay still."""

from __future__ import annotations

import numpy as np

from inertial_nav.calibration import ellipsoid
from inertial_nav.calibration.result import Calibration, rounded
from inertial_nav.checks.stillness import still_spans
from inertial_nav.errors import InputError
from inertial_nav.report import Plot, Series
from inertial_nav.results.metrics import rms
from inertial_nav.samples import Array
from inertial_nav.settings.schema import IDENTITY, Matrix3

_SAME_POSE = np.cos(np.radians(5))
_LEAST_LEVERAGE = 0.08
_POSES = "Lay the sensor still for 3 s on each of its six faces; add six slanted poses for skew."


def calibrate(
    period: float, gyro: Array, force: Array, gravity: float, present: Matrix3 = IDENTITY
) -> Calibration:
    """Gives every pose, none of which need be exact, the length `gravity`.

    `present` is the matrix that `force` has been through. The result includes it.
    """
    poses = _poses(period, gyro, force)
    if len(poses) < 6:
        raise InputError(f"Found {len(poses)} different still poses, and 6 are needed. {_POSES}")
    directions = poses / np.linalg.norm(poses, axis=1, keepdims=True)
    shapes: tuple[ellipsoid.Shape, ...] = ("full", "axes")
    known = [s for s in shapes if ellipsoid.leverage(directions, s) > _LEAST_LEVERAGE]
    if not known:
        raise InputError(f"The {len(poses)} still poses have poor coverage. {_POSES}")
    fitted = ellipsoid.fit(poses, known[0])
    before = np.linalg.norm(poses, axis=1) - gravity
    after = gravity * (np.linalg.norm(fitted.corrected(poses), axis=1) - 1)
    if not rms(after) < 0.02 * gravity:
        raise InputError(
            f"The poses still differ from gravity by {rms(after):.2f} m/s² after the fit, so some "
            f"were not at rest. {_POSES}"
        )
    notes = [
        f"From {len(poses)} still poses, with gravity taken as {gravity:.5g} m/s².",
        f"Their error falls from {rms(before):.4f} to {rms(after):.4f} m/s² RMS.",
    ]
    if known[0] == "axes":
        notes.append("Bias and scale only: skew needs slanted poses too.")
    if len(poses) == {"axes": 6, "full": 9}[known[0]]:
        notes.append("With no pose to spare the fit is exact, so that error proves nothing.")
    matrix = gravity * fitted.matrix
    values = {
        "accelerometer_matrix": rounded(matrix @ np.reshape(present, (3, 3))),
        "accelerometer_bias": rounded(matrix @ fitted.centre, 4),
    }
    number = np.arange(1, len(poses) + 1)
    series = [
        Series("calibrated", number, after, "dots"),
        Series("as sent", number, before, "dots"),
    ]
    return Calibration(values, notes, [Plot("Reading less gravity", "pose", "m/s²", series)])


def _poses(period: float, gyro: Array, force: Array) -> Array:
    """The mean reading in each still pose. Returns to a pose are pooled."""
    groups: list[Array] = []
    for span in still_spans(period, gyro, force):
        margin = (span.stop - span.start) // 8  # where it may have been settling
        readings = force[span.start + margin : span.stop - margin]
        mean = readings.mean(axis=0)
        if not mean.any():
            continue
        for n, group in enumerate(groups):
            other = group.mean(axis=0)
            if mean @ other > _SAME_POSE * np.linalg.norm(mean) * np.linalg.norm(other):
                groups[n] = np.concatenate([group, readings])
                break
        else:
            groups.append(readings)
    return np.array([group.mean(axis=0) for group in groups]).reshape(-1, 3)
