"""Faults that one stream shows by itself: dead or wild values, clipping and vibration."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inertial_nav.checks import frozen, travel
from inertial_nav.checks.advice import Advice, advise
from inertial_nav.checks.evidence import ABSURD, Evidence, Stream
from inertial_nav.samples import STANDARD_GRAVITY, Array

_TWIST = {"linear": ("speed", "m/s", 2.0), "angular": ("turn rate", "rad/s", 3.0)}
#: The fields that each type of sensor is read for: name, unit, and the least jump that is a spike.
_MEASURED: dict[str, dict[str, tuple[str, str, float]]] = {
    "imu": {
        "angular_velocity": ("gyro", "rad/s", 20.0),
        "linear_acceleration": ("accelerometer", "m/s²", 200.0),
    },
    "magnetometer": {"magnetic_field": ("field", "T", 1e-3)},
    "odometry": _TWIST,
    "body_velocity": {"linear": _TWIST["linear"]},
    "gnss_velocity": {"linear": _TWIST["linear"]},
    "pose": {"position": ("position", "m", np.inf)},
    "pressure": {"fluid_pressure": ("pressure", "Pa", 2000.0)},
}
#: The ranges that chips are made with, in SI units.
_RANGES = {
    "angular_velocity": np.radians([125, 250, 500, 1000, 2000, 4000]),
    "linear_acceleration": STANDARD_GRAVITY * np.array([2, 4, 8, 16, 32]),
}
_SHAKING = 2.5  # m/s² RMS
_DROPPED = "The filter leaves them out. If there are many, check the driver and the wiring."


def check(evidence: Evidence) -> Iterator[Advice | None]:
    for stream in filter(None, [evidence.imu, *evidence.aids]):
        if len(stream.data) < 10:
            continue
        for field, (name, unit, least) in _MEASURED.get(stream.type, {}).items():
            yield None
            yield from _not_finite(stream, field, name)
            time, values = stream.finite(field)
            if len(time) >= 10:
                yield from _spikes(stream, time, values, f"{name} jumps to %s {unit}", least)
                if field in frozen.QUIETEST:
                    yield from frozen.check(evidence, stream, field, name)
                if field in _RANGES:
                    yield from _clipping(stream, values, name, unit, _RANGES[field])
        if stream.type == "imu":
            yield from _gyro_absent(stream)
        if stream.type in ("gnss", "pose"):
            yield from _positions(stream)
    if evidence.imu is not None and evidence.settings.motion.standstill != "stance":
        yield from _vibration(evidence.imu)


def _not_finite(stream: Stream, field: str, name: str) -> Iterator[Advice]:
    usable = np.abs(stream.data.field(field)) < ABSURD
    # An axis that is never filled in is one that the sensor lacks.
    if usable.all():
        return
    lacked = ~usable.any(axis=0) & (stream.type != "imu")
    bad = int((~usable[:, ~lacked]).any(axis=1).sum())
    if bad == len(usable) or (lacked.all() and field != "angular"):
        yield _dead(stream, f"No {name} reading is a finite number.")
    elif bad:
        message = f"{bad} of {len(usable)} {name} readings are NaN, infinite or absurd."
        yield advise("values_not_finite", "warning", stream.topic, message, _DROPPED)


def _dead(stream: Stream, message: str) -> Advice:
    if stream.type == "imu":
        fix = "Check the driver. If each sensor has its own topic, set `imu.accelerometer_topic`."
        return advise("topic_dead", "error", stream.topic, message, fix)
    fix = f"Check the sensor and its driver, or set `{stream.section}.enabled: false`."
    return advise("topic_dead", "warning", stream.topic, message, fix)


def _gyro_absent(imu: Stream) -> Iterator[Advice]:
    rates = imu.finite("angular_velocity")[1]
    if len(rates) >= 10 and not rates.any() and frozen.has_noise(imu, "linear_acceleration"):
        yield _dead(imu, f"The gyro reads exactly zero {imu.extent}.")


def _spikes(
    stream: Stream, time: Array, values: Array, text: str, least: float
) -> Iterator[Advice]:
    """Single samples that are far from both neighbours, which agree with each other."""
    if np.ptp(values) < least:
        return
    steps = np.abs(np.diff(values, axis=0)).max(axis=1)
    jump = np.minimum(steps[:-1], steps[1:])
    across = np.abs(values[2:] - values[:-2]).max(axis=1)
    rows = np.flatnonzero(jump > np.maximum(least, 10 * (across + np.quantile(steps, 0.9)))) + 1
    if len(rows):
        row = rows[np.argmax(jump[rows - 1])]
        value = values[row, np.argmax(np.abs(values[row] - values[row - 1]))]
        others = f", the worst of {len(rows)} spikes" if len(rows) > 1 else ""
        message = (
            f"The {text % f'{value:.4g}'} for one message at {stream.when(time[row])}{others}."
        )
        yield advise("spike", "warning", stream.topic, message, _DROPPED)


def _clipping(
    stream: Stream, values: Array, name: str, unit: str, ranges: Array
) -> Iterator[Advice]:
    """Readings pile up at the end of the range, far more than just inside it."""
    clipped, limit = np.zeros(len(values), bool), 0.0
    for column in (*values.T, *-values.T):
        peak = column.max()
        if peak < 0.9 * ranges[0] or np.median(column) > 0.97 * peak:
            continue
        # Calibration in the driver blurs the limit, so near a known range it need not be exact.
        at_limit = column >= peak * (0.995 if np.abs(peak / ranges - 1).min() < 0.03 else 1 - 1e-9)
        inside = np.count_nonzero(column > 0.96 * peak) - at_limit.sum()
        if at_limit.sum() >= max(5, 1.5 * inside):
            clipped, limit = clipped | at_limit, peak
    if clipped.any():
        message = f"The {name} clips at {limit:.3g} {unit}, in {clipped.sum()} readings."
        fix = "Set a wider range in the driver. What lies beyond the range is lost for good."
        yield advise("clipping", "warning", stream.topic, message, fix)


def _vibration(imu: Stream) -> Iterator[Advice]:
    time, force = imu.finite("linear_acceleration")
    size = max(10, round(1 / max(np.median(np.diff(time)), 1e-4))) if len(time) > 20 else 20
    # A second difference takes out smooth motion, and has six times the power of white noise.
    power = np.square(np.diff(force, 2, axis=0)).sum(axis=1) / 6
    seconds = np.sqrt(power[: len(power) // size * size].reshape(-1, size).mean(axis=1))
    if len(seconds) >= 10 and (shaking := np.quantile(seconds, 0.7)) > _SHAKING:
        gravities = np.median(np.linalg.norm(force, axis=1)) / STANDARD_GRAVITY
        if shaking > _SHAKING * gravities / 2:  # else it is in other units, which is told elsewhere
            spell = np.count_nonzero(seconds >= shaking)
            message = f"The accelerometer shakes at {shaking:.1f} m/s² RMS or more for {spell} s."
            fix = "Mount the IMU on dampers, and set its low-pass filter below half its rate."
            yield advise("vibration", "warning", imu.topic, message, fix)


def _positions(stream: Stream) -> Iterator[Advice]:
    if stream.type == "gnss":
        valid = len(travel.valid_fixes(stream)[0])
        if not valid:
            yield _dead(stream, f"None of {len(stream.data)} messages has a fix.")
        elif valid < len(stream.data):
            message = f"{len(stream.data) - valid} of {len(stream.data)} messages have no fix."
            yield advise("fixes_invalid", "info", stream.topic, message, "They are not fused.")
    if (path := travel.path(stream)) is None:
        return
    time, before, after = path.chords(path.period)
    bend = np.abs(after - before) / 2
    least = (3.0 if stream.type == "gnss" else 0.5) + 5 * path.period**2
    if len(bend) and bend.max() > max(least, 8 * np.median(bend)):
        message = (
            f"The position jumps by {bend.max():.3g} m at {stream.when(time[np.argmax(bend)])}, "
            "further than the robot could."
        )
        yield advise("spike", "warning", stream.topic, message, _DROPPED)
