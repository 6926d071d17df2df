"""The stamps of an aiding sensor, on the IMU's clock."""

from __future__ import annotations

from inertial_nav.navigation.conditioning.imu_clock import ImuClock
from inertial_nav.navigation.conditioning.notes import Notes
from inertial_nav.navigation.conditioning.stamps import Headers, Verdict
from inertial_nav.navigation.conditioning.stream import SHORT, Stream
from inertial_nav.samples import SECOND, Messages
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
        heard = self._imu.heard(int(messages.arrival_ns[0]))
        if heard is None:
            self._unheard = len(messages)
            return False
        rows = heard[0].searchsorted(messages.arrival_ns) - 1
        arrivals, stamps = heard[0][rows], heard[1][rows]
        self._unheard = int((rows < 0).sum()) if rows[0] < 0 else 0
        if len(messages) > SHORT and not self._unheard and self._all_rise(messages, self._previous):
            since = messages.arrival_ns - arrivals.astype(float)
            ahead = messages.stamp_ns - stamps.astype(float) - since - self._delay
            # The margin covers the rounding of stamps to floats.
            if ahead.min() > 1e4 - self._jump_back and ahead.max() < _AHEAD - 1e4:
                self._previous = int(messages.stamp_ns[-1])
                self._headers.skip_to(self._previous, int(messages.arrival_ns[-1]))
                self._agree()
                return True
        self._imu_arrivals, self._imu_stamps = arrivals.tolist(), stamps.tolist()
        return False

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
