"""The recent epochs, and running them again when a measurement comes late."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

from inertial_nav.navigation.aids.base import Context
from inertial_nav.navigation.aids.registry import constraints
from inertial_nav.navigation.filter import hypotheses, smoother
from inertial_nav.navigation.filter.state import CRAWL, NEVER, VELOCITY, State
from inertial_nav.navigation.filter.step import Step
from inertial_nav.navigation.filter.strapdown import AT_RATE
from inertial_nav.navigation.inputs.inbox import Inbox
from inertial_nav.navigation.outputs.records import Event, Update
from inertial_nav.samples import Array

_TURNING = 0.1  # rad/s


@dataclass(slots=True)
class Epoch:
    """The IMU rows between two updates. It owns the measurements with `start <= t < end`."""

    start: float
    end: float
    imu: Array
    signal: Array
    before: list[State]
    records: list[Update | Event]


class Timeline:
    """Epochs are cut by the IMU alone, so late data gives exactly the result of data in order."""

    def __init__(self, context: Context, inboxes: list[Inbox]) -> None:
        self._context, self._inboxes = context, inboxes
        self._constraints = constraints(context)
        self.epochs: deque[Epoch] = deque()
        self.states: list[State] = []  #: the hypotheses at the newest epoch's end, the best first
        self.retired: list[Update | Event] = []  #: records of the epochs that have left the buffer

    def extend(self, epoch: Epoch, changed: float) -> Array | None:
        """Add an epoch, after running again those that end after the time `changed`.

        Returns the new epoch's trace as predicted from the state known before, if that stands.
        """
        epochs, first = self.epochs, len(self.epochs)
        epochs.append(epoch)
        while first and epochs[first - 1].end > changed:
            first -= 1
        self.states = epochs[first].before
        for index in range(first, len(epochs)):
            trace = self._run(epochs[index])
        rewound = first < len(epochs) - 1
        self.retire(epoch.end - self._context.settings.filter.buffer)
        return None if rewound else trace

    def retire(self, until: float) -> None:
        """Let go of the epochs that end by then."""
        while self.epochs and self.epochs[0].end <= until:
            self.retired += self.epochs.popleft().records

    def unsettled(self) -> list[Update | Event]:
        return [record for epoch in self.epochs for record in epoch.records]

    def _run(self, epoch: Epoch) -> Array:
        epoch.before = self.states
        heard = [
            (inbox.aid, rows)
            for inbox in self._inboxes
            if (rows := inbox.between(epoch.start, epoch.end)) is not None
        ]
        steps = [self._step(state, epoch, heard) for state in self.states]
        best = steps[0]
        epoch.records = best.records
        if best.search is not None:
            self.states = hypotheses.spread(best.state, best.search)
        elif len(steps) > 1 and self._search_can_wait(best):
            best.state.search_due = best.end
            self.states = [best.state]
        elif len(steps) > 1:
            turns = abs(best.trace[-1, AT_RATE : AT_RATE + 3]).max() > _TURNING
            if not (turns or best.state.travels() or best.state.shaken == best.end):
                for step, before in zip(steps, self.states, strict=True):  # only noise differs
                    step.state.log_weight = before.log_weight
            self.states = hypotheses.prune([step.state for step in steps])
        else:
            self.states = [best.state]
        return best.predicted

    def _search_can_wait(self, best: Step) -> bool:
        """Whether the robot stands, so that one filter will do until it sets off."""
        state = best.state
        if any(aid.compass and aid.agrees(state, best.end) for aid in self._context.sensors):
            return math.hypot(*state.x[VELOCITY : VELOCITY + 2]) < 2.0 * CRAWL
        if state.rested == best.end and hypotheses.undecided(self.states):
            state.oriented = False
        return not state.oriented

    def _step(self, before: State, epoch: Epoch, heard: list[tuple[Any, Array]]) -> Step:
        layout = self._context.layout
        before = before.grown(layout)
        step = Step(before, layout, epoch.imu, epoch.signal)
        if before.turn is not None:
            step.turn(before.turn)
            step.state.turn = None
            if not before.turn.keep_velocity:  # fixes under the old heading may have bent it
                step.inflate(VELOCITY, [math.hypot(*before.x[VELOCITY : VELOCITY + 2])] * 2)
        for aid, rows in heard:
            aid.prepare(step, rows)
        for constraint in self._constraints:
            constraint.prepare(step)
        link = smoother.link(before, step, epoch.imu) if before.history else None
        for aid, rows in heard:
            aid.apply(step, rows)
        for constraint in self._constraints:
            constraint.apply(step)
        for inbox in self._inboxes:
            if step.state.search_due > NEVER and inbox.aid.acquired(step.state):
                inbox.aid.start_search(step)
        step.finish()
        if link:
            step.state.history = smoother.marked(step.state, link)
        return step
