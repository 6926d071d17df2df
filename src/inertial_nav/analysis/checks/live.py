"""The checks, over the newest messages of a running robot."""

from __future__ import annotations

from collections import deque

from inertial_nav.analysis.checks.examination import Examination
from inertial_nav.findings import Finding
from inertial_nav.samples import SECOND, Batch, Messages, StaticTransform
from inertial_nav.settings.root import Settings

_FIRST, _WINDOW = 4 * SECOND, 30 * SECOND
_MOST_MESSAGES = 30_000
#: Told by the estimator as they happen, or true of a window only because it is short.
_OFFLINE_ONLY = {"topic_gaps", "transform_missing", "fixes_invalid"}


class LiveChecker:
    """Looks at the last 30 s: after 4, 8 and 16 s of data, and from then on once a window.

    `settings` must name the topics. Times in the findings count from the start of a window.
    """

    def __init__(self, settings: Settings) -> None:
        self._examination = Examination(settings)
        self._window: deque[Messages] = deque()
        self._count = 0
        self._wait = _FIRST
        self._started: int | None = None

    def add(self, batch: Batch) -> None:
        """Keep the messages, which must not be changed afterwards. This does no other work."""
        window = self._window
        while self._count > _MOST_MESSAGES:
            self._count -= len(window.popleft())
        for item in batch:
            if isinstance(item, StaticTransform):
                self._examination.add_transform(item)
            elif len(item):
                if window and item.arrival_ns[-1] < window[0].arrival_ns[0] - SECOND:
                    self._restart()
                window.append(item)
                self._count += len(item)

    def findings(self) -> list[Finding]:
        """All so far. Examines the window if that is due, so call it about once a second."""
        window = self._window
        if window:
            now = int(window[-1].arrival_ns[-1])
            while window[0].arrival_ns[-1] < now - _WINDOW:
                self._count -= len(window.popleft())
            if self._started is None or now < self._started - SECOND:
                self._started = int(window[0].arrival_ns[0])
            if now - self._started >= self._wait:
                self._examination.examine(list(window))
                if self._wait < _WINDOW:
                    self._wait = min(2 * self._wait, _WINDOW)
                else:
                    self._started = now
        return [each for each in self._examination.findings() if each.code not in _OFFLINE_ONLY]

    def _restart(self) -> None:
        """The clock has jumped back, as with a bag that is played in a loop."""
        self._window.clear()
        self._count, self._started = 0, None
