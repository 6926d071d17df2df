"""What goes into one step of control, and what comes of it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.control.drives import Drive
from inertial_nav.control.motion import Turn
from inertial_nav.geometry import euler
from inertial_nav.geometry.quaternion import normalize, to_matrix
from inertial_nav.samples import Array

STILL = np.zeros(3)


class Body(NamedTuple):
    """The estimate as the controller uses it. Position and velocity are in `map`."""

    position: Array
    velocity: Array
    turn: Turn


class Moment(NamedTuple):
    """The times of a step, in seconds."""

    now: float
    stamp: float  #: of the estimate
    lead: float  #: from that until the command takes effect
    elapsed: float  #: since the last step, or 0 after a break
    clock: float  #: the reference's own, when the command takes effect
    afresh: bool  #: whether this follows a break


class Step(NamedTuple):
    actuators: Array
    wrench: Array
    position: Array  #: the jet of the reference
    turn: Turn  #: its attitude
    error: Array = STILL  #: from the robot to the reference, in `map`
    saturated: bool = False
    arrived: bool = False
    twist: Array | None = None  #: for a base that takes one
    attitude: Array | None = None  #: R_map_base, for an autopilot


@kernel
def _in_map(q: Array, body_velocity: Array) -> tuple[Array, Array]:
    R = to_matrix(normalize(q))
    return R, R @ body_velocity


def body_of(drive: Drive, position: Array, q: Array, body_velocity: Array, rate: Array) -> Body:
    """An estimate, without the motions that the vehicle cannot have."""
    R, velocity = _in_map(np.array(q, float), np.array(body_velocity, float))
    free, rate = drive.model.free, np.array(rate, float)
    if free[3]:
        return Body(np.array(position, float), velocity, Turn(R, rate, STILL))
    R, moves = level(R), drive.axes[:3]
    return Body(position * moves, R @ body_velocity * moves, Turn(R, rate * free[3:], STILL))


def level(R: Array) -> Array:
    """The attitude with the heading of `R`, and no tilt."""
    return euler.to_matrix((0.0, 0.0, math.atan2(R[1, 0], R[0, 0])))


def standing(body: Body) -> tuple[Array, Turn]:
    """The jet and the attitude of a reference that is at rest where `body` is."""
    return np.array([body.position, STILL, STILL]), Turn(body.turn.R, STILL, STILL)
