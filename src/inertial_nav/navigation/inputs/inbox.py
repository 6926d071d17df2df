"""One sensor's rows: those yet to arrive, in their order, and those known, in order of time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import deque
from typing import Any

import numpy as np

from inertial_nav.navigation.aids.base import SensorAid
from inertial_nav.navigation.aids.innovations import SILENCE
from inertial_nav.samples import Array, Stamps

_CAPACITY = 100_000  # rows waiting for an IMU that has fallen silent
# Running epochs again for every late message would double the work. So they wait for a sensor that
# comes at least this often, and for at most this long: s.
_WAIT = 0.3


class Inbox:
    def __init__(self, aid: SensorAid[Any]) -> None:
        self.aid = aid
        self.started = False  #: whether the aid has its states
        self.late = self.early = 0  #: rows dropped since the caller last cleared these
        self.worst = 0.0  #: how far from the present the last of them was, in seconds
        self._coming: deque[tuple[list[int], list[float], bool, Array, Array]] = deque()
        self._next = self._waiting = 0
        self._was_late = -np.inf
        self._times: list[float] = []
        self._rows = np.empty((0, 0))

    def post(self, arrival_ns: Stamps, rows: Array, mount: Array) -> None:
        """Queue rows, and the mount that they were measured at."""
        times = rows[:, 0].tolist()
        self._coming.append((arrival_ns.tolist(), times, times == sorted(times), rows, mount))
        self._waiting += 1
        if self._waiting > _CAPACITY:
            self._waiting, self._next = self._waiting - 1, 0
            self.late += len(self._coming.popleft()[0])

    def admit(self, before_ns: int, oldest: float, now: float, newest: float) -> float:
        """Take in what arrived before an instant, if its time lies from `oldest` to `newest`.

        Returns the earliest time taken in, or infinity.
        """
        earliest = np.inf
        while self._coming:
            arrivals, times, rising, rows, mount = self._coming[0]
            first, last = self._next, bisect_left(arrivals, before_ns, self._next)
            if last > first:
                self.aid.mount, new = mount, times[first:last]
                after = self._times[-1] if self._times else oldest
                if rising and after <= new[0] >= oldest and new[-1] <= newest:
                    self._make_room(len(new), rows.shape[1], oldest)
                    self._rows[len(self._times) : len(self._times) + len(new)] = rows[first:last]
                    self._times += new
                    earliest = min(earliest, new[0])
                else:
                    for row in rows[first:last]:
                        earliest = min(earliest, self._insert(row, oldest, now, newest))
            self._next = last
            if last < len(arrivals):
                break
            self._coming.popleft()
            self._waiting, self._next = self._waiting - 1, 0
        return earliest

    def awaited(self, earliest: float, start: float, end: float) -> float:
        """The time of its next row, if that is worth waiting for, or else infinity.

        `earliest` is what `admit` gave at the end of the epoch from `start` to `end`.
        """
        if earliest < start:
            self._was_late = end
        if end - self._was_late > SILENCE or len(self._times) < 3:
            return np.inf
        period = 0.5 * (self._times[-1] - self._times[-3])
        due = self._times[-1] + period
        return due if period <= _WAIT and end - due <= _WAIT else np.inf

    def between(self, start: float, end: float) -> Array | None:
        """The known rows with `start <= t < end`, if there are any."""
        first, last = bisect_left(self._times, start), bisect_left(self._times, end)
        return self._rows[first:last] if last > first else None

    def _insert(self, row: Array, oldest: float, now: float, newest: float) -> float:
        t = row.item(0)
        if not oldest <= t <= newest:
            self.late, self.early = self.late + (t < oldest), self.early + (t > newest)
            self.worst = abs(t - now)
            return np.inf
        self._make_room(1, len(row), oldest)
        at, count = bisect_right(self._times, t), len(self._times)
        self._rows[at + 1 : count + 1] = self._rows[at:count]
        self._rows[at] = row
        self._times.insert(at, t)
        return t

    def _make_room(self, more: int, width: int, oldest: float) -> None:
        count = len(self._times)
        if count + more > len(self._rows):
            first = bisect_left(self._times, oldest)
            rows = np.empty((2 * (count - first + more) + 256, width))
            if count:
                rows[: count - first] = self._rows[first:count]
            self._rows, self._times = rows, self._times[first:]
