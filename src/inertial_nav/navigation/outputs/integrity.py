"""The filter's verdict on itself, and the margin that it adds to its own covariance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from inertial_nav.navigation.aids.base import SensorAid
from inertial_nav.navigation.filter import hypotheses
from inertial_nav.navigation.filter.state import State
from inertial_nav.navigation.outputs.results import UNPLACED
from inertial_nav.samples import Array

GOOD, DEGRADED, LOST = 0, 1, 2


class Verdict(NamedTuple):
    margin: Array  #: variances to add to those of position and attitude
    integrity: int


def judge(
    states: list[State], sensors: Sequence[SensorAid[Any]], now: float, imu_is_sound: bool
) -> Verdict:
    """Of the first of `states`, which are the hypotheses at the time `now`."""
    state, margin = states[0], np.zeros(6)
    troubled, needs_holding, held = not imu_is_sound, False, state.resting(now)
    to_place = to_orient = False
    for sensor in sensors:
        to_place, to_orient = to_place or sensor.places, to_orient or sensor.orients
        if sensor.acquired(state) and sensor.independent:
            troubled |= sensor.troubled(state, now, margin)
            if sensor.bounds_velocity:
                needs_holding, held = True, held or sensor.agrees(state, now)

    if len(states) > 1:
        margin[:3] += hypotheses.scatter(states)
        if state.oriented:
            margin[5] += hypotheses.disagreement(states)
    if not state.oriented and (to_place or to_orient):
        margin[5] += hypotheses.UNORIENTED
    if to_place and not state.placed:
        margin[:3] = UNPLACED
        return Verdict(margin, LOST)
    if needs_holding and not held:
        return Verdict(margin, LOST)
    return Verdict(
        margin, DEGRADED if troubled or margin.item(5) > (0.5 * hypotheses.SPACING) ** 2 else GOOD
    )
