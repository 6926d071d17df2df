"""The checks, over the newest messages of a running robot."""

from __future__ import annotations

from collections import deque
from collections.abc import Container
from typing import NamedTuple

from inertial_nav.checks.advice import Slow
from inertial_nav.checks.examination import Examination, advance
from inertial_nav.findings import Finding, once_each
from inertial_nav.samples import SECOND, Batch, Messages, StaticTransform, same_topic
from inertial_nav.settings.root import Settings

_FIRST, _WINDOW, _LONGEST_WAIT = 4 * SECOND, 30 * SECOND, 240 * SECOND
#: One step of an examination is taken for each such span of data.
_STEP = SECOND // 50
_MOST_MESSAGES = 30_000
#: The estimator tells of these as they happen, and joins `odom` to the base's static root.
_OFFLINE_ONLY = {
    *("topic_gaps", "transform_missing", "fixes_invalid", "base_has_parent"),
    *("imu_partial", "imu_incomplete", "wheels_unchecked"),
}

_Key = tuple[str, str]


class _Fault(NamedTuple):
    finding: Finding
    #: Whether the robot turned in any window that showed it: only such a window can clear it, as
    #: some faults show only in motion, and some only at rest. None if any window can.
    turned: bool | None


class LiveChecker:
    """Examines the last 30 s, a few milliseconds at a time, so that output is never held up.

    It starts after 4 s of data, and waits twice as long each time, up to 30 s. Once it has seen the
    robot turn, which is what shows most faults, that goes on up to 4 minutes. `settings` must name
    the topics.

    With `follow_up`, it also finds out when a fault has gone: see `current`. While there is one,
    it then waits no longer than 30 s.
    """

    def __init__(self, settings: Settings, follow_up: bool = False) -> None:
        self._given, self._follows_up = settings, follow_up
        self._all: dict[_Key, Finding] = {}  # but for those of the present examination
        self._open: dict[_Key, _Fault] = {}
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
        found = once_each(list(self._all.values()), self._examination.findings())
        return [each for each in found if each.code not in _OFFLINE_ONLY]

    def current(self) -> list[Finding]:
        """Those that have not been missing since from a window that could have shown them."""
        return [fault.finding for fault in self._open.values()]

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
        span = [b for b in self._window if b.arrival_ns[-1] >= first]
        self._work = self._follow_up(span) if self._follows_up else self._examination.examine(span)
        self._span, self._began = min(self._now - self._began, _WINDOW), self._now
        self._unseen = False

    def _follow_up(self, span: Batch) -> Slow[bool]:
        """A mend hides its fault, so the span is first examined without the mends."""
        found: dict[_Key, bool] = {}
        mended = self._examination
        if mended.settings != self._given:
            plain = mended.anew(self._given)
            turned = yield from plain.examine(span)
            found = plain.found
            gone = self._gone(found, turned)
            if any(mended.advice[key].changes for key in gone & mended.advice.keys()):
                # That mend would now be a fault of its own.
                self._all = {(each.code, each.topic): each for each in self.findings()}
                self._examination = plain
        if self._examination is mended:
            turned = yield from mended.examine(span)
            found |= mended.found
        for key in self._gone(found, turned):
            del self._open[key]
        for key, advice in self._examination.advice.items():
            if key in found and key[0] not in _OFFLINE_ONLY:
                ever = turned or (key in self._open and bool(self._open[key].turned))
                self._open[key] = _Fault(advice.finding, ever if found[key] else None)
        return turned

    def _gone(self, found: Container[_Key], turned: bool) -> set[_Key]:
        faults = self._open.items()
        return {key for key, each in faults if key not in found and each.turned in (None, turned)}

    def _advance(self, steps: float) -> None:
        if self._work is not None and (turned := advance(self._work, steps)) is not None:
            self._work = None
            seen = max(self._wait, self._span)
            at_ease = turned and all(each.level == "info" for each in self.current())
            self._wait = min(2 * seen, _LONGEST_WAIT if at_ease else _WINDOW)
