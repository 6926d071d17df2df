"""The walk through a block of messages that the IMU's clock and the sensors' clocks share."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from inertial_nav.navigation.inputs.conditioning.bunches import TIGHT
from inertial_nav.navigation.inputs.conditioning.notes import Notes
from inertial_nav.navigation.inputs.conditioning.stamps import LIMIT, Headers, Verdict
from inertial_nav.navigation.inputs.conditioning.vectors import extremes
from inertial_nav.samples import SECOND, Messages, Stamps
from inertial_nav.settings.inputs import Input

#: A stamp that is further on than this from the one before is looked at.
LEAP = 5 * SECOND

_LONG = 128  # a longer block is halved, so that one fault does not slow all of it
_SHORT = 16  # up to this many stamps, a loop is quicker than array operations


class Stream(ABC):
    """Gives the messages of one topic their stamps, less the configured delay."""

    def __init__(self, settings: Input, buffer: float, notes: Notes, headers: Headers) -> None:
        self._mode = settings.stamps
        self._delay = round(settings.delay * SECOND)
        self._jump_back = round(max(buffer, 0.1) * SECOND)
        self._notes = notes
        self._headers = headers
        self._last_values = b""

    def restamp(self, messages: Messages) -> Messages:
        """The messages that are kept, with stamps to use and with values that may be changed."""
        stamps, kept = self._walk(messages, 0)
        return Messages(
            messages.topic,
            messages.kind,
            stamps - self._delay if self._delay else stamps,
            messages.arrival_ns if kept is None else messages.arrival_ns[kept],
            messages.values.copy() if kept is None else messages.values[kept],
            messages.frame_id,
            messages.child_frame_id,
        )

    def _walk(self, messages: Messages, before: int) -> tuple[Stamps, Stamps | None]:
        """The stamps of the messages that are kept, and their rows unless all of them are."""
        result: tuple[Stamps, Stamps | None]
        if self._accept(messages):
            result = messages.stamp_ns, None
        elif len(messages) > _LONG:
            result = self._walk_halves(messages, before)
        else:
            result = self._walk_rows(messages, before)
        self._last_values = messages.values[-1].tobytes()
        return result

    def _walk_halves(self, messages: Messages, before: int) -> tuple[Stamps, Stamps | None]:
        half = len(messages) // 2
        first, first_rows = self._walk(messages.take(slice(half)), before)
        second, second_rows = self._walk(messages.take(slice(half, None)), before + len(first))
        stamps = np.concatenate([first, second])
        if len(stamps) == len(messages):
            return stamps, None
        first_rows = np.arange(len(first)) if first_rows is None else first_rows
        second_rows = np.arange(len(second)) if second_rows is None else second_rows
        return stamps, np.concatenate([first_rows, half + second_rows])

    def _walk_rows(self, messages: Messages, before: int) -> tuple[Stamps, Stamps | None]:
        given, arrivals = messages.stamp_ns.tolist(), messages.arrival_ns.tolist()
        stamps: list[int] = []
        rows: list[int] = []
        for row, stamp in enumerate(given):
            if self._mode == "auto":
                same = self._headers.repeats(stamp) and self._same_values(messages, row)
                verdict = self._headers.judge(stamp, arrivals[row], same)
            else:
                verdict = Verdict.HEADER if self._mode == "header" else Verdict.ARRIVAL
            if verdict is Verdict.DROP:
                continue
            placed = self._place(verdict, stamp, arrivals[row], row, before + len(rows))
            if placed is not None and abs(placed) <= LIMIT:
                stamps.append(placed)
                rows.append(row)
        return (
            messages.stamp_ns if stamps == given else np.array(stamps, np.int64),
            None if len(rows) == len(given) else np.array(rows, np.int64),
        )

    @abstractmethod
    def _accept(self, messages: Messages) -> bool:
        """Take in a whole block if it is plain that every stamp in it stands."""

    @abstractmethod
    def _place(self, verdict: Verdict, stamp: int, arrival: int, row: int, kept: int) -> int | None:
        """The stamp of the block's message `row`, after `kept` others. None drops it."""

    def _last_interval(self, stamps: Stamps, newest: int | None, before: int | None = None) -> int:
        """The last interval of stamps that rise on from a sound one, or else 0.

        Given the interval `before` the first, they must also rise at an even pace.
        """
        tight, before = (0.0, 0) if before is None else (TIGHT, before)
        if newest is None or newest < 0 or self._mode != "auto" or not self._headers.sound(newest):
            return 0
        if len(stamps) > _SHORT and newest < stamps.item(0) < stamps.item(-1) <= LIMIT:
            first, intervals = stamps.item(0) - newest, stamps[1:] - stamps[:-1]
            least, most = extremes(intervals)
            least, most = min(least, first), max(most, first)
            if tight * max(most, before) < least and most <= LEAP:
                return intervals.item(-1)
        for stamp in stamps.tolist():
            if not tight * before < stamp - newest <= LEAP:
                return 0
            before, newest = stamp - newest, stamp
        return before if newest <= LIMIT else 0

    def _same_values(self, messages: Messages, row: int) -> bool:
        before = messages.values[row - 1].tobytes() if row else self._last_values
        return messages.values[row].tobytes() == before
