"""Stamps on the host's clock, for samples that a device has timed, or has not."""

from __future__ import annotations

import numpy as np

from inertial_nav.samples import SECOND, Stamps

_WINDOW = SECOND
_MOST_SKEW = 0.03  # an RC oscillator is good to a few percent
_LONGEST_PERIOD = SECOND // 20


class ArrivalClock:
    """Spreads the samples of each read evenly over the time since the read before."""

    def __init__(self) -> None:
        self._previous: int | None = None

    def stamps(self, count: int, now: int) -> Stamps:
        span = count * SECOND // 1000 if self._previous is None else now - self._previous
        step = min(max(span // count, 1), _LONGEST_PERIOD)
        self._previous = now
        return now - step * np.arange(count - 1, -1, -1, dtype=np.int64)


class DeviceClock:
    """Keeps the device's intervals, and follows its offset and drift.

    A sample cannot arrive before it was taken, and some arrive with almost no delay. So stamps are
    steered to just touch the earliest arrivals.
    """

    def __init__(self) -> None:
        self._device: int | None = None
        self._stamp = 0
        self._now = 0
        self._skew = 0.0
        self._slew = 0.0
        self._windows = 0
        self._opened = self._pulled = self._least_lag = 0
        #: Whether the device's time has lately run at quite another pace than the host's.
        self.astray = False

    def restart(self) -> None:
        """The device's time has jumped, as when it reboots or its counter wraps."""
        self._device = None

    def stamps(self, times: list[int], now: int) -> Stamps:
        """Stamps for rising device `times`, in nanoseconds, that all arrived at `now`."""
        floor = self._stamp
        if now < self._now:  # the host's clock was set back
            self._device, floor = None, 0
        self._now = now
        if self._device is None:
            self._device = times[-1]
            self._stamp, self._windows, self._slew = now, 0, 0.0
            self._open_window(now)
        pace = 1 + self._skew + self._slew
        stamps = [self._stamp + round((time - self._device) * pace) for time in times]
        early = max(stamps[-1] - now, 0)
        self._pulled += early
        self._least_lag = min(self._least_lag, now - stamps[-1] + early)
        stamps = [max(stamp - early, floor + row + 1) for row, stamp in enumerate(stamps)]
        self._device, self._stamp = times[-1], stamps[-1]
        if now - self._opened >= _WINDOW:
            self._steer(now)
        return np.array(stamps, np.int64)

    def _open_window(self, now: int) -> None:
        self._opened = now
        self._pulled = 0
        self._least_lag = 2**62

    def _steer(self, now: int) -> None:
        span = now - self._opened
        error = (self._least_lag - self._pulled) / span
        # The first window's error is that of the first sample's delay, not of the device's pace.
        if self._windows:
            self.astray = abs(error) > 10 * _MOST_SKEW or (self.astray and abs(error) > _MOST_SKEW)
            self._skew = min(max(self._skew + 0.2 * error, -_MOST_SKEW), _MOST_SKEW)
        self._slew = min(0.5 * self._least_lag / span, _MOST_SKEW)
        if self._least_lag > _WINDOW // 4:
            self._stamp += self._least_lag
        self._windows += 1
        self._open_window(now)
