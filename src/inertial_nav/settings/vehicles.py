"""Settings that describe a vehicle, for the controller and the simulator alike."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from inertial_nav.settings.schema import REQUIRED, ZERO, Vector3, section, setting


@dataclass(frozen=True)
class Body:
    mass: float = setting(1.0, "kg", "Mass. The base frame is at its centre.", above=0)
    inertia: Vector3 = setting(
        (0.01, 0.01, 0.018), "kg·m²", "Moments of inertia about x, y and z.", above=0
    )
    inertia_products: Vector3 = setting(
        ZERO, "kg·m²", "The xy, xz and yz entries of the inertia matrix, as in URDF."
    )
    drag: Vector3 = setting(ZERO, "N/(m/s)", "Linear drag along x, y and z.", least=0)
    quadratic_drag: Vector3 = setting(ZERO, "N/(m/s)²", "Drag that grows as speed².", least=0)
    angular_drag: Vector3 = setting(ZERO, "N·m/(rad/s)", "Damping about x, y and z.", least=0)
    lag: float = setting(0.03, "s", "Time constant of the actuators.", least=0, most=2)


@dataclass(frozen=True)
class Rotor:
    xyz: Vector3 = setting(REQUIRED, "m", "Position in the base frame.")
    max_thrust: float = setting(REQUIRED, "N", "Greatest thrust.")
    min_thrust: float = setting(0.0, "N", "Least thrust: negative if the rotor can reverse.")
    direction: Vector3 = setting((0.0, 0.0, 1.0), "", "The way in which it pushes the body.")
    spin: Literal["none", "cw", "ccw"] = setting(
        "none", "", "How it turns, seen from where `direction` points. `none` has no reaction."
    )
    torque_ratio: float = setting(0.016, "m", "Reaction torque over thrust.", least=0)


@dataclass(frozen=True)
class Multirotor(Body):
    type: Literal["multirotor"] = setting("multirotor", "", "Actuators: each rotor's thrust, N.")
    rotors: dict[str, Rotor] = section(
        dict, "The rotors, or a hovercraft's fans. Actuators are in the order of their names."
    )
    fully_actuated: bool = setting(
        False, "", "Hold any attitude while moving, rather than tilt to move."
    )


@dataclass(frozen=True)
class Hovercraft(Body):
    type: Literal["hovercraft"] = setting("hovercraft", "", "Actuators: each fan's thrust, N.")
    rotors: dict[str, Rotor] = section(
        dict, "The rotors, or a hovercraft's fans. Actuators are in the order of their names."
    )


@dataclass(frozen=True)
class Helicopter(Body):
    type: Literal["helicopter"] = setting(
        "helicopter", "", "Actuators: collective, roll cyclic, pitch cyclic and tail pitch."
    )
    thrust_gain: float = setting(200.0, "N", "Thrust for a unit of collective.", above=0)
    reaction_gain: float = setting(40.0, "N·m", "Yaw torque for a unit of collective.")
    cyclic_gain: float = setting(20.0, "N·m", "Torque for a unit of either cyclic.", above=0)
    tail_gain: float = setting(20.0, "N·m", "Yaw torque for a unit of tail pitch.", above=0)
    max_collective: float = setting(2.0, "", "Collective runs from zero to this.", above=0)
    max_cyclic: float = setting(2.0, "", "Greatest cyclic, either way.", above=0)
    max_tail: float = setting(5.0, "", "Greatest tail pitch, either way.", above=0)


@dataclass(frozen=True)
class Torpedo(Body):
    type: Literal["torpedo"] = setting(
        "torpedo", "", "Actuators: propeller speed, rad/s, then the top, right and left fin, rad."
    )
    added_mass: float = setting(1.0, "", "Water that moves with it, over its own mass.", least=0)
    righting_arm: float = setting(0.002, "m", "Centre of buoyancy above that of mass.", least=0)
    thrust_gain: float = setting(0.002, "N/(rad/s)²", "Thrust of the propeller.", above=0)
    max_propeller: float = setting(100.0, "rad/s", "Its greatest speed, either way.", above=0)
    fin_gain: float = setting(6.0, "N/rad/(m/s)²", "Lift of one fin.", above=0)
    fin_arm: float = setting(0.5, "m", "How far the fins are behind the centre.", above=0)
    fin_radius: float = setting(0.1, "m", "How far they are from the axis.", above=0)
    max_fin: float = setting(0.5, "rad", "Their greatest angle, either way.", above=0)


@dataclass(frozen=True)
class Rover(Body):
    type: Literal["rover"] = setting("rover", "", "Actuators: left and right wheel speed, rad/s.")
    wheel_radius: float = setting(0.1, "m", "Nominal radius of the wheels.", above=0)
    track: float = setting(0.5, "m", "Distance between the wheels.", above=0)
    max_wheel_speed: float = setting(20.0, "rad/s", "Greatest speed, either way.", above=0)
    friction: float = setting(0.6, "", "Greatest grip over weight.", above=0, most=2)
    slip_speed: float = setting(0.3, "m/s", "Slip at which grip is 71% of that.", least=0.05)


@dataclass(frozen=True)
class Holonomic(Body):
    type: Literal["holonomic"] = setting(
        "holonomic", "", "Actuators: forward and leftward speed, m/s, and rate of turn, rad/s."
    )
    max_speed: float = setting(2.0, "m/s", "Greatest speed along x, and along y.", above=0)
    max_turn_rate: float = setting(4.0, "rad/s", "Greatest rate of turn.", above=0)


@dataclass(frozen=True)
class Satellite(Body):
    type: Literal["satellite"] = setting("satellite", "", "Actuator: the wheel's torque, N·m.")
    gravitational_parameter: float = setting(
        1.0, "m³/s²", "GM of the planet at the origin.", above=0
    )
    wheel_inertia: float = setting(1.0, "kg·m²", "Inertia of the reaction wheel.", above=0)
    max_torque: float = setting(20.0, "N·m", "Its greatest torque, either way.", above=0)


Vehicle: TypeAlias = Multirotor | Hovercraft | Helicopter | Torpedo | Rover | Holonomic | Satellite
