"""Control of a base that takes a twist, and has a speed loop of its own."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.control.drives import Drive
from inertial_nav.control.guidance import BRAKING, Target
from inertial_nav.control.motion import limited
from inertial_nav.control.steps import Body, Moment, Step
from inertial_nav.samples import Array
from inertial_nav.settings.controller import Control

#: How much faster than an error of position one of heading is closed.
_HEADING_RATIO = 1.5
#: The shares of the tolerance at which it stops: for a goal ahead, and for one that it has passed.
_NEAR, _PASSED = 0.2, 0.7
#: An error of heading that a parked base leaves, rad.
_ALIGNED = 0.01


def _closing(error: float, gain: float, deceleration: float) -> float:
    """The speed that closes `error` in proportion, or more slowly so as to be able to stop."""
    size = abs(error)
    return math.copysign(min(gain * size, math.sqrt(2.0 * BRAKING * deceleration * size)), error)


def _heading(R: Array) -> float:
    return math.atan2(R[1, 0], R[0, 0])


class Follower:
    """Adds to the reference's velocity what closes the error, within `controller.limits`.

    It needs no mass, inertia or geometry, and leaves much margin for the base's own lag.
    """

    def __init__(self, drive: Drive, control: Control) -> None:
        self._drive, self._control = drive, control
        self.reset()

    @property
    def ahead(self) -> float:
        """How long a command takes to have its effect, s."""
        return self._drive.model.lag + self._control.latency + 0.5 / self._control.rate

    def configure(self, control: Control) -> None:
        self._control = control

    def reset(self) -> None:
        """Begin a new run."""
        self._parked_at: Array | None = None
        self.restart()

    def restart(self) -> None:
        """Go on after a break."""
        self._twist = np.zeros(6)

    def step(self, target: Target, destination: Array | None, body: Body, moment: Moment) -> Step:
        """The twist for `target`."""
        drive, control, limits = self._drive, self._control, self._control.limits
        position, nominal, R = target.position(), drive.nominal(target), body.turn.R
        error = position[0] - body.position - moment.lead * body.velocity
        heading = _heading(R) + moment.lead * body.turn.rate[2]
        gain = control.position.bandwidth / (2.0 * control.position.damping)
        parked = self._parks(destination, body)

        distance = max(math.hypot(*error.tolist()), 1e-9)
        closing = error * (_closing(distance, gain, limits.acceleration) / distance)
        velocity = target.route[1, :3] + limited(target.offset[1, :3] + closing, limits.speed)
        if drive.steers and not parked:
            wanted = math.atan2(velocity[1], velocity[0])
            (vx, vy), (ax, ay) = target.route[1:3, :2].tolist()
            curvature = (vx * ay - vy * ax) / max(math.hypot(vx, vy), 0.1) ** 3
            route_rate = curvature * float(body.velocity @ R[:, 0])
            offset_rate = 0.0
        else:
            wanted = _heading(target.turn().R)
            route_rate, offset_rate = target.route[1, 5], target.offset[1, 5]
        bearing = math.remainder(wanted - heading, math.tau)
        turning = offset_rate + _closing(bearing, _HEADING_RATIO * gain, limits.turn_acceleration)

        twist = np.zeros(6)
        if not parked or abs(bearing) > _ALIGNED:
            twist[5] = route_rate + min(max(turning, -limits.turn_rate), limits.turn_rate)
        if not parked and drive.steers:  # it turns to face its way before it gathers speed
            twist[0] = math.hypot(*velocity.tolist()) * max(math.cos(bearing), 0.0) ** 3
        elif not parked:
            twist[:3] = velocity @ R
        actuators, saturated = drive.allocator.solve(self._slewed(twist, target, moment))
        self._twist = drive.allocator.effect @ actuators
        return Step(
            actuators, np.zeros(6), position, nominal, error, saturated, parked, self._twist
        )

    def _slewed(self, twist: Array, target: Target, moment: Moment) -> Array:
        """`twist`, as far as the limits on acceleration allow beyond the route's own."""
        last, limits = self._twist, self._control.limits
        most = limits.acceleration + math.hypot(*target.route[2, :3].tolist())
        most_turn = limits.turn_acceleration + abs(target.route[2, 5])
        seconds, change = max(moment.elapsed, 1e-9), twist - last
        parts = limited(change[:3], most * seconds), limited(change[3:], most_turn * seconds)
        return last + np.concatenate(parts)

    def _parks(self, destination: Array | None, body: Body) -> bool:
        """Whether it is at its last stop. It goes well inside the tolerance, and stays within."""
        if destination is None:
            self._parked_at = None
            return False
        error = (destination - body.position) @ body.turn.R
        share = math.hypot(*error.tolist()) / self._control.tolerance
        if self._parked_at is not None and np.array_equal(self._parked_at, destination):
            parked = share < 1.0
        else:
            passed = self._drive.steers and error[0] < abs(error[1])
            parked = share < (_PASSED if passed else _NEAR)
        self._parked_at = destination if parked else None
        return parked
