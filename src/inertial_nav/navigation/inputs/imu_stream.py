"""From IMU messages to the rows that the prediction integrates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.findings import Finding
from inertial_nav.geometry import quaternion
from inertial_nav.geometry.blocks import floats, put_row
from inertial_nav.geometry.scalars import rotate, vector
from inertial_nav.navigation.filter.strapdown import (
    FILLING,
    FLAGS,
    GYRO,
    IMU_WIDTH,
    NO_FORCE,
    NO_RATE,
    TIME,
)
from inertial_nav.navigation.inputs.clipping import LAST, WIDTH, clips
from inertial_nav.navigation.inputs.conditioning.vectors import extremes
from inertial_nav.navigation.outputs.ledger import Ledger
from inertial_nav.samples import COLUMNS, SECOND, STANDARD_GRAVITY, Array, Messages, Stamps
from inertial_nav.settings.estimator import EstimatorSettings

_GYRO, _ACCEL = (
    COLUMNS["Imu"]["angular_velocity"].start,
    COLUMNS["Imu"]["linear_acceleration"].start,
)
_LARGEST_RATE, _LARGEST_FORCE = 100.0, 2500.0  # beyond any MEMS sensor's range
_LEAST_GYRO_RANGE, _LEAST_ACCEL_RANGE = 4.0, 14.0  # just under 250 °/s and 1.5 g
_CLOSEST_NS = 1000
LONGEST_GAP = 120  #: s of silence, after which the filter starts afresh
_LONGEST_GAP_NS = LONGEST_GAP * SECOND
GAP = 0.25  #: s between samples, beyond which nothing is known of the motion between them
_FILLING = GAP / 2  # s between the rows that stand in a gap


@kernel
def _in_order(block: Array, stamp_ns: Stamps, newest: int, honour_absent: bool) -> bool:
    values, stamps = floats(block[:, _GYRO : _ACCEL + 4]), floats(stamp_ns)
    for k in range(len(stamps)):
        if not _CLOSEST_NS <= stamps[k] - (stamps[k - 1] if k else newest) < _LONGEST_GAP_NS:
            return False
        if honour_absent and (values[k][3] == -1.0 or values[k][-1] == -1.0):
            return False
        for i in range(3):
            rate, force = abs(values[k][i]), abs(values[k][_ACCEL - _GYRO + i])
            if not (rate < _LARGEST_RATE and force < _LARGEST_FORCE):
                return False
    return True


class ImuScreen:
    """Drops samples that cannot be integrated, and finds where time starts afresh."""

    def __init__(self, settings: EstimatorSettings, ledger: Ledger) -> None:
        self._ledger = ledger
        self._honour_absent = not settings.imu.ignore_covariance
        self._jump_ns = int(max(settings.filter.buffer, 0.1) * SECOND)
        self._newest: int | None = None
        self._suspect: Messages | None = None
        self.can_do_without = False  #: whether other sensors make up for an absent part of the IMU

    def passes(self, messages: Messages) -> Iterator[tuple[Messages, bool]]:
        """Runs of sound samples with rising stamps, each with whether time has jumped before it.

        It takes two samples to make a jump, since one alone may only be very late.
        """
        stamps = messages.stamp_ns
        newest = stamps.item(0) - _CLOSEST_NS if self._newest is None else self._newest
        honour_absent = self._honour_absent and bool(messages.topic)
        if self._suspect is None and _in_order(messages.values, stamps, newest, honour_absent):
            self._newest = stamps.item(-1)
            yield messages, False
            return
        kept: list[int] = []
        for k in self._usable(messages, honour_absent).tolist():
            stamp, suspect = stamps.item(k), self._suspect
            ahead = _CLOSEST_NS if self._newest is None else stamp - self._newest
            self._suspect = None
            if _CLOSEST_NS <= ahead < _LONGEST_GAP_NS:
                kept.append(k)
                self._newest = stamp
            elif -self._jump_ns <= ahead < _CLOSEST_NS:
                self._drop_late(messages.topic)
            elif suspect and _CLOSEST_NS <= stamp - suspect.stamp_ns.item() < SECOND:
                if kept:
                    yield messages.take(np.array(kept)), False
                self._report_jump(messages.topic, ahead)
                yield replace(suspect, arrival_ns=messages.arrival_ns[k : k + 1]), True
                kept, self._newest, suspect = [k], stamp, None
            else:
                self._suspect = messages.take(np.array([k]))
            if suspect:
                self._drop_late(messages.topic)
        if kept:
            yield messages.take(np.array(kept)), False

    def _usable(self, messages: Messages, honour_absent: bool) -> Stamps:
        values = messages.values
        absent = (values[:, [_GYRO + 3, _ACCEL + 3]] == -1.0) & honour_absent
        values[absent[:, 0], _GYRO : _GYRO + 3] = values[absent[:, 1], _ACCEL : _ACCEL + 3] = 0.0
        sound = (np.abs(values[:, _GYRO : _GYRO + 3]) < _LARGEST_RATE).all(axis=1)
        sound &= (np.abs(values[:, _ACCEL : _ACCEL + 3]) < _LARGEST_FORCE).all(axis=1)
        if not sound.all():
            message = "IMU samples that are not finite, or beyond any sensor's range, were dropped."
            fix = "If there are many, check the driver and `imu.gyroscope_units`."
            self._ledger.say(Finding("values_not_finite", "warning", messages.topic, message, fix))
        if absent.any():
            self._report_absent(messages.topic, absent.any(axis=0).tolist())
        usable = np.flatnonzero(sound & (self.can_do_without | ~absent.any(axis=1)))
        self._ledger.dropped["imu"] += len(messages) - len(usable)
        return usable

    def _report_absent(self, topic: str, absent: list[bool]) -> None:
        parts = " and the ".join(compress(("gyro", "accelerometer"), absent))
        message = f"A covariance of -1 marks the {parts} as absent"
        fix = "If the values are real, set `imu.ignore_covariance: true`."
        if self.can_do_without:
            message += ", so the other sensors make up for that."
            self._ledger.say(Finding("imu_partial", "info", topic, message, fix))
        else:
            message += ", and there are no wheels to make up for that."
            self._ledger.say(Finding("covariance_absent", "error", topic, message, fix))

    def _drop_late(self, topic: str) -> None:
        self._ledger.dropped["imu"] += 1
        message = "IMU samples that came out of order were dropped."
        fix = "If there are many, see that only one node publishes this topic."
        self._ledger.say(Finding("stamps_backwards", "info", topic, message, fix))

    def _report_jump(self, topic: str, ahead_ns: int) -> None:
        message = f"Time jumped by {ahead_ns / SECOND:+.1f} s, so the filter started afresh."
        fix = "That is as it should be for a looping bag. Otherwise, check the clock."
        self._ledger.say(Finding("time_jump", "warning", topic, message, fix))


@kernel
def _rows(
    values: Array, times: Array, q_base_imu: Array, memory: Array, honour_absent: bool
) -> tuple[Array, bool]:
    """The rows, and whether any is clipped. `memory` is that of `clipping`, for each axis."""
    rows, clipped, R = np.empty((len(times), IMU_WIDTH)), False, quaternion.to_matrix(q_base_imu)
    samples, stamps, q, axes = floats(values), floats(times), floats(q_base_imu), floats(memory)
    for k in range(len(times)):
        rate, force = vector(samples[k], _GYRO), vector(samples[k], _ACCEL)
        changed, flags = False, 0
        for i, reading in enumerate(rate + force):
            changed = changed or reading != axes[i][LAST]
            if clips(axes[i], reading, _LEAST_GYRO_RANGE if i < 3 else _LEAST_ACCEL_RANGE):
                for j in range(3):
                    flags |= int(abs(R[j, i % 3]) > 0.5) << (i - i % 3 + j)
        flags = flags if changed else 0  # a frozen IMU is another fault
        clipped = clipped or flags > 0
        rate, force = rotate(q, rate), rotate(q, force)
        if honour_absent and samples[k][_GYRO + 3] == -1.0:
            flags |= NO_RATE
        if honour_absent and samples[k][_ACCEL + 3] == -1.0:
            flags, force = flags | NO_FORCE, (0.0, 0.0, STANDARD_GRAVITY)  # as if level
        put_row(rows, k, (stamps[k], *rate, *force, float(flags)))
    for i in range(6):
        put_row(memory, i, axes[i])
    return rows, clipped


class ImuRows:
    """Turns samples into the base frame's axes, flags those that clip, and fills gaps."""

    def __init__(self, mount: Array, ledger: Ledger, honour_absent: bool) -> None:
        self._honour_absent = honour_absent
        self._q_base_imu = mount[3:].copy()
        self.R_base_imu = quaternion.to_matrix(self._q_base_imu)
        self._ledger = ledger
        self._axes = np.zeros((6, WIDTH))
        self._last: Array | None = None

    def convert(self, messages: Messages, times: Array) -> tuple[Array, Stamps]:
        """The rows, and when each arrived. A gap's filling comes with the sample that ends it."""
        honour_absent = self._honour_absent or not messages.topic
        rows, clipped = _rows(messages.values, times, self._q_base_imu, self._axes, honour_absent)
        if clipped:
            message = "The IMU reached the end of its range, and was trusted less while it did."
            fix = "Set a wider range in its driver, or mount it more softly."
            self._ledger.say(Finding("clipping", "warning", messages.topic, message, fix))
        arrivals, before = messages.arrival_ns, rows[0] if self._last is None else self._last
        self._last = rows[-1]
        if _is_unbroken(before.item(TIME), times):
            return rows, arrivals
        previous = np.vstack((before, rows[:-1]))
        for k in np.flatnonzero(times - previous[:, TIME] > GAP)[::-1]:
            message = f"The IMU was silent for {times[k] - previous[k, TIME]:.2f} s."
            fix = "The estimate went on without it. Check the link and the CPU's load."
            self._ledger.say(Finding("imu_gap", "warning", messages.topic, message, fix))
            filling = _filling(previous[k], rows[k])
            rows = np.insert(rows, k, filling, axis=0)
            arrivals = np.insert(arrivals, k, np.full(len(filling), arrivals[k]))
        return rows, arrivals


def _is_unbroken(since: float, times: Array) -> bool:
    """Whether rising times follow on from `since`, and from one another, without a gap."""
    if times.item(-1) - since <= GAP:
        return True
    return times.item(0) - since <= GAP and extremes(times[1:] - times[:-1])[1] <= GAP


def _filling(before: Array, after: Array) -> Array:
    span = after[TIME] - before[TIME]
    since = np.linspace(0.0, span, int(span / _FILLING) + 2)[1:-1, None]
    rows = before + (after - before) * since / span
    nearest = np.minimum(since, span - since)
    rows[:, GYRO : GYRO + 3] *= np.exp(np.minimum(1.0 - nearest / GAP, 0.0))  # a turn fades
    rows[:, FLAGS] = FILLING | NO_RATE | NO_FORCE
    return rows
