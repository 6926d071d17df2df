"""The checks, over the newest messages of a running robot."""

from __future__ import annotations

from collections import deque

from inertial_nav.checks.advice import Slow
from inertial_nav.checks.examination import Examination, advance
from inertial_nav.findings import Finding
from inertial_nav.samples import SECOND, Batch, Messages, StaticTransform, same_topic
from inertial_nav.settings.root import Settings

_FIRST, _WINDOW, _LONGEST_WAIT = 4 * SECOND, 30 * SECOND, 240 * SECOND
#: One step of an examination is taken for each such span of data.
_STEP = SECOND // 50
_MOST_MESSAGES = 30_000
#: The estimator tells of these as they happen, and joins `odom` to the base's static root.
_OFFLINE_ONLY = {"topic_gaps", "transform_missing", "fixes_invalid", "base_has_parent"}


class LiveChecker:
    """Examines the last 30 s, a few milliseconds at a time, so that output is never held up.

    It starts after 4 s of data, and waits twice as long each time, up to 30 s. Once it has seen the
    robot turn, which is what shows most faults, that goes on up to 4 minutes. `settings` must name
    the topics.
    """

    def __init__(self, settings: Settings) -> None:
        self._examination = Examination(settings)
        self._work: Slow[bool] | None = None
        self._window: deque[Messages] = deque()
        self._count = 0
        self._wait = _FIRST
        self._now = self._began = self._worked = self._span = 0
        self._unseen = False

    def add(self, batch: Batch) -> None:
        """Keep the messages, which must not be changed afterwards, and do any work that is due."""
        window = self._window
        while window and (
            self._count > _MOST_MESSAGES or window[0].arrival_ns[-1] < self._now - _WINDOW
        ):
            self._count -= len(window.popleft())
        blocks = []
        for item in batch:
            if isinstance(item, StaticTransform):
                self._examination.add_transform(item)
            elif len(item):
                blocks.append(item)
        if blocks:
            self._keep(blocks)
        if self._work is None and self._now - self._began >= self._wait:
            self._begin()
        if steps := (self._now - self._worked) // _STEP:
            self._worked = self._now
            # A replay's long batches get all that they are due; a node's short stall does not.
            self._advance(steps if steps * _STEP > SECOND else 1)

    def findings(self) -> list[Finding]:
        """All so far."""
        return [each for each in self._examination.findings() if each.code not in _OFFLINE_ONLY]

    def finish(self) -> list[Finding]:
        """All, at the end of a recording: what is under way is completed first."""
        self._advance(float("inf"))
        if self._unseen and self._wait <= _WINDOW:
            self._begin()
            self._advance(float("inf"))
        return self.findings()

    def _keep(self, blocks: list[Messages]) -> None:
        newest = max(int(block.arrival_ns[-1]) for block in blocks)
        if not self._window or newest < self._now - SECOND:
            # The first messages, or the clock has jumped back, as with a bag played in a loop.
            self._window.clear()
            self._count = 0
            self._began = self._worked = min(int(block.arrival_ns[0]) for block in blocks)
            self._now = newest
        self._window += blocks
        self._count += sum(map(len, blocks))
        self._now = max(self._now, newest)
        self._unseen = True

    def _begin(self) -> None:
        imu = self._examination.settings.imu.topic
        first = next((b.arrival_ns[0] for b in self._window if same_topic(b.topic, imu)), 0)
        self._work = self._examination.examine(
            [b for b in self._window if b.arrival_ns[-1] >= first]
        )
        self._span, self._began = min(self._now - self._began, _WINDOW), self._now
        self._unseen = False

    def _advance(self, steps: float) -> None:
        if self._work is not None and (turned := advance(self._work, steps)) is not None:
            self._work = None
            seen = max(self._wait, self._span)
            self._wait = min(2 * seen, _LONGEST_WAIT if turned else _WINDOW)
