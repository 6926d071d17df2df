"""A creep is as quiet as rest and too slow to be told from it, except by a sensor of position."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from inertial_nav.navigation.aids.base import SensorAid
from inertial_nav.navigation.aids.twist import MOVED
from inertial_nav.navigation.filter.state import POSITION, VELOCITY
from inertial_nav.navigation.filter.step import Step
from inertial_nav.samples import Array

_SIGMAS = 8.0  # of one measurement, by which it must have moved
_LONGEST_VETO = 20.0  # s


def watch(aid: SensorAid[Any], step: Step, variance: Array, position: Callable[[], Array]) -> None:
    """Forbid standstill for a while, if the level `position()` has clearly moved during one."""
    state, key = step.state, (aid.name, "creep")
    suspected = step.end - state.rested < 1.0 or state.memory.get(MOVED, 0.0) > step.end
    if not suspected or not variance.max() < math.inf:
        state.memory.pop(key, None)
        return
    now = position()[:2].tolist()
    since, then = state.memory.setdefault(key, (step.end, now))
    distance = math.dist(now, then)
    if distance > _SIGMAS * math.sqrt(variance.max()) and not aid.outvoted(
        step, "senses_own_velocity"
    ):
        if step.end - state.rested < 1.0:
            step.loosen(POSITION, (distance, distance))
            step.loosen(VELOCITY, (0.2, 0.2))
        state.memory[MOVED] = step.end + min(2.0 * (step.end - since), _LONGEST_VETO)
        state.memory[key] = step.end, now
