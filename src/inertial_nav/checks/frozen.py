"""A reading that is stuck. A real sensor has noise, so it never repeats itself for long."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inertial_nav.checks.advice import Advice, advise
from inertial_nav.checks.evidence import Evidence, Stream
from inertial_nav.checks.motion import usual_period

#: The fields that are judged. Less noise than this, in their SI units, is a simulator's rounding.
QUIETEST = {"angular_velocity": 1e-5, "linear_acceleration": 1e-4, "magnetic_field": 1e-9}
_STUCK, _ALWAYS = 2.0, 5.0  # s
_LEAST_REPEATS = 10
_FIX = "Check the bus and the driver, which repeats its last reading when a read fails."


def has_noise(stream: Stream, field: str) -> bool:
    """Whether it jitters where it changes at all, as motion alone does not make it do."""
    values = stream.finite(field)[1]
    fresh = values[1:][np.diff(values, axis=0).any(axis=1)]
    if len(fresh) < _LEAST_REPEATS:
        return False
    jerk = np.diff(fresh, 3, axis=0)
    reversals = (jerk[1:] * jerk[:-1] < 0) & (np.abs(jerk[1:]) > QUIETEST[field])
    return bool(reversals.mean(axis=0).max() > 0.3)


def check(evidence: Evidence, stream: Stream, field: str, name: str) -> Iterator[Advice]:
    time, values = stream.finite(field)
    edges = np.r_[0, np.flatnonzero(np.diff(values, axis=0).any(axis=1)) + 1, len(time)]
    longest = int(np.argmax(np.diff(edges)))
    start, repeats = edges[longest], edges[longest + 1] - edges[longest] - 1
    # By the count of messages, since silence is no repetition.
    seconds = repeats * usual_period(time)
    # Some drivers send zero for the gyro whenever they judge it still.
    if repeats < _LEAST_REPEATS or (field == "angular_velocity" and not values[start].any()):
        return
    extent = f"for {seconds:.1f} s, {repeats + 1} messages from {stream.when(time[start])}"
    if len(edges) > 2:
        stuck = seconds > _STUCK and has_noise(stream, field)
    else:
        stuck = seconds > _ALWAYS and _is_real(evidence.imu)
    if stuck:
        message = f"The {name} is stuck on one reading {extent}."
        yield advise("values_frozen", "warning", stream.topic, message, _FIX)


def _is_real(imu: Stream | None) -> bool:
    """Whether the IMU has noise, or a gyro that is stuck on a bias. A simulator's has neither."""
    if imu is None or has_noise(imu, "angular_velocity") or has_noise(imu, "linear_acceleration"):
        return True
    rates = imu.finite("angular_velocity")[1]
    if not len(rates) or np.ptp(rates, axis=0).any():
        return False
    return bool(np.sum(np.abs(rates[0]) > QUIETEST["angular_velocity"]) > 1)
