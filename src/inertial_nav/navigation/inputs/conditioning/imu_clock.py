"""The stamps of the IMU, which are the estimator's clock."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from inertial_nav.navigation.inputs.conditioning.bunches import Bunches
from inertial_nav.navigation.inputs.conditioning.notes import Notes
from inertial_nav.navigation.inputs.conditioning.stamps import LIMIT, Headers, Verdict
from inertial_nav.navigation.inputs.conditioning.stream import LEAP, Stream
from inertial_nav.navigation.inputs.conditioning.vectors import extremes
from inertial_nav.samples import SECOND, Messages, Stamps
from inertial_nav.settings.inputs import Input

_MESSAGES_TO_JUDGE_OFFSET = 10
_AHEAD, _BEHIND = SECOND // 10, SECOND
_BLOCKS_KEPT = 1024


class Heard(NamedTuple):
    """One block of the IMU's, by which other sensors' stamps are judged."""

    arrivals: Stamps
    stamps: Stamps
    first_arrival: int
    least_offset: int  #: of stamp less arrival
    most_offset: int

    @classmethod
    def of(cls, messages: Messages) -> Heard:
        arrivals, stamps = messages.arrival_ns, messages.stamp_ns
        return cls(arrivals, stamps, arrivals.item(0), *extremes(stamps - arrivals))


class ImuClock(Stream):
    """Gives the IMU stamps that never repeat. Late ones and jumps back pass through."""

    def __init__(self, settings: Input, buffer: float, notes: Notes) -> None:
        super().__init__(settings, buffer, notes, Headers(notes, drives=True))
        self._bunches = Bunches(notes)
        self._newest: int | None = None
        self._given: int | None = None
        self._offset = 0  # stamp less arrival, of the newest sound header
        self._leapt = False
        self._offsets: list[int] = []
        self._restarts: list[int] = []
        self._history: deque[Heard] = deque(maxlen=_BLOCKS_KEPT)

    def passes(self, messages: Messages) -> list[tuple[Messages, bool]]:
        """The restamped messages, cut where time jumps back. True marks a fresh start."""
        self._restarts = []
        messages = self.restamp(messages)
        if not len(messages):
            return []
        self._history.append(Heard.of(messages))
        if not self._restarts:
            return [(messages, False)]
        cuts = [0, *self._restarts, len(messages)]
        return [(messages.take(slice(*cuts[n : n + 2])), n > 0) for n in range(len(cuts) - 1)]

    def heard(self, since: int) -> list[Heard]:
        """The blocks from the last that began to arrive before `since`, newest first."""
        blocks = []
        for block in reversed(self._history):
            blocks.append(block)
            if block.first_arrival < since:
                break
        return blocks

    def _accept(self, messages: Messages) -> bool:
        settled = len(self._offsets) == _MESSAGES_TO_JUDGE_OFFSET and not self._leapt
        if not (settled and self._bunches.idle and self._given == self._newest):
            return False
        interval = self._last_interval(messages.stamp_ns, self._newest, self._bunches.interval)
        if interval:
            stamp, arrival = messages.stamp_ns.item(-1), messages.arrival_ns.item(-1)
            self._headers.skip_to(stamp, arrival)
            self._bunches.skip_to(stamp, interval)
            self._newest = self._given = stamp
            self._offset = stamp - arrival
        return bool(interval)

    def _place(self, verdict: Verdict, stamp: int, arrival: int, row: int, kept: int) -> int | None:
        if verdict is Verdict.ARRIVAL:
            # Stay on the clock that the stamps had, which the other sensors are likely to share.
            stamp = arrival + (self._offset if self._headers.has_risen else 0)
        elif self._is_wild(stamp, arrival):
            return None
        if abs(stamp) > LIMIT:
            return None
        if self._newest is not None and stamp < self._newest - self._jump_back:
            self._restarts.append(kept)
            self._bunches = Bunches(self._notes)
            self._newest = self._given = None
        if self._newest is not None and stamp < self._newest:
            return stamp
        if verdict is Verdict.HEADER and stamp != self._newest:
            self._offset = stamp - arrival
            if len(self._offsets) < _MESSAGES_TO_JUDGE_OFFSET:
                self._judge_offset()
        self._newest = stamp
        if self._mode != "header":
            stamp = self._bunches.place(stamp)
        if self._given is not None and stamp <= self._given:
            self._notes.say(
                "stamps_repeated",
                "info",
                "Some messages have the stamp of the one before. They are dropped.",
            )
            return None
        self._given = stamp
        return stamp

    def _is_wild(self, stamp: int, arrival: int) -> bool:
        """Whether a stamp leaps ahead where arrival does not. The next one may bear it out."""
        leaps = (
            self._newest is not None
            and self._mode == "auto"
            and min(stamp - self._newest, stamp - arrival - self._offset) > LEAP
        )
        self._leapt = leaps and not self._leapt
        if self._leapt:
            self._notes.say(
                "stamps_jump",
                "warning",
                f"A stamp leaps {(stamp - arrival - self._offset) / SECOND:.6g} s further ahead "
                "than its arrival does. That message is dropped.",
                "Check for a clock that is set while running, or set `imu.stamps: arrival`.",
            )
        return self._leapt

    def _judge_offset(self) -> None:
        self._offsets.append(self._offset)
        offset = max(self._offsets) - self._delay  # the message that was delayed least
        if len(self._offsets) == _MESSAGES_TO_JUDGE_OFFSET and not -_BEHIND < offset < _AHEAD:
            self._notes.say(
                "stamps_offset",
                "warning",
                f"The stamps are {abs(offset) / SECOND:,.2f} s "
                f"{'ahead of' if offset > 0 else 'behind'} the times of arrival. That does no harm "
                "while the sensors share a clock, but the output is on that clock too.",
                "Synchronise the computers' clocks, set `use_sim_time` when playing a bag, or set "
                "`imu.stamps: arrival`.",
            )
