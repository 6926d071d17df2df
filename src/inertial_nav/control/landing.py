"""An aircraft's way down: it stops, descends, feels the ground and lets it take the weight."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from inertial_nav.control.guidance import Guidance, Target
from inertial_nav.control.routes import Route
from inertial_nav.control.steps import Body, Moment, Step
from inertial_nav.control.tracker import Tracker
from inertial_nav.geometry import euler
from inertial_nav.samples import Array
from inertial_nav.settings.controller import Control

#: It makes for a point this far below, m, and so goes down at a steady speed.
_DEPTH = 1e4
#: The level speed below which the descent begins, m/s.
_STOPPED = 0.3
#: The share of its weight that something else must carry, for the ground to be suspected.
_TOUCH = 0.25
#: How long thrust then takes to fade, and how long the aircraft must go on standing, s.
_FADE, _PROOF = 0.4, 0.3
#: A gain on the speed of the descent which shows that it was not the ground, m/s.
_FALLING = 0.3
#: Level velocity is no longer believed once it is this far from the wanted, or once holding it
#: has taken twice this much correction in all, m/s.
_RUNAWAY = 1.5

_VELOCITY_ALONE = np.array([[0, 0, 0], [1, 1, 1]])
_CLIMB_ALONE = np.array([[0, 0, 0], [0, 0, 1]])


class Landing:
    """Needs no height of the ground, and takes whatever attitude the ground gives."""

    def __init__(self, tracker: Tracker, control: Control, axes: Array) -> None:
        self._tracker, self.control, self._axes = tracker, control, axes
        self.done = False
        self._guidance: Guidance | None = None
        self._believed: Array | None = None
        self._descending = False
        self._corrected = np.zeros(2)
        self._scale = tracker.lift.scale  # from before the ground could have lowered it
        self._climb = 0.0  # smoothed, and from before the touch
        self._touched: float | None = None
        self._wary_until = -math.inf

    @property
    def touching(self) -> bool:
        return self._touched is not None

    def distrust(self, velocity_too: bool) -> None:
        """Fly by velocity alone from now on, or else level."""
        if self._believed is None or (velocity_too and self._believed is not _CLIMB_ALONE):
            self._believed = _CLIMB_ALONE if velocity_too else _VELOCITY_ALONE
            self._guidance = None
            self._tracker.unwind(keep_wind=not velocity_too)

    def step(self, body: Body, moment: Moment) -> Step:
        self._feel(body, moment)
        if self._touched is not None:
            self.done = moment.now - self._touched > _FADE + _PROOF + moment.lead
            share = max(1.0 - (moment.now - self._touched) / _FADE, 0.0)
            return self._tracker.stand(body, moment, share)
        target = self._target(body, moment)
        missed = (target.position()[1] - body.velocity)[:2]
        if self._believed is _VELOCITY_ALONE:
            if self._descending:
                gains = self.control.position
                self._corrected += 2.0 * gains.damping * gains.bandwidth * missed * moment.elapsed
            if max(math.hypot(*missed), 0.5 * math.hypot(*self._corrected)) > _RUNAWAY:
                self.distrust(velocity_too=True)
        return self._tracker.step(target, None, body, moment, self._believed)

    def _feel(self, body: Body, moment: Moment) -> None:
        """Suspect the ground when something pushes up, and drop the suspicion upon a fall."""
        lift, climb = self._tracker.lift, float(body.velocity[2])
        if self._touched is not None:
            if climb < min(self._climb, 0.0) - _FALLING:
                self._touched, self._guidance = None, None
                self._wary_until = moment.now + 1.0
        elif moment.now < self._wary_until or not self._descending:
            self._scale = lift.scale
        elif lift.support(self._scale) > _TOUCH:
            self._touched, lift.scale = moment.now, self._scale
        if self._touched is None:
            self._climb -= math.expm1(-moment.elapsed / 0.5) * (climb - self._climb)

    def _target(self, body: Body, moment: Moment) -> Target:
        control = self.control
        speed = control.limits.descent if self._descending else 1e-6
        limits = dataclasses.replace(control.limits, speed=speed)
        control = dataclasses.replace(control, limits=limits, takeoff=0.0)
        if self._guidance is None or moment.afresh:
            below = Route(
                (body.position - (0.0, 0.0, _DEPTH))[None], euler.from_matrix(body.turn.R)[2]
            )
            velocity = (
                body.velocity if self._believed is None else body.velocity * self._believed[1]
            )
            self._guidance = Guidance(below, control, self._axes)
            self._guidance.join(moment.clock, body.position, velocity, body.turn)
        self._guidance.control = control
        target = self._guidance.advance(moment.clock)
        if not self._descending and math.hypot(*target.offset[1, :2].tolist()) < _STOPPED:
            self._descending = target.turn().R[2, 2] > 0.95
        return target
