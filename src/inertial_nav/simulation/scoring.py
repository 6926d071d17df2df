"""A vehicle's run, measured against its scenario's goal."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from inertial_nav.control.routes import Route, route_of
from inertial_nav.results.metrics import rms
from inertial_nav.samples import SECOND
from inertial_nav.settings.root import Settings
from inertial_nav.settings.vehicles import Satellite
from inertial_nav.simulation.history import History, estimation_errors, wanted
from inertial_nav.simulation.log import Check, Log, Outcome
from inertial_nav.simulation.plots import actuator_plots, tracking_plots
from inertial_nav.simulation.simulator import true_model

#: The height above which an aircraft is off its feet, m.
_ALOFT = 0.02

#: For each bound of the goal: what it is called, its unit, and whether it is an upper bound.
_FIGURES = {
    "position": ("Tracking error", "m", True),
    "attitude_deg": ("Pointing error", "°", True),
    "height": ("Height error", "m", True),
    "speed": ("Speed error", "m/s", True),
    "top_speed": ("Top speed", "m/s", False),
    "arrival": ("Worst arrival", "m", True),
    "touchdown": ("Speed at touchdown", "m/s", True),
    "pitch_turn_deg": ("Turn in pitch", "°", False),
    "drift": ("Drift over distance", "", True),
    "within_3_sigma": ("Share within 3 sigma", "", False),
    "momentum": ("Change of momentum", "N·m·s", True),
}


def score(settings: Settings, log: Log) -> Outcome:
    """A figure that the goal bounds, but that could not be measured, is NaN and fails."""
    if len(log.truth) < 2:
        return Outcome([Check("True states", len(log.truth), "", least=2)])
    route, truth = route_of(settings.controller), History.of(log.truth, log.start_ns)
    reference = wanted(settings, log, route, truth.seconds)
    figures = _of_motion(truth, route) | _of_estimate(settings, log, truth)
    plots = actuator_plots(log)
    settled = truth.seconds >= settings.goal.settle
    land_at = settings.controller.land_at
    landed = _of_landing(settings, log, truth)
    if land_at is not None and (truth.seconds[settled] < land_at).any():
        settled &= truth.seconds < land_at
    if reference is not None:
        plots[:0] = tracking_plots(truth, reference, settings.goal.settle)
        figures |= _of_tracking(truth, reference, settled | ~settled.any())
    if isinstance(settings.vehicle, Satellite):
        figures.pop("position", None)
        figures["momentum"] = _momentum_change(settings, settings.vehicle, log, truth)

    figures, checks = figures | landed, []
    for key, (name, unit, upper) in _FIGURES.items():
        # A run that is cut off before it has settled is not judged.
        bound = getattr(settings.goal, key) if settled.any() else None
        if key == "touchdown" and land_at is not None and truth.seconds[-1] < land_at:
            continue  # nor is a landing that it is cut off before
        if bound is not None or (key in ("position", "attitude_deg") and key in figures):
            name += "" if settled.any() else ", unsettled"
            bounds = (bound, None) if upper else (None, bound)
            checks.append(Check(name, figures.get(key, math.nan), unit, *bounds))
    if safe := sum(command.status == "safe" for command in log.commands):
        checks.append(Check("Commands on safe output", safe, ""))
    if failing := sum(command.status == "failsafe" for command in log.commands):
        checks.append(Check("Commands in failsafe", failing, ""))
    return Outcome(checks, plots)


def _of_landing(settings: Settings, log: Log, truth: History) -> dict[str, float]:
    """The speed at which it came down, if it ends on the ground with its actuators off."""
    if settings.goal.touchdown is None or not log.commands or log.commands[-1].actuators.any():
        return {}
    model = true_model(settings)
    aloft = truth.position[:, 2] - model.ground - truth.position @ model.slope > _ALOFT
    down = np.flatnonzero(aloft[:-1] & ~aloft[1:])
    if aloft[-1] or not len(down):
        return {}
    return {"touchdown": float(np.linalg.norm(truth.velocity[down], axis=1).max())}


def _of_tracking(truth: History, reference: History, rows: NDArray[np.bool_]) -> dict[str, float]:
    error = (truth.position - reference.position)[rows]
    angle = (truth.rotation * reference.rotation.inv()).magnitude()[rows]
    speeds = np.linalg.norm([truth.velocity[rows], reference.velocity[rows]], axis=2)
    return {
        "position": rms(np.linalg.norm(error, axis=1)),
        "attitude_deg": math.degrees(rms(angle)),
        "height": rms(error[:, 2]),
        "speed": rms(speeds[0] - speeds[1]),
    }


def _of_motion(truth: History, route: Route) -> dict[str, float]:
    pitch_turn = truth.rate[1:, 1] @ np.diff(truth.seconds)
    figures = {
        "top_speed": float(np.linalg.norm(truth.velocity, axis=1).max()),
        "pitch_turn_deg": abs(math.degrees(pitch_turn)),
    }
    if len(route.stops):
        nearest = [np.linalg.norm(truth.position - stop, axis=1).min() for stop in route.stops]
        figures["arrival"] = float(max(*nearest, math.dist(truth.position[-1], route.stops[-1])))
    return figures


def _of_estimate(settings: Settings, log: Log, truth: History) -> dict[str, float]:
    errors = estimation_errors(settings, log)
    if errors is None or errors.position is None:
        return {}
    distance = np.linalg.norm(np.diff(truth.position, axis=0), axis=1).sum()
    figures = {"drift": np.hypot(*errors.position[:, :2].T).max() / max(distance, 1e-9)}
    settled = (errors.stamp_ns - log.start_ns) / SECOND >= settings.goal.settle
    if settled.any():
        inside = np.abs(errors.position) <= 3 * errors.sigma[:, :3]
        figures["within_3_sigma"] = inside[settled].mean()
    return {key: float(value) for key, value in figures.items()}


def _momentum_change(settings: Settings, satellite: Satellite, log: Log, truth: History) -> float:
    """Of body and wheel together about their own centre, or of the orbit, whichever is more."""
    rates = {state.stamp_ns: state.angular_velocity[2] for state in log.truth}
    inertia = satellite.inertia[2] * settings.simulator.inertia_scale + satellite.wheel_inertia
    spin = [
        inertia * rates[joints.stamp_ns] + satellite.wheel_inertia * joints.velocity[0]
        for joints in log.joints
        if joints.stamp_ns in rates
    ]
    mass = satellite.mass * settings.simulator.mass_scale
    orbit = mass * np.cross(truth.position, truth.velocity)[:, 2]
    return float(max(np.ptp(spin), np.ptp(orbit))) if spin else math.nan
