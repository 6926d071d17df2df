"""Settings of a scenario: a vehicle, its controller, its simulated world, and the goal."""

from __future__ import annotations

from dataclasses import dataclass

from inertial_nav.settings.controller import Control
from inertial_nav.settings.mechanism import MechanismSettings
from inertial_nav.settings.schema import section, setting
from inertial_nav.settings.simulator import Simulation
from inertial_nav.settings.vehicles import Multirotor, Vehicle


def _bound(unit: str, effect: str) -> float | None:
    bound: float | None = setting(None, unit, effect, least=0)
    return bound


@dataclass(frozen=True)
class Goal:
    settle: float = setting(0.0, "s", "Errors count from this time on.", least=0)
    position: float | None = _bound("m", "Greatest RMS distance from the reference.")
    attitude_deg: float | None = _bound("°", "Greatest RMS angle from the reference.")
    height: float | None = _bound("m", "Greatest RMS error of height or depth.")
    speed: float | None = _bound("m/s", "Greatest RMS error of speed.")
    top_speed: float | None = _bound("m/s", "Speed to reach at the fastest.")
    arrival: float | None = _bound("m", "How near to pass each waypoint, and to end at the last.")
    touchdown: float | None = _bound("m/s", "Greatest speed at which to land. Thrust must end.")
    pitch_turn_deg: float | None = _bound("°", "Angle to turn through in pitch, one way.")
    drift: float | None = _bound("", "Greatest horizontal error of the estimate, over distance.")
    within_3_sigma: float | None = _bound("", "Least share of estimates within 3 sigma.")
    momentum: float | None = _bound("N·m·s", "Greatest change of a satellite's angular momentum.")


@dataclass(frozen=True)
class ScenarioSettings(MechanismSettings):
    vehicle: Vehicle = section(Multirotor, "The vehicle that is controlled or simulated.")
    controller: Control = section(Control, "The controller.")
    simulator: Simulation = section(Simulation, "The simulator.")
    goal: Goal = section(Goal, "What a run must achieve. Bounds that are left out do not count.")
