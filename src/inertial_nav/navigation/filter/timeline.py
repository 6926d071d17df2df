"""The recent epochs, and running them again when a measurement comes late."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

from inertial_nav.navigation.aids.base import Context
from inertial_nav.navigation.aids.registry import constraints
from inertial_nav.navigation.filter import hypotheses, smoother, startup
from inertial_nav.navigation.filter.state import CRAWL, TURNING, VELOCITY, State
from inertial_nav.navigation.filter.step import Step
from inertial_nav.navigation.filter.strapdown import AT_RATE
from inertial_nav.navigation.inputs.inbox import Inbox
from inertial_nav.navigation.outputs.records import Event, Update
from inertial_nav.samples import Array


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
        self.states: list[State] = []  #: the hypotheses at the time `now`, the best first
        self.now = 0.0  #: the end of the last epoch that was run
        self._waiting = 0
        self.retired: list[Update | Event] = []  #: records of the epochs that have left the buffer

    def extend(self, epoch: Epoch, changed: float, awaited: float) -> Array | None:
        """Add an epoch, and run those that are new or that end after the time `changed`.

        New ones that end after the time `awaited` wait, since they would only be run again.
        Returns the new epoch's trace as predicted from the state known before, if there is one.
        """
        epochs, done = self.epochs, len(self.epochs) - self._waiting
        epochs.append(epoch)
        first = end = done
        while first and epochs[first - 1].end > changed:
            first -= 1
        while end < len(epochs) and epochs[end].end <= awaited:
            end += 1
        if first < done:
            self.states = epochs[first].before
        traces = [self._run(epochs[index]) for index in range(first, end)]
        self._waiting = len(epochs) - end
        self.retire(self.now - self._context.settings.filter.buffer)
        return traces[0] if len(traces) == 1 and not self._waiting else None

    def waiting(self) -> list[Epoch]:
        """The epochs after `now`, which have yet to be run."""
        return [self.epochs[index] for index in range(-self._waiting, 0)]

    def catch_up(self) -> None:
        """Wait no longer."""
        for epoch in self.waiting():
            self._run(epoch)
        self._waiting = 0

    def retire(self, until: float) -> None:
        """Let go of the epochs that have been run, and end by then."""
        while len(self.epochs) > self._waiting and self.epochs[0].end <= until:
            self.retired += self.epochs.popleft().records

    def unsettled(self) -> list[Update | Event]:
        return [record for epoch in self.epochs for record in epoch.records]

    def _run(self, epoch: Epoch) -> Array:
        epoch.before, self.now = self.states, epoch.end
        heard = [
            (inbox.aid, rows)
            for inbox in self._inboxes
            if (rows := inbox.between(epoch.start, epoch.end)) is not None
        ]
        events = self._restart(epoch) if startup.is_lost(self.states[0]) else []
        steps = [self._step(state, epoch, heard) for state in self.states]
        best = steps[0]
        epoch.records = best.records + events
        if best.search is not None and len(steps) == 1:  # else a rival may be right already
            self.states = hypotheses.spread(best.state, best.search)
        elif len(steps) > 1 and self._search_can_wait(best):
            best.state.search_due = best.end
            self.states = [best.state]
        elif len(steps) > 1:
            turns = max(map(abs, best.trace[-1, AT_RATE : AT_RATE + 3].tolist())) > TURNING
            if not (turns or best.state.travels() or best.state.shaken == best.end):
                for step, before in zip(steps, self.states, strict=True):  # only noise differs
                    step.state.log_weight = before.log_weight
            self.states = hypotheses.prune([step.state for step in steps])
        else:
            self.states = [best.state]
        return best.predicted

    def _restart(self, epoch: Epoch) -> list[Update | Event]:
        """Start afresh. Returns what the ledger is to be told."""
        context, lost = self._context, self.states[0]
        fresh = startup.afresh(lost, context.settings, context.layout, epoch.imu, context.base)
        self.states = [fresh]
        return [Event("imu", "restart")] if lost.restart is None or lost.restart.lost else []

    def _search_can_wait(self, best: Step) -> bool:
        """Whether the robot stands, so that one filter will do until it sets off."""
        state = best.state
        if any(aid.compass and aid.agrees(state, best.end) for aid in self._context.sensors):
            return math.hypot(*state.x[VELOCITY : VELOCITY + 2].tolist()) < 2.0 * CRAWL
        if state.rested == best.end and hypotheses.undecided(self.states):
            state.oriented = False
        return not state.oriented

    def _step(self, before: State, epoch: Epoch, heard: list[tuple[Any, Array]]) -> Step:
        layout = self._context.layout
        before = before.grown(layout)
        step = Step(before, layout, epoch.imu, epoch.signal)
        step.has_rivals = len(self.states) > 1
        step.state.restart = None  # a rival's, which would be out of date by the time that it led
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
        step.finish()
        for inbox in self._inboxes:
            inbox.aid.follow(step)
        if link:
            step.state.history = smoother.marked(step.state, link)
        return step
