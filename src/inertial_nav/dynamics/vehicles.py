"""Each kind of vehicle as a `Model`: they differ only in their forces."""

from __future__ import annotations

import math
import re

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.dynamics.model import Model
from inertial_nav.errors import InputError
from inertial_nav.samples import STANDARD_GRAVITY, Array
from inertial_nav.settings.estimator import World
from inertial_nav.settings.vehicles import (
    Helicopter,
    Holonomic,
    Hovercraft,
    Multirotor,
    Rotor,
    Rover,
    Satellite,
    Torpedo,
    Vehicle,
)

_PLANAR = (1.0, 1.0, 0.0, 0.0, 0.0, 1.0)
_NO_SIDE_SLIP = (1.0, 0.0, 0.0, 1.0, 1.0, 1.0)
#: Time constant with which a holonomic base takes up the speed of its wheels, s.
_GRIP_TIME = 0.03
#: Angles of the top, right and left fin about x, from y.
FIN_ANGLES = tuple(math.radians(angle) for angle in (90, 210, 330))


def model_of(vehicle: Vehicle, world: World) -> Model:
    """The model of `vehicle`, with no ground under it."""
    gravity = STANDARD_GRAVITY if world.gravity is None else world.gravity
    match vehicle:
        case Multirotor():
            return _with_rotors(vehicle, gravity)
        case Hovercraft():
            return _with_rotors(vehicle, gravity)._replace(free=np.array(_PLANAR))
        case Helicopter():
            return _helicopter(vehicle, gravity)
        case Torpedo():
            return _torpedo(vehicle, gravity)
        case Rover():
            return _rover(vehicle, gravity)
        case Holonomic():
            return _holonomic(vehicle, gravity)
        case Satellite():
            return _satellite(vehicle)


def rotors_in_order(vehicle: Multirotor | Hovercraft) -> dict[str, Rotor]:
    """The rotors sorted by name, with `rotor_2` before `rotor_10`: the order of the actuators."""
    names = sorted(vehicle.rotors, key=lambda name: re.sub(r"\d+", lambda m: m[0].zfill(9), name))
    return {name: vehicle.rotors[name] for name in names}


def _body(vehicle: Vehicle, gravity: float, lower: ArrayLike, upper: ArrayLike) -> Model:
    """A free body whose actuators have no effect yet."""
    (xx, yy, zz), (xy, xz, yz) = vehicle.inertia, vehicle.inertia_products
    inertia = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]], float)
    if np.linalg.eigvalsh(inertia)[0] <= 0:
        raise InputError(
            "vehicle.inertia and vehicle.inertia_products make a matrix that is not positive "
            "definite, as no real body's is. Check the products."
        )
    return Model(
        mass=float(vehicle.mass),
        inertia=inertia,
        inverse_inertia=np.ascontiguousarray(np.linalg.inv(inertia)),
        free=np.ones(6),
        gravity=float(gravity),
        gravitational_parameter=0.0,
        buoyancy=0.0,
        righting=0.0,
        drag=np.array([vehicle.drag, vehicle.quadratic_drag, vehicle.angular_drag], float),
        effect=np.zeros((3, 6, np.size(lower))),
        lower=np.array(lower, float),
        upper=np.array(upper, float),
        lag=float(vehicle.lag),
        tyres=np.zeros((0, 4)),
        ground=-math.inf,
        slope=np.zeros(3),
    )


def _push(position: ArrayLike, force: Array) -> Array:
    """The wrench of a force that acts at `position`."""
    return np.concatenate([force, np.cross(np.asarray(position, float), force)])


