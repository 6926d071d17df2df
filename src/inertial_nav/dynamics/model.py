"""A vehicle as numbers: all that the equations of motion need."""

from __future__ import annotations

from typing import NamedTuple

from inertial_nav.samples import Array


class Model(NamedTuple):
    """A rigid body and its forces. A wrench is force, then torque, in the base frame."""

    mass: float
    inertia: Array  #: (3, 3)
    inverse_inertia: Array
    free: Array  #: (6,) 1 where the body can move along or about its own axis, else 0
    gravity: float  #: downward
    gravitational_parameter: float  #: of a planet at the origin
    buoyancy: float  #: upward force
    righting: float  #: torque when it lies on its side
    drag: Array  #: (3, 3): rows of linear, quadratic and angular drag
    #: (3, 6, n): wrench for each unit of an actuator `u`, of `u |u|`, and of `u v |v|` at speed `v`
    effect: Array
    lower: Array  #: (n,) limits of the actuators
    upper: Array
    lag: float
    tyres: Array  #: (wheels, 4): each one's y, radius, greatest grip and slip speed
    ground: float  #: height of the ground under an aircraft, at x = y = 0; or -inf
    slope: Array  #: (3,) its rise for each metre of x and of y, and 0
