"""What each vehicle looks like, as markers."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.dynamics.records import TRUE_BASE, Shape
from inertial_nav.dynamics.vehicles import FIN_ANGLES
from inertial_nav.geometry import euler
from inertial_nav.settings import vehicles
from inertial_nav.settings.root import Settings
from inertial_nav.settings.schema import Vector3

_DARK, _RED, _BLUE = (0.15, 0.15, 0.18, 1.0), (0.9, 0.25, 0.2, 0.9), (0.2, 0.5, 0.9, 0.7)


def shapes_of(settings: Settings) -> list[Shape]:
    """Shapes in the true base frame. Red marks the front."""
    match vehicle := settings.vehicle:
        case vehicles.Multirotor() | vehicles.Hovercraft():
            return _with_rotors(vehicle)
        case vehicles.Helicopter():
            return [
                Shape("sphere", TRUE_BASE, (0.9, 0.35, 0.4), colour=_RED),
                Shape("box", TRUE_BASE, (0.8, 0.05, 0.05), (-0.7, 0.0, 0.0)),
                _disc((0.0, 0.0, 0.3), (0.0, 0.0, 1.0), 1.8, 0.01),
                _disc((-1.05, 0.05, 0.0), (0.0, 1.0, 0.0), 0.3, 0.01),
            ]
        case vehicles.Torpedo():
            return _torpedo(vehicle)
        case vehicles.Rover():
            track, wheel = vehicle.track, 2 * vehicle.wheel_radius
            return [
                Shape("box", TRUE_BASE, (1.2 * track, 0.8 * track, 0.7 * wheel)),
                Shape("sphere", TRUE_BASE, (wheel / 2,) * 3, (0.6 * track, 0, 0), colour=_RED),
                _disc((0.0, track / 2, 0.0), (0.0, 1.0, 0.0), wheel, 0.15 * track),
                _disc((0.0, -track / 2, 0.0), (0.0, 1.0, 0.0), wheel, 0.15 * track),
            ]
        case vehicles.Holonomic():
            return [
                Shape("box", TRUE_BASE, (0.5, 0.4, 0.15)),
                Shape("sphere", TRUE_BASE, (0.1,) * 3, (0.25, 0, 0), colour=_RED),
            ]
        case vehicles.Satellite():
            size = 0.1 * math.hypot(*settings.simulator.xyz)
            return [
                Shape("box", TRUE_BASE, (size, size, size)),
                Shape("box", TRUE_BASE, (size / 10, 4 * size, size), colour=_BLUE),
                Shape("sphere", TRUE_BASE, (size / 2,) * 3, (0.6 * size, 0, 0), colour=_RED),
                Shape("sphere", settings.frames.map, (4 * size,) * 3, colour=(0.1, 0.4, 0.8, 1)),
            ]


def _turned(roll: float, pitch: float, yaw: float) -> tuple[float, float, float, float]:
    x, y, z, w = euler.to_quaternion((roll, pitch, yaw)).tolist()
    return x, y, z, w


def _disc(position: Vector3, axis: Vector3, diameter: float, height: float) -> Shape:
    x, y, z = axis
    turn = _turned(0.0, math.atan2(math.hypot(x, y), z), math.atan2(y, x))
    return Shape("cylinder", TRUE_BASE, (diameter, diameter, height), position, turn, _BLUE)


def _with_rotors(vehicle: vehicles.Multirotor | vehicles.Hovercraft) -> list[Shape]:
    rotors = list(vehicle.rotors.values())
    size = max(float(np.mean([math.hypot(*rotor.xyz) for rotor in rotors])), 0.01)
    spokes = tuple(point for rotor in rotors for point in ((0.0, 0.0, 0.0), rotor.xyz))
    hull = 2.2 * size if isinstance(vehicle, vehicles.Hovercraft) else 0.5 * size
    return [
        Shape("cylinder", TRUE_BASE, (hull, hull, 0.2 * size)),
        Shape("sphere", TRUE_BASE, (0.2 * size,) * 3, (hull / 2, 0.0, 0.0), colour=_RED),
        Shape("line", TRUE_BASE, (0.06 * size, 0.0, 0.0), colour=_DARK, points=spokes),
        *(_disc(rotor.xyz, rotor.direction, 0.6 * size, 0.03 * size) for rotor in rotors),
    ]


def _torpedo(vehicle: vehicles.Torpedo) -> list[Shape]:
    arm, radius = vehicle.fin_arm, vehicle.fin_radius
    girth = 1.2 * radius
    shapes = [
        Shape(
            "cylinder", TRUE_BASE, (girth, girth, 2 * arm), quaternion=_turned(0, math.pi / 2, 0)
        ),
        Shape("sphere", TRUE_BASE, (2 * girth, girth, girth), (arm, 0.0, 0.0), colour=_RED),
        _disc((-1.1 * arm, 0.0, 0.0), (1.0, 0.0, 0.0), girth, 0.01),
    ]
    for angle in FIN_ANGLES:
        place = (-0.9 * arm, radius * math.cos(angle), radius * math.sin(angle))
        size = (0.6 * radius, radius, 0.05 * radius)
        shapes.append(Shape("box", TRUE_BASE, size, place, _turned(angle, 0, 0), _DARK))
    return shapes
