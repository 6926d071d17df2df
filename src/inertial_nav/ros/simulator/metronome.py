"""When the simulator takes its next step."""

from __future__ import annotations

import math
import time

from inertial_nav.settings.root import Settings

_ANSWER_TIME = 0.25  # s that each step waits for an overdue command
_WAITS = 8  # after so many in a row, the controller is taken to be absent
_WAITS_AT_START = 2  # the estimator needs some samples before there can be any command
_CATCH_UP = 0.1  # s of lost time that lockstep makes up for


class Metronome:
    """Keeps to the wall's clock, at the playback's speed.

    In lockstep it also waits for the controller, so that a busy computer slows the simulation
    rather than crashing the vehicle.
    """

    def __init__(self, settings: Settings) -> None:
        self._period = 1.0 / settings.controller.rate / settings.playback.speed
        self._lockstep = settings.playback.lockstep
        self._steps_per_answer = math.ceil(settings.controller.rate / settings.output.rate)
        self._unanswered = 0
        self._waits_left = _WAITS_AT_START
        self._next = time.monotonic() + self._period

    def answered(self) -> None:
        """A command has come."""
        self._unanswered, self._waits_left = 0, _WAITS

    def seconds_left(self) -> float:
        """How long to wait, unless a command comes."""
        return self._next + (_ANSWER_TIME if self._overdue() else 0.0) - time.monotonic()

    def stepped(self) -> None:
        self._waits_left -= self._overdue()
        self._unanswered += 1
        self._next += self._period
        if self._lockstep:
            self._next = max(self._next, time.monotonic() - _CATCH_UP)

    def _overdue(self) -> bool:
        return (
            self._lockstep and self._waits_left > 0 and self._unanswered >= self._steps_per_answer
        )
