"""One IMU out of a gyro and an accelerometer that are published apart."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from inertial_nav.navigation.inputs.conditioning.notes import Notes
from inertial_nav.samples import COLUMNS, SECOND, Messages

_FORCE = slice(
    COLUMNS["Imu"]["linear_acceleration"].start,
    COLUMNS["Imu"]["linear_acceleration_covariance"].stop,
)
_STALE = SECOND // 2
_KEPT = 4096  # accelerations from before the newest block, while the gyro is silent


class Merge:
    """Gives each gyro message the newest acceleration that arrived before it."""

    def __init__(self, notes: Notes, accelerometer_topic: str) -> None:
        self._notes = notes
        self._topic = accelerometer_topic
        self._arrivals = np.empty(0, np.int64)
        self._stamps = np.empty(0, np.int64)
        self._values = np.empty((0, _FORCE.stop - _FORCE.start))
        self._first_arrival: int | None = None

    def add(self, messages: Messages) -> int:
        """Keep the accelerometer's messages. Returns how many of them can be used."""
        finite = np.isfinite(messages.field("linear_acceleration")).all(axis=1)
        messages = messages.take(np.flatnonzero(finite))
        self._arrivals = np.concatenate([self._arrivals[-_KEPT:], messages.arrival_ns])
        self._stamps = np.concatenate([self._stamps[-_KEPT:], messages.stamp_ns])
        self._values = np.concatenate([self._values[-_KEPT:], messages.values[:, _FORCE]])
        return len(messages)

    def restart(self, gyro: Messages) -> None:
        """Forget the accelerations of the pass before `gyro`, which follows a jump back in time."""
        before = self._arrivals < gyro.arrival_ns[0]
        ended = before & (self._stamps - _STALE > gyro.stamp_ns[0])
        self._keep(~ended)
        self._first_arrival = None

    def _keep(self, rows: slice | NDArray[np.bool_]) -> None:
        self._arrivals, self._stamps = self._arrivals[rows], self._stamps[rows]
        self._values = self._values[rows]

    def fill(self, gyro: Messages) -> Messages:
        """The gyro's messages for which there is a recent acceleration, with that written in."""
        if self._first_arrival is None:
            self._first_arrival = int(gyro.arrival_ns[0])
        rows = self._arrivals.searchsorted(gyro.arrival_ns) - 1
        fresh = rows >= 0
        if fresh.any():
            fresh &= gyro.arrival_ns - self._arrivals[rows] < _STALE
            gyro.values[:, _FORCE] = self._values[rows]
            self._keep(slice(rows[-1], None))
        if fresh.all():
            return gyro
        if (gyro.arrival_ns[~fresh] - _STALE > self._first_arrival).any():
            self._notes.say(
                "accelerometer_silent",
                "warning",
                f"Gyro messages are dropped while {self._topic} has no recent acceleration.",
                "Check `imu.accelerometer_topic`, and that the accelerometer is turned on.",
            )
        return gyro.take(fresh)
