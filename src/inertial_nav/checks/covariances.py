"""Covariances that say nothing, or something impossible."""

from __future__ import annotations

from collections.abc import Iterator
from typing import get_args

import numpy as np

from inertial_nav.checks.advice import Advice, Level, advise
from inertial_nav.checks.evidence import Evidence, Stream
from inertial_nav.checks.motion import spread_out
from inertial_nav.samples import FIELDS, Array
from inertial_nav.settings.sensors import Axis

_AXES: tuple[str, ...] = get_args(Axis)
#: For each type of sensor: its covariance, the field that this is of, and the setting behind it.
_COVARIANCES = {
    "imu": [
        ("angular_velocity_covariance", "angular_velocity", "gyroscope_noise_density"),
        ("linear_acceleration_covariance", "linear_acceleration", "accelerometer_noise_density"),
    ],
    "orientation": [("orientation_covariance", "orientation", "orientation_sigma")],
    "odometry": [("twist_covariance", "linear", "velocity_sigma")],
    "body_velocity": [("twist_covariance", "linear", "velocity_sigma")],
    "gnss_velocity": [("twist_covariance", "linear", "velocity_sigma")],
    "gnss": [("position_covariance", "geodetic", "position_sigma")],
    "pose": [("pose_covariance", "position", "position_sigma")],
}
_HUGE = 1e5


def check(evidence: Evidence) -> Iterator[Advice]:
    for stream in filter(None, [evidence.imu, *evidence.aids]):
        if stream.settings.ignore_covariance or not len(stream.data):
            continue
        for name, field, setting in _COVARIANCES.get(stream.type, []):
            if name in FIELDS[stream.data.kind]:
                found = _judge(evidence, stream, name, field, f"{stream.section}.{setting}")
                yield from (advice.needing("no harm") for advice in found)


def _judge(
    evidence: Evidence, stream: Stream, name: str, field: str, setting: str
) -> Iterator[Advice]:
    data = stream.data
    if stream.type == "gnss":
        data = data.take(data.field("status")[:, 0] >= 0)
    if not len(data := data.take(spread_out(len(data), 500))):
        return
    size = round(FIELDS[data.kind][name] ** 0.5)
    names = _AXES[3:] if stream.type == "orientation" else _AXES[:size]
    fused = [n for n, axis in enumerate(names) if axis in getattr(stream.settings, "axes", names)]
    whole = data.field(name).reshape(-1, size, size)
    matrices = whole[:, fused][:, :, fused]
    variances: Array = np.diagonal(matrices, axis1=1, axis2=2)
    huge = ~(variances < _HUGE)
    topic, ignore = stream.topic, {f"{stream.section}.ignore_covariance": True}
    if (whole[:, 0, 0] == -1).mean() > 0.5:
        if stream.type != "orientation" and np.nan_to_num(data.field(field)).any():
            message = f"`{field}` is filled in, but its covariance of -1 says that it is absent."
            needed = stream.type == "imu" and not evidence.has_wheels
            grave: Level = "error" if needed else "warning"
            yield advise("covariance_absent", grave, topic, message, "", ignore)
    elif not matrices.any():
        level: Level = "info" if stream.type == "imu" else "warning"
        message = "The covariances are all zero, which means unknown."
        fix = f"The noise is taken from settings such as `{setting}`: see that they suit."
        yield advise("covariance_zero", level, topic, message, fix)
    elif stream.type != "imu" and huge.all(axis=1).mean() > 0.9:
        message = "Every axis has a huge or non-finite variance, so nothing is fused."
        yield advise("covariance_huge", "warning", topic, message, "", ignore)
    elif (share := _impossible(np.where(huge[:, None] | huge[..., None], 0, matrices))) > 0.1:
        message = f"{share:.0%} of the covariances are negative, asymmetric or not finite."
        yield advise("covariance_invalid", "warning", topic, message, "Or mend the driver.", ignore)
    elif stream.type != "imu" and len(masked := np.flatnonzero(huge.mean(axis=0) > 0.9)):
        which = ", ".join(names[fused[n]] for n in masked)
        message = f"The variance of {which} is huge or not finite, so that is not fused."
        yield advise("covariance_huge", "info", topic, message)
    elif field == "linear" and fused[0] == 0 and (sigma := np.sqrt(np.median(variances[:, 0]))) > 0:
        speed = stream.finite(field)[1][:, 0]
        scatter = np.median(np.abs(np.diff(speed, 2))) / 1.65 if len(speed) > 20 else 0
        if scatter > 10 * sigma:
            message = f"It claims {sigma:.2g} m/s of noise, and has {scatter:.2g} {stream.extent}."
            fix = f"Then `{setting}` holds."
            yield advise("covariance_tiny", "warning", topic, message, fix, ignore)


def _impossible(matrices: Array) -> float:
    """The share of the matrices that are no covariance."""
    finite = np.abs(matrices).max(axis=(1, 2)) < 1e30
    matrices = np.where(finite[:, None, None], matrices, 0)
    tolerance = 1e-3 * np.abs(matrices).max(axis=(1, 2))
    skew = np.abs(matrices - matrices.transpose(0, 2, 1)).max(axis=(1, 2))
    negative = np.linalg.eigvalsh(matrices)[:, 0] < -tolerance
    return float(np.mean(~finite | (skew > tolerance) | negative))
