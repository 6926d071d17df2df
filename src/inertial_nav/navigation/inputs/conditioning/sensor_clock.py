"""The stamps of an aiding sensor, on the IMU's clock."""

from __future__ import annotations

import numpy as np

from inertial_nav.navigation.inputs.conditioning.imu_clock import ImuClock
from inertial_nav.navigation.inputs.conditioning.notes import Notes
from inertial_nav.navigation.inputs.conditioning.stamps import Headers, Verdict
from inertial_nav.navigation.inputs.conditioning.stream import Stream
from inertial_nav.navigation.inputs.conditioning.vectors import within
from inertial_nav.samples import SECOND, Messages, Stamps
from inertial_nav.settings.inputs import Input

_AHEAD = SECOND // 4
_FOREIGN = 5 * SECOND  # no sensor is this late, so it must be on another clock
_MESSAGES_TO_MEND = 3
_MESSAGES_TO_WARN = 10


class SensorClock(Stream):
    """Compares each stamp with what the IMU's clock read when the message arrived."""

    def __init__(self, settings: Input, buffer: float, notes: Notes, imu: ImuClock) -> None:
        super().__init__(settings, buffer, notes, Headers(notes, drives=False))
        self._imu = imu
        self._foreign = max(_FOREIGN, 2 * self._jump_back)
        self._previous: int | None = None
        self._strays = 0  # consecutive messages whose clock differs, each by fresh evidence
        self._foreigners = 0
        self._evidence: int | None = None
        self._imu_arrivals: list[int] = []
        self._imu_stamps: list[int] = []
        self._unheard = 0  # the block's first messages, which came before any of the IMU's

    def _accept(self, messages: Messages) -> bool:
        first = messages.arrival_ns.item(0)
        heard = self._imu.heard(first)
        if not heard or heard[-1].first_arrival >= first:
            return False
        low = max([block.most_offset for block in heard]) + self._delay - self._jump_back
        high = min([block.least_offset for block in heard]) + self._delay + _AHEAD
        if not self._last_interval(messages.stamp_ns, self._previous):
            return False
        if not within(messages.stamp_ns - messages.arrival_ns, low, high):
            return False
        self._previous = stamp = messages.stamp_ns.item(-1)
        self._headers.skip_to(stamp, messages.arrival_ns.item(-1))
        self._agree()
        return True

    def _walk_rows(self, messages: Messages, before: int) -> tuple[Stamps, Stamps | None]:
        self._unheard = len(messages)
        if heard := self._imu.heard(messages.arrival_ns.item(0))[::-1]:
            arrivals = np.concatenate([block.arrivals for block in heard])
            stamps = np.concatenate([block.stamps for block in heard])
            rows = arrivals.searchsorted(messages.arrival_ns) - 1
            self._unheard = int(np.count_nonzero(rows < 0))
            self._imu_arrivals, self._imu_stamps = arrivals[rows].tolist(), stamps[rows].tolist()
        return super()._walk_rows(messages, before)

    def _agree(self) -> None:
        self._strays = self._foreigners = 0
        self._evidence = None

    def _place(self, verdict: Verdict, stamp: int, arrival: int, row: int, kept: int) -> int | None:
        if self._previous is not None and stamp < self._previous - self._jump_back:
            self._agree()
        self._previous = stamp
        if row < self._unheard:
            return stamp if verdict is Verdict.HEADER else None
        now = self._imu_stamps[row] + arrival - self._imu_arrivals[row]
        if verdict is Verdict.ARRIVAL:
            return now
        ahead = stamp - self._delay - now
        if -self._jump_back <= ahead <= _AHEAD:
            self._agree()
            return stamp
        foreign = abs(ahead) > self._foreign and self._mode == "auto"
        # While the IMU is silent, as at the seam of a looping bag, its clock is only a guess.
        fresh = self._evidence != self._imu_arrivals[row]
        self._evidence = self._imu_arrivals[row]
        self._strays += fresh
        self._foreigners = self._foreigners + fresh if foreign else 0
        if self._foreigners >= _MESSAGES_TO_MEND:
            self._report(ahead, "so the times of arrival are used", "")
            return now
        if self._strays >= _MESSAGES_TO_WARN:
            section = self._notes.section
            cure = f" Or set `{section}.delay: {(ahead + self._delay) / SECOND:.2f}`."
            late = " If the messages really are that late, raise `filter.buffer`."
            self._report(ahead, "going by their arrival", cure + (late if ahead < 0 else ""))
        return None if foreign and ahead > 0 else stamp

    def _report(self, ahead: int, outcome: str, cure: str) -> None:
        self._notes.say(
            "clock_offset",
            "warning",
            f"The stamps are {abs(ahead / SECOND):,.2f} s "
            f"{'ahead of' if ahead > 0 else 'behind'} the IMU's, {outcome}.",
            f"Stamp both from one clock.{cure}",
        )
