"""Smooth references from routes and goals.

The reference is a route plus an offset. Whenever the route changes, the offset takes up the
difference, so that nothing jumps, and then dies away within the limits.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.control.motion import Turn, compose, exponential, limited, shifted
from inertial_nav.control.routes import Route
from inertial_nav.geometry import euler, so3
from inertial_nav.samples import Array
from inertial_nav.settings.controller import Control, Waypoints

#: How fast the last of an offset decays, 1/s.
_FINAL_RATE = 1.5
#: The share of the acceleration limit on which braking is planned.
BRAKING = 0.6


class Target(NamedTuple):
    """The reference at one instant, as two 5×6 jets."""

    route: Array
    offset: Array

    def position(self) -> Array:
        return (self.route + self.offset)[:, :3].copy()

    def turn(self) -> Turn:
        turn, moving = exponential(self.route[:, 3:]), np.count_nonzero(self.offset)
        return compose(exponential(self.offset[:, 3:]), turn) if moving else turn


@kernel
def _decayed(offset: Array, seconds: float, limits: Array, lag: float) -> Array:
    """`offset`, `seconds` further on its way to zero, within limits on speed and on turning.

    A point with bounded speed and acceleration leads the way, and the offset follows it through
    three equal lags. Those only average, so the bounds hold, and snap is continuous.
    """
    lead = np.array((1.0, 3.0 * lag, 3.0 * lag * lag, lag * lag * lag))
    steps = math.ceil(seconds / min(0.02, lag / 8.0))
    for _ in range(steps):
        place, speed = lead @ offset[:4], lead @ offset[1:]
        push = _homing(place[:3], speed[:3], limits[0], limits[1])
        twist = _homing(place[3:], speed[3:], limits[2], limits[3])
        crackle = (np.concatenate((push, twist)) - lead[:3] @ offset[2:]) / lead[3]
        offset = shifted(np.concatenate((offset, crackle.reshape(1, 6))), seconds / steps)[:5]
    return offset if offset.ravel() @ offset.ravel() > 1e-12 else np.zeros((5, 6))


@jitable
def _homing(place: Array, velocity: Array, speed: float, acceleration: float) -> Array:
    """The bounded acceleration that brings a point to rest at zero."""
    distance, braking = math.sqrt(place @ place), BRAKING * acceleration
    knee = braking / _FINAL_RATE
    wanted = min(speed, math.sqrt(2 * braking * distance + knee**2) - knee)
    change = place * (-wanted / max(distance, 1e-12)) - velocity
    return limited(4 * _FINAL_RATE * change, acceleration)


def _holding(position: Array, turn: Turn) -> Route:
    return Route(position[None].copy(), euler.from_matrix(turn.R)[2])


class Guidance:
    """Leads a robot onto its route, along it, and then to each of its stops."""

    def __init__(self, route: Route, control: Control, axes: Array) -> None:
        """`axes` is 1 for each of x, y, z, roll, pitch and yaw in which the robot can be led."""
        self.control = control
        self.route = route
        self._axes = axes
        self._stops: list[Array] = []  # those after the present leg
        self._leg = Route(np.zeros((1, 3)))
        self._offset = np.zeros((5, 6))
        self._time = self._departure = 0.0
        self._joined = False
        self.pace = 1.0  #: the share of its own speed at which the route is run
        self.most_acceleration = math.inf  #: what the vehicle has, if that is below the limit
        self.climbing = False  #: whether it is taking off

    @property
    def destination(self) -> Array | None:
        """The last stop, once the robot is making for it."""
        under_way = self._leg.end or self._stops or self.climbing
        return None if under_way else self._leg.stops[0] * self._axes[:3]

    def join(self, seconds: float, position: Array, velocity: Array, turn: Turn) -> None:
        """Start the reference afresh from the robot's own motion."""
        self._time = seconds
        motion = np.zeros((5, 6))
        motion[0, :3], motion[1, :3] = position, velocity
        if not self._axes[3]:
            motion[0, 5] = euler.from_matrix(turn.R)[2]
            turn = exponential(motion[:, 3:])
        if not self._joined and self.control.takeoff and self._axes[2]:
            self._leg = _holding(position + (0.0, 0.0, self.control.takeoff), turn)
            self.climbing = True
        elif not self._joined:
            self._set_off(position, turn)
        self._joined = True
        self._take_up(motion, turn)

    def follow(self, route: Route) -> None:
        """Leave the present route for another."""
        self.route = route
        if self._joined and not self.climbing:
            before = self._target()
            self._set_off(before.position()[0], before.turn())
            self._take_up(before.route + before.offset, before.turn())

    def go_to(self, position: Array, heading: float) -> None:
        """Leave the present route for a goal. A height of zero keeps the present one."""
        before = self._target()
        height = position[2] or (before.position() if self._leg.end else before.route)[0, 2]
        self.follow(Route(np.array([[position[0], position[1], height]]), heading))

    def shift_clock(self, seconds: float) -> None:
        """Carry on smoothly from a clock that is to read `seconds` more."""
        before = self._target()
        self._time += seconds
        self._departure += 0.0 if self._leg.clocked else seconds
        self._take_up(before.route + before.offset, before.turn())

    def set_pace(self, pace: float) -> None:
        """Go on along the route at a share of its own speed. At 1, one on a clock catches up."""
        if pace != self.pace:
            before, done = self._target(), self._progress()
            self.pace, self._departure = pace, self._time - done / pace
            if pace == 1.0 and self._leg.clocked:
                self._departure = 0.0
            self._take_up(before.route + before.offset, before.turn())

    def wait(self, seconds: float, position: Array, leash: float) -> bool:
        """Let time pass without moving on, if a robot at `position` is over `leash` behind."""
        ahead, velocity = self._target().position()[:2]
        behind = (ahead - position) @ velocity > leash * math.hypot(*velocity.tolist()) > 0.0
        if self._leg.clocked or not behind:
            return False
        self._departure += seconds - self._time
        self._time = seconds
        return True

    def advance(self, seconds: float, height: float = math.inf) -> Target:
        """The reference at a later time, for a robot at `height`. `join` comes first."""
        if seconds > self._time and np.count_nonzero(self._offset):
            to = self.control.limits
            acceleration = min(to.acceleration, self.most_acceleration)
            limits = np.array([to.speed, acceleration, to.turn_rate, to.turn_acceleration])
            self._offset = _decayed(self._offset, seconds - self._time, limits, to.smoothing)
        self._time = seconds
        if self.climbing and self._is_halfway_up(height):
            before, self.climbing = self._target(), False
            self._set_off(self._leg.stops[0], before.turn())
            self._take_up(before.route + before.offset, before.turn())
        elif self._stops and self._leg_is_over():
            before = self._target()
            self._leg = Route(self._stops.pop(0)[None], self.route.heading)
            self._take_up(before.route + before.offset, before.turn())
        return self._target()

    def _set_off(self, position: Array, turn: Turn) -> None:
        """Choose the first leg of the route, for a robot at `position`."""
        route = self.route
        self._stops = list(route.stops)
        self._departure = 0.0 if route.clocked else self._time
        if route.end:
            self._leg = route
        elif self._stops:
            self._leg = Route(self._stops.pop(0)[None], route.heading)
        else:
            self._leg = _holding(position, turn)

    def _is_halfway_up(self, height: float) -> bool:
        lacking = max(abs(self._offset[0, 2]), self._leg.stops[0, 2] - height)
        return bool(lacking <= 0.5 * (self.control.takeoff or math.inf))

    def _leg_is_over(self) -> bool:
        if self._leg.end:
            return self._progress() >= self._leg.end
        reference = self.control.reference
        radius = reference.radius if isinstance(reference, Waypoints) else self.control.tolerance
        return math.hypot(*self._offset[0, :3].tolist()) < radius

    def _progress(self) -> float:
        """The time on the present leg's own clock."""
        return self.pace * (self._time - self._departure)

    def _target(self) -> Target:
        jet = self._leg.at(self._progress())
        if self.pace != 1.0:
            jet *= self.pace ** np.arange(5.0)[:, None]
        if self._axes[0]:  # a satellite cannot be led, but its route says where it goes
            jet *= self._axes
        return Target(jet, self._offset)

    def _take_up(self, motion: Array, turn: Turn) -> None:
        """Set the offset with which the present leg goes on from `motion` and `turn`."""
        route = self._target().route
        nominal = exponential(route[:, 3:])
        offset = motion - route
        offset[0, 3:] = so3.log(turn.R @ nominal.R.T)
        rate = nominal.R @ (turn.rate - nominal.rate)
        offset[1, 3:] = np.linalg.solve(so3.right_jacobian(offset[0, 3:]), rate)
        self._offset = offset * self._axes
