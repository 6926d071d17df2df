"""Whether each header stamp of one stream can be believed."""

from __future__ import annotations

from enum import Enum

from inertial_nav.navigation.inputs.conditioning.notes import Notes
from inertial_nav.samples import SECOND

#: Stamps are kept within this, so that the difference of any two fits 64 bits.
LIMIT = 2**62 - 1

_FROZEN_FOR = SECOND // 4
_RISES_TO_THAW = 5


class Verdict(Enum):
    HEADER = "the header's stamp stands"
    ARRIVAL = "the time of arrival stands in"
    DROP = "the message is dropped"


class Headers:
    """Finds stamps that are zero, repeated or frozen."""

    def __init__(self, notes: Notes, drives: bool) -> None:
        self._notes = notes
        self._drives = drives  # the IMU, without which there is no output at all
        self._previous: int | None = None
        self._since = 0  # when the previous stamp first arrived
        self._repeats = 0
        self._rises = 0
        self._frozen = False
        self._began_at_zero = False
        self.has_risen = False

    def sound(self, stamp: int) -> bool:
        """Whether `stamp` was the last, and positive stamps that rise from it would all stand."""
        return stamp == self._previous and self.has_risen and not self._frozen

    def skip_to(self, stamp: int, arrival: int) -> None:
        """Take note of the last of a run of such stamps."""
        self._previous, self._since, self._repeats = stamp, arrival, 0

    def repeats(self, stamp: int) -> bool:
        return stamp == self._previous

    def judge(self, stamp: int, arrival: int, same_values: bool) -> Verdict:
        """The verdict on the next message. `same_values` compares it with the one before."""
        if stamp == self._previous:
            return self._judge_repeat(stamp, arrival, same_values)
        first = self._previous is None
        self._rises = 0 if self._repeats else self._rises + 1
        self.skip_to(stamp, arrival)
        if stamp == 0:
            # A clock may start at zero, and does so again when its bag loops.
            self._began_at_zero |= first and abs(arrival) < SECOND
            return Verdict.HEADER if self._began_at_zero else Verdict.DROP
        self.has_risen |= not first
        if self._frozen and self._rises >= _RISES_TO_THAW:
            self._frozen = False
            self._notes.end("stamps_frozen")
        return Verdict.ARRIVAL if self._frozen else Verdict.HEADER

    def _judge_repeat(self, stamp: int, arrival: int, same_values: bool) -> Verdict:
        self._repeats += 1
        waited = arrival - self._since
        # A driver that has lost its device sends its last message over and over: that is no news.
        news = not same_values or (self._drives and not self.has_risen)
        if stamp == 0 and (not self._began_at_zero or waited > _FROZEN_FOR):
            self._notes.say(
                "stamps_zero",
                "warning",
                "The header stamps are zero, so the times of arrival are used.",
                "Have the driver fill in `header.stamp`.",
            )
            return Verdict.ARRIVAL
        if news and waited > _FROZEN_FOR and not self._frozen:
            self._frozen = True
            self._notes.say(
                "stamps_frozen",
                "warning",
                f"The header stamp stood still for {waited / SECOND:.2f} s, so the times of "
                "arrival are used.",
                "Have the driver stamp each message, or set "
                f"`{self._notes.section}.stamps: arrival`.",
            )
        if self._frozen:
            return Verdict.ARRIVAL
        if same_values:
            self._notes.say(
                "stamps_repeated",
                "info",
                "Some messages repeat the one before, stamp and all. The repeats are dropped.",
            )
            return Verdict.DROP
        return Verdict.HEADER
