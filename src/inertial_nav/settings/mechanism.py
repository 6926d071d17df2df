"""Settings of the planar mechanisms, which take the place of the vehicle in a scenario."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from inertial_nav.settings.schema import section, setting

Vector4: TypeAlias = tuple[float, float, float, float]


@dataclass(frozen=True)
class NoMechanism:
    type: Literal["none"] = setting("none", "", "The scenario is about `vehicle`.")


@dataclass(frozen=True)
class Filtered:
    start_angle_deg: float = setting(0.0, "°", "True angle at the start.", least=-180, most=180)
    guess_angle_deg: float = setting(0.0, "°", "The filter's first angle.", least=-180, most=180)
    guess_sigma_deg: float = setting(30.0, "°", "How far it doubts that.", above=0, most=180)
    iterations: int = setting(10, "", "Most linearisations of an update.", least=1, most=100)
    goal_error_deg: float = setting(0.5, "°", "Greatest RMS error of the estimated angle.", least=0)


@dataclass(frozen=True)
class Balanced(Filtered):
    set_point: float = setting(0.0, "m", "Where to hold the cart or the ball, until a goal comes.")
    control: bool = setting(True, "", "False leaves the mechanism to swing freely.")
    goal_distance: float = setting(0.05, "m", "How near the set point it must stay.", least=0)


@dataclass(frozen=True)
class CartPole(Balanced):
    type: Literal["cart_pole"] = setting("cart_pole", "", "A pole on a cart, an IMU at its tip.")
    start_angle_deg: float = setting(20.0, "°", "True lean toward +x.", least=-180, most=180)
    cart_mass: float = setting(5.0, "kg", "Mass of the cart.", above=0)
    tip_mass: float = setting(1.0, "kg", "Mass of the pole, all at its tip.", above=0)
    length: float = setting(1.0, "m", "Length of the pole.", above=0)
    cart_friction: float = setting(1.0, "N·s/m", "Viscous friction of the wheels.", least=0)
    pivot_friction: float = setting(0.01, "N·m·s", "Viscous friction of the pivot.", least=0)
    force_limit: float = setting(120.0, "N", "Greatest force of the drive.", above=0)
    force_noise_density: float = setting(0.05, "N/√Hz", "Random force on the cart.", above=0)
    shove_force: float = setting(30.0, "N", "A push on the cart, unknown to the filter.")
    shove_start: float = setting(20.0, "s", "When the push begins.", least=0)
    shove_duration: float = setting(0.2, "s", "How long it lasts.", least=0)
    encoder: bool = setting(True, "", "Whether a wheel encoder reads the cart's position.")
    encoder_resolution: float = setting(0.001, "m", "Travel of one count.", above=0)
    tolerances: Vector4 = setting(
        (0.25, 0.2, 1.0, 2.0),
        "m, rad, m/s, rad/s",
        "Errors of position, angle and their rates that the LQR finds as bad as a tenth of the "
        "force limit.",
        above=0,
    )


@dataclass(frozen=True)
class Pendulum(Filtered):
    type: Literal["pendulum"] = setting("pendulum", "", "A damped pendulum, seen by a camera.")
    start_angle_deg: float = setting(90.0, "°", "True swing toward +x.", least=-180, most=180)
    guess_angle_deg: float = setting(-90.0, "°", "The filter's first angle.", least=-180, most=180)
    length: float = setting(5.0, "m", "Length of the rod.", above=0)
    damping: float = setting(0.2, "1/s", "Angular deceleration over rate.", least=0)
    noise_density: float = setting(0.05, "rad/s²/√Hz", "Random angular acceleration.", above=0)
    x_noise: float = setting(1.0, "m", "Bound of the uniform noise on the bob's x.", above=0)
    z_sigma: float = setting(0.05, "m", "White noise on its height.", above=0)
    reacquire: bool = setting(True, "", "Whether to start afresh when readings keep disagreeing.")
    goal_error_deg: float = setting(3.0, "°", "Greatest RMS error of the settled angle.", least=0)


@dataclass(frozen=True)
class BallAndBeam(Balanced):
    type: Literal["ball_and_beam"] = setting("ball_and_beam", "", "A ball on a tilting beam.")
    set_point: float = setting(0.2, "m", "Where to hold the ball, until a goal comes.")
    goal_distance: float = setting(0.01, "m", "How near the set point it must stay.", least=0)
    start_position: float = setting(-0.3, "m", "Where the ball starts, from the pivot.")
    length: float = setting(1.0, "m", "Length of the beam, which pivots at its middle.", above=0)
    ball_mass: float = setting(0.1, "kg", "Mass of the solid ball.", above=0)
    beam_inertia: float = setting(0.05, "kg·m²", "Of the beam and its motor.", above=0)
    ball_friction: float = setting(0.005, "N·s/m", "Viscous rolling friction.", least=0)
    pivot_friction: float = setting(0.2, "N·m·s", "Viscous friction of the motor.", least=0)
    torque_limit: float = setting(2.0, "N·m", "Greatest torque of the motor.", above=0)
    force_noise_density: float = setting(3e-4, "N/√Hz", "Random force on the ball.", above=0)
    range_sigma: float = setting(0.01, "m", "White noise of the range finder.", above=0)
    tolerances: Vector4 = setting(
        (0.015, 0.1, 0.2, 2.0),
        "m, rad, m/s, rad/s",
        "Errors of position, angle and their rates that the LQR finds as bad as a tenth of the "
        "torque limit.",
        above=0,
    )


@dataclass(frozen=True)
class MechanismSettings:
    mechanism: NoMechanism | CartPole | Pendulum | BallAndBeam = section(
        NoMechanism, "A planar mechanism to simulate, estimate and balance instead of `vehicle`."
    )
