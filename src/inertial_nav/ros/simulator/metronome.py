"""When the simulator takes its next step."""

from __future__ import annotations

import math
import time

from inertial_nav.settings.root import Settings

_ANSWER_TIME = 0.25  # s that each step waits for an overdue answer
_WAITS = 240  # after so many in a row, no answer is expected any more
_CATCH_UP = 0.1  # s of lost time that lockstep makes up for


class Metronome:
    """Keeps to the wall's clock, at the playback's speed.

    In lockstep it also waits for an answer, so that a busy computer slows the simulation rather
    than crashing the vehicle. It creeps on meanwhile, since a lost message is never answered.
    """

    def __init__(self, settings: Settings) -> None:
        self._period = 1.0 / settings.controller.rate / settings.playback.speed
        self._lockstep = settings.playback.lockstep
        self._steps_per_answer = math.ceil(settings.controller.rate / settings.output.rate)
        self._unanswered = 0
        self._waits = 0
        self._next = time.monotonic() + self._period

    @property
    def waited(self) -> float:
        """The seconds spent waiting since the last answer."""
        return self._waits * _ANSWER_TIME

    @property
    def alone(self) -> bool:
        """Whether it has stopped waiting, until the next answer."""
        return self._waits >= _WAITS

    def answered(self) -> None:
        self._unanswered = self._waits = 0

    def give_up(self) -> None:
        self._waits = _WAITS

    def seconds_left(self) -> float:
        """How long to wait, unless an answer comes."""
        return self._next + (_ANSWER_TIME if self._overdue() else 0.0) - time.monotonic()

    def stepped(self) -> None:
        overdue = self._overdue()
        self._waits += overdue
        self._unanswered += 1
        self._next += self._period
        if self._lockstep:
            self._next = max(self._next, time.monotonic() - (0.0 if overdue else _CATCH_UP))

    def _overdue(self) -> bool:
        return self._lockstep and not self.alone and self._unanswered >= self._steps_per_answer
