"""Even stamps for an IMU whose samples are stamped in bursts, as they come off a FIFO or USB."""

from __future__ import annotations

from itertools import pairwise

from inertial_nav.navigation.inputs.conditioning.notes import Notes
from inertial_nav.samples import SECOND

#: An interval under this share of the one before it starts a look at the stamps.
TIGHT = 0.15

_WINDOW = 64
_WIDEST = SECOND // 1000  # samples further apart than this are not one burst
_GAIN = 0.25


class Bunches:
    """Passes stamps through until a window of them is bunched, and then spaces them evenly.

    A burst is stamped when its last sample is read. So its samples follow on from the burst before,
    one period apart, with the period trimmed so that the last falls on the stamp.
    """

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._previous: int | None = None
        self.interval = 0
        self._window: list[int] = []
        self._period = 0  # 0 while the stamps are not bunched
        self._size = 1.0
        self._tight = 0.0
        self._step = 0
        self._given = 0

    @property
    def idle(self) -> bool:
        """Whether stamps with no tight interval among them would pass through unchanged."""
        return not self._window and not self._period

    def skip_to(self, stamp: int, interval: int) -> None:
        """Take note of the last of a run of such stamps."""
        self._previous, self.interval = stamp, interval

    def place(self, stamp: int) -> int:
        """The stamp to use for the next sample."""
        interval = 0 if self._previous is None else stamp - self._previous
        if interval < 0:
            return stamp
        if not self.idle or interval < TIGHT * self.interval:
            self._window.append(stamp)
            if len(self._window) > _WINDOW:
                self._judge()
        self.skip_to(stamp, interval)
        if not self._period:
            self._given = stamp
            return stamp
        if interval > self._tight:
            span = self._size * self._period
            error = stamp - self._given - span
            if error > 0.75 * span:  # samples were lost
                self._given, error = round(stamp - span), 0
            self._step = max(round(self._period + _GAIN * error / self._size), self._period // 4)
        self._given += self._step
        return self._given

    def _judge(self) -> None:
        window, self._window = self._window, []
        intervals = [later - earlier for earlier, later in pairwise(window)]
        # The third longest, unlike the mean, is not stretched by a gap or two.
        self._tight = min(TIGHT * sum(intervals) / _WINDOW, 0.1 * sorted(intervals)[-3], _WIDEST)
        starts = [row + 1 for row, interval in enumerate(intervals) if interval > self._tight]
        if not self._tight or not 3 <= len(starts) <= 0.75 * _WINDOW:
            self._period = 0
            return
        usual = sorted(intervals[row - 1] for row in starts)[len(starts) // 2]
        bursts = [
            (window[end] - window[start], end - start)
            for start, end in pairwise(starts)
            if window[end] - window[start] < 4 * usual
        ] or [(usual, 1)]
        count = sum(size for _, size in bursts)
        self._size = count / len(bursts)
        if not self._period:
            self._step = 0  # the rest of this burst cannot be placed before its first sample
        self._period = max(sum(span for span, _ in bursts) // count, 4)
        self._notes.say(
            "stamps_bunched",
            "warning",
            f"The stamps come in bursts of {self._size:.0f}, so they are spread out to "
            f"{SECOND / self._period:.0f} Hz.",
            "Have the driver stamp each sample with the time at which it was taken.",
        )
