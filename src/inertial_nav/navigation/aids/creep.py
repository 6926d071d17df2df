"""A creep is as quiet as rest and too slow to be told from it, except by a sensor of position."""

from __future__ import annotations

import math

from inertial_nav.navigation.aids.base import GATE, gates
from inertial_nav.navigation.filter.state import POSITION, VELOCITY, Memory
from inertial_nav.navigation.filter.step import Step

_LONGEST_VETO = 20.0  # s


class Creep:
    """Tests the hypothesis of rest against the positions that one sensor measures."""

    def __init__(self) -> None:
        self._gate = gates(GATE).item(2)  # for the level difference of two positions
        self._start: Memory[tuple[float, list[float]] | None] = Memory(None)

    def watch(self, step: Step, position: list[float], variance: float) -> None:
        """Rule out rest for a while, if the level `position` has moved under a calm IMU."""
        state = step.state
        suspected = state.resting(step.end) or state.moving_until > step.end
        start = self._start[state]
        if variance == math.inf or step.end - state.stopped < 1.0:
            self._start[state] = None
            return
        if start and start[0] <= state.shaken and not suspected:
            self._start[state] = None  # the IMU has shown that motion itself
        since, then = self._start[state] = self._start[state] or (step.end, position)
        if (distance := math.dist(position, then)) > math.sqrt(2.0 * variance * self._gate):
            if state.resting(step.end):
                step.inflate(POSITION, (distance, distance))
                step.inflate(VELOCITY, [distance / (step.end - since)] * 2)
            state.moving_until = step.end + min(2.0 * (step.end - since), _LONGEST_VETO)
            self._start[state] = step.end, position
