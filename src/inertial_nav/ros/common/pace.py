"""Doing something at a rate, on any clock."""

from __future__ import annotations

from inertial_nav.samples import SECOND

#: Time that falls by more than this has started again, as in a looping bag.
RESTART = SECOND // 2


class Pace:
    """Lets events through at `rate` on average, and never two at one time.

    After a late event the next may follow a little early, so that jitter costs none of them.
    """

    def __init__(self, rate: float) -> None:
        self.period_ns = round(SECOND / rate)
        self.next_ns = 0
        self._last_ns: int | None = None

    def restarts(self, now_ns: int) -> bool:
        """Whether `now_ns` is the first time, or the first since time jumped back."""
        return self._last_ns is None or now_ns < self._last_ns - RESTART

    def due(self, now_ns: int) -> bool:
        """Whether to act at `now_ns`. If so, it counts as done."""
        if self.restarts(now_ns):
            self.next_ns = now_ns - self.period_ns
        elif now_ns < self.next_ns:
            return False
        self.next_ns = max(self.next_ns + self.period_ns, now_ns + self.period_ns * 3 // 5)
        self._last_ns = now_ns
        return True
