"""A bank of filters for a heading that only motion can reveal.

One EKF cannot start 180° wrong. So a sensor that knows position but not heading has several
headings tried side by side. Each is weighted by how well it predicts, until one is left.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from inertial_nav.compiled import jitable
from inertial_nav.geometry.scalars import conjugate, multiply
from inertial_nav.navigation.filter.state import POSITION, YAW, State
from inertial_nav.navigation.filter.step import Turn
from inertial_nav.samples import Array

COUNT = 6
SPACING = math.tau / COUNT
UNORIENTED = math.pi**2 / 3.0  #: the variance of a heading that may be anything
ODDS = 1e-3  #: of each other heading, against one that a compass or the past has given
_HOPELESS = math.log(ODDS**2)  # against the best: as far again as a rival may start behind


class Search(NamedTuple):
    """A request to try `COUNT` headings, the first of them `angle` from the present one."""

    angle: float
    odds: float  #: of each of the others, against the first
    lever: Array
    keep_velocity: bool


def spread(state: State, search: Search) -> list[State]:
    """One hypothesis for each heading. Each turns when its next epoch begins."""
    states, known = [], state.P.item(YAW, YAW)
    for k in range(COUNT):
        child = state.successor(state.x, state.q, state.P, state.noise)
        sigma = (
            math.sqrt(max((0.5 * SPACING) ** 2 - known, 0.0)) if k or not state.oriented else 0.0
        )
        child.turn = Turn(
            search.angle + k * SPACING,
            sigma,
            search.lever,
            search.keep_velocity,
            not state.oriented,
        )
        child.log_weight = math.log(search.odds) if k else 0.0
        child.oriented, child.forwards = True, 0.0
        states.append(child)
    return states


@jitable
def heading_between(q: Any, from_q: Any) -> float:
    """The turn about the vertical that takes `from_q` nearest to `q`."""
    turn = multiply(q, conjugate(from_q))
    return 2.0 * math.atan2(turn[2] if turn[3] >= 0 else -turn[2], abs(turn[3]))


def _heading(state: State, best: State) -> float:
    pending = state.turn.angle - best.turn.angle if state.turn else 0.0
    return math.remainder(
        heading_between(state.q.tolist(), best.q.tolist()) + pending, 2.0 * math.pi
    )


def prune(states: list[State]) -> list[State]:
    """The best first, without the hopeless ones and those that have come to agree with a better."""
    # The leader keeps its place unless clearly beaten, so that the output does not flicker.
    states[0].log_weight += 1.0
    leader, ranked = states[0], sorted(states, key=lambda state: -state.log_weight)
    leader.log_weight -= 1.0
    kept = [ranked[0]]
    for state in ranked[1:]:
        state.log_weight -= ranked[0].log_weight
        agrees = any(_heading(state, other) ** 2 < other.P.item(YAW, YAW) for other in kept)
        if state.log_weight > _HOPELESS and not agrees:
            kept.append(state)
    kept[0].log_weight = 0.0
    return kept


def undecided(states: list[State]) -> bool:
    """Whether the search has yet to narrow the heading at all."""
    return disagreement(states) > 0.5 * UNORIENTED


def disagreement(states: list[State]) -> float:
    """The variance that the rivals add to the first hypothesis's heading."""
    if len(states) == 1:
        return 0.0
    return float(_mean(states, [_heading(state, states[0]) ** 2 for state in states]))


def scatter(states: list[State]) -> Array:
    """The variances that the rivals add to the first hypothesis's position."""
    places = np.array([state.x[POSITION : POSITION + 3] for state in states])
    return _mean(states, np.square(places - places[0]))


def _mean(states: list[State], values: Any) -> Array:
    weights = np.exp([state.log_weight for state in states])
    return weights @ values / weights.sum()