def _with_rotors(vehicle: Multirotor | Hovercraft, gravity: float) -> Model:
    rotors = rotors_in_order(vehicle)
    if not rotors:
        raise InputError(
            "No vehicle is described: vehicle.rotors is empty. Give a scenario's name, such as "
            "quadrotor, or list each rotor's xyz and max_thrust."
        )
    lower = [rotor.min_thrust for rotor in rotors.values()]
    model = _body(vehicle, gravity, lower, [rotor.max_thrust for rotor in rotors.values()])
    for column, (name, rotor) in enumerate(rotors.items()):
        if not any(rotor.direction):
            raise InputError(f"vehicle.rotors.{name}.direction is zero. Upward is [0, 0, 1].")
        if rotor.max_thrust <= rotor.min_thrust:
            raise InputError(f"vehicle.rotors.{name}: max_thrust must be above min_thrust.")
        axis = np.array(rotor.direction) / math.hypot(*rotor.direction)
        reaction = {"none": 0.0, "cw": 1.0, "ccw": -1.0}[rotor.spin] * rotor.torque_ratio
        model.effect[0, :, column] = _push(rotor.xyz, axis)
        model.effect[0, 3:, column] += reaction * axis
    return model


def _helicopter(vehicle: Helicopter, gravity: float) -> Model:
    either_way = np.array([vehicle.max_cyclic, vehicle.max_cyclic, vehicle.max_tail])
    model = _body(vehicle, gravity, [0.0, *-either_way], [vehicle.max_collective, *either_way])
    gains = [vehicle.thrust_gain, vehicle.cyclic_gain, vehicle.cyclic_gain, vehicle.tail_gain]
    model.effect[0, 2:] = np.diag(gains)
    model.effect[0, 5, 0] = vehicle.reaction_gain
    return model


def _torpedo(vehicle: Torpedo, gravity: float) -> Model:
    upper = np.array([vehicle.max_propeller, *[vehicle.max_fin] * 3])
    model = _body(vehicle, gravity, -upper, upper)
    model.effect[1, 0, 0] = vehicle.thrust_gain
    for column, angle in enumerate(FIN_ANGLES, 1):
        cos, sin = math.cos(angle), math.sin(angle)
        position = (-vehicle.fin_arm, vehicle.fin_radius * cos, vehicle.fin_radius * sin)
        model.effect[2, :, column] = _push(position, vehicle.fin_gain * np.array([0.0, -sin, cos]))
    mass = vehicle.mass * (1.0 + vehicle.added_mass)
    return model._replace(
        mass=mass,
        free=np.array(_NO_SIDE_SLIP),
        buoyancy=mass * gravity,
        righting=vehicle.mass * gravity * vehicle.righting_arm,
    )


def _rover(vehicle: Rover, gravity: float) -> Model:
    upper = np.full(2, vehicle.max_wheel_speed)
    tyre = [vehicle.wheel_radius, vehicle.friction * vehicle.mass * gravity / 2, vehicle.slip_speed]
    tyres = np.array([[vehicle.track / 2, *tyre], [-vehicle.track / 2, *tyre]])
    return _body(vehicle, gravity, -upper, upper)._replace(free=np.array(_PLANAR), tyres=tyres)


def _holonomic(vehicle: Holonomic, gravity: float) -> Model:
    """Its wheels pull it toward the commanded twist, in proportion to their slip."""
    upper = np.array([vehicle.max_speed, vehicle.max_speed, vehicle.max_turn_rate])
    model = _body(vehicle, gravity, -upper, upper)
    grip = np.array([vehicle.mass, vehicle.mass, vehicle.inertia[2]]) / _GRIP_TIME
    model.effect[0, [0, 1, 5], [0, 1, 2]] = grip
    model.drag[[0, 0, 2], [0, 1, 2]] += grip
    return model._replace(free=np.array(_PLANAR))


def _satellite(vehicle: Satellite) -> Model:
    model = _body(vehicle, 0.0, [-vehicle.max_torque], [vehicle.max_torque])
    model.effect[0, 5, 0] = 1.0
    return model._replace(
        free=np.array(_PLANAR), gravitational_parameter=float(vehicle.gravitational_parameter)
    )
