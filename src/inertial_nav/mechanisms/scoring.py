"""A mechanism's run, measured against its goal."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from inertial_nav.geometry.euler import wrap
from inertial_nav.kalman import consistency_bounds, nees
from inertial_nav.mechanisms import studies
from inertial_nav.mechanisms.history import Series, readings, refilter
from inertial_nav.results.metrics import rms
from inertial_nav.samples import Array
from inertial_nav.settings.mechanism import BallAndBeam, CartPole, Pendulum
from inertial_nav.settings.root import Settings
from inertial_nav.simulation.log import Check, Log, Outcome, Plot
from inertial_nav.simulation.plots import actuator_plots

_TIME = "time (s)"
_UPRIGHT_DEG = 15.0
_FOUND_DEG = 10.0  # the pendulum's estimate has converged once it stays this close
_MEMORY = 2.0  # s, after which the pendulum's errors count as independent


def evaluate(settings: Settings, log: Log) -> Outcome:
    """Errors are those of the logged estimate. Sigmas and biases come from the logged messages."""
    count = min(len(log.joints), len(log.estimated_joints))
    if count < 2:
        return Outcome([Check("Estimates", count, "", least=2)])
    run = _Run(settings, log)
    match settings.mechanism:
        case CartPole() as cart_pole:
            _cart_pole(run, cart_pole)
            _explain_cart_pole(run, cart_pole)
        case Pendulum() as pendulum:
            _pendulum(run, pendulum)
        case BallAndBeam() as ball_and_beam:
            _ball_and_beam(run, ball_and_beam)
    if not run.settled.any():  # a run that is cut off before it has settled is not judged
        figures = [check for check in run.checks if not math.isnan(check.value)]
        run.checks = [replace(check, most=None, least=None) for check in figures]
    return Outcome(run.checks, run.plots + actuator_plots(replace(log, joints=[])))


class _Run:
    """The truth and the estimate at the same times, and what has been found about them so far."""

    def __init__(self, settings: Settings, log: Log) -> None:
        self.settings, self.log = settings, log
        self.truth = Series.of(log.joints, log.start_ns)
        self.seconds, self.estimate = Series.of(log.estimated_joints, log.start_ns)
        self.true = self.truth.at(self.seconds)
        self.settled = self.seconds >= settings.goal.settle
        self.checks: list[Check] = []
        self.plots: list[Plot] = []

    def angle_error(self, joint: int) -> Array:
        return np.degrees(wrap(self.estimate[:, joint] - self.true[:, joint]))

    def plot(self, title: str, unit: str, curves: dict[str, tuple[Array, Array]]) -> None:
        self.plots.append(Plot(title, _TIME, unit, curves))

    def plot_joint(self, title: str, joint: int, unit: str, **more: tuple[Array, Array]) -> None:
        both = {"true": self.true[:, joint], "estimated": self.estimate[:, joint]}
        shown = {key: np.degrees(wrap(v)) if unit == "°" else v for key, v in both.items()}
        self.plot(title, unit, more | {key: (self.seconds, v) for key, v in shown.items()})


def _worst(values: Array) -> float:
    return float(np.abs(values).max()) if len(values) else math.nan


def _cart_pole(run: _Run, rig: CartPole) -> None:
    since_shove = run.seconds - rig.shove_start
    recovering = (since_shove >= 0) & (since_shove < rig.shove_duration + run.settings.goal.settle)
    calm = run.settled & ~recovering
    lean = _worst(np.degrees(wrap(run.true[run.settled, 1])))
    run.checks += [
        Check("Greatest lean", lean, "°", _UPRIGHT_DEG if rig.control else None),
        Check("Angle error", rms(run.angle_error(1)), "°", rig.goal_error_deg),
    ]
    if calm.any():
        distance = _worst(run.true[calm, 0] - rig.set_point)
        bound = rig.goal_distance if rig.control and rig.encoder else None
        run.checks.append(Check("Cart from set point", distance, "m", bound))
    run.plot_joint("The pole's lean", 1, "°")
    run.plot_joint("The cart's position", 0, "m")


def _explain_cart_pole(run: _Run, rig: CartPole) -> None:
    settings, imu = run.settings, readings(run.settings, run.log, "imu")
    if len(imu.seconds) < 2:
        return
    own, blind = refilter(settings, run.log), replace(rig, encoder=False)
    without = refilter(replace(settings, mechanism=blind), run.log) if rig.encoder else own
    seen = studies.upright_observability(settings, rig).observable[4:]
    biases = studies.bias_sigmas(settings, own.seconds[-1], own.x[-1], own.sigma[-1])
    if any(seen):
        run.checks.append(Check("Worst bias error", _worst(biases[list(seen)]), "sigma", 3.0))
    rank = studies.upright_observability(settings, blind).rank
    run.checks += [
        Check("Observable without encoder", rank, "of 7 states"),
        Check("Cart sigma without encoder", float(without.sigma[-1, 0]), "m"),
    ]

    true = run.truth.at(imu.seconds)
    drift = studies.integrate_imu(imu, true[0], rig.length) - true[:, :2]
    for title, unit, by_filter, by_integration in (
        ("angle", "°", run.angle_error(1), np.degrees(drift[:, 1])),
        ("cart position", "m", run.estimate[:, 0] - run.true[:, 0], drift[:, 0]),
    ):
        curves = {"EKF": (run.seconds, by_filter), "integration": (imu.seconds, by_integration)}
        run.plot(f"Error of {title}: the EKF against plain integration of the IMU", unit, curves)
    sigmas = {"without encoder": without} | ({"with encoder": own} if rig.encoder else {})
    curves = {label: (of.seconds, of.sigma[:, 0]) for label, of in sigmas.items()}
    run.plot("Sigma of the cart's position, which the IMU cannot observe", "m", curves)

    plain, iterated = (studies.free_swing(settings, rig, n) for n in (1, max(rig.iterations, 2)))
    swings = {"one linearisation": plain, "iterated": iterated}
    curves = {label: (s.seconds, np.degrees(s.angle_error)) for label, s in swings.items()}
    run.plot("A separate free swing, joined in motion: error of angle", "°", curves)
    curves = {
        label: (swing.seconds, np.log10(np.maximum(swing.linearization_error, 1e-6)))
        for label, swing in swings.items()
    }
    run.plot(
        "The same swing: linearisation error of the IMU model", "log₁₀ of noise sigmas", curves
    )


def _pendulum(run: _Run, rig: Pendulum) -> None:
    error, settle = run.angle_error(0), run.settings.goal.settle
    lost = run.seconds[np.abs(error) > _FOUND_DEG]
    settled_error = rms(error[run.settled]) if run.settled.any() else math.nan
    run.checks += [
        Check("Converged after", float(lost.max(initial=0.0)), "s", settle),
        Check("Angle error", settled_error, "°", rig.goal_error_deg),
    ]
    run.plot_joint("The rod's angle", 0, "°")
    camera = readings(run.settings, run.log, "camera")
    places = {"true": run.true, "estimated": run.estimate}
    curves = {key: (run.seconds, rig.length * np.sin(x[:, 0])) for key, x in places.items()}
    run.plot("The bob's x", "m", {"camera": (camera.seconds, camera.values[:, 0])} | curves)

    ekf = refilter(run.settings, run.log)
    if (rows := ekf.seconds >= settle).any():
        seconds, band = ekf.seconds[rows], 3 * np.degrees(ekf.sigma[rows, 0])
        mean = nees(run.truth.at(seconds), ekf.x[rows], ekf.P[rows], angles=(0,)).mean()
        low, high = consistency_bounds(2, math.ceil(np.ptp(seconds) / _MEMORY) or 1, 0.999)
        run.checks.append(Check("Mean NEES of 2 states", float(mean), "", high, low))
        curves = {"+3 sigma": (seconds, band), "-3 sigma": (seconds, -band)}
        settled = run.seconds[run.settled], error[run.settled]
        run.plot("Error of angle, once settled", "°", {"error": settled} | curves)


def _ball_and_beam(run: _Run, rig: BallAndBeam) -> None:
    offset = run.true[:, 0] - rig.set_point
    bound = rig.goal_distance if rig.control else None
    run.checks += [
        Check("Ball from set point", _worst(offset[run.settled]), "m", bound),
        Check("Ball position error", rms(run.estimate[:, 0] - run.true[:, 0]), "m"),
        Check("Angle error", rms(run.angle_error(1)), "°", rig.goal_error_deg),
    ]
    seconds, ranges = readings(run.settings, run.log, "range")
    run.plot_joint("The ball's position", 0, "m", range=(seconds, ranges[:, 0] - rig.length / 2))
    run.plot_joint("The beam's angle", 1, "°")
