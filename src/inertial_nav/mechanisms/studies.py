"""Three questions about the cart-pole's filter: what it cannot see, what linearising costs it, and
what it gains over integrating the IMU."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from inertial_nav.geometry.euler import wrap
from inertial_nav.kalman import Observability, observability
from inertial_nav.mechanisms.estimator import MechanismEstimator
from inertial_nav.mechanisms.filters.cart_pole import STATES, CartPoleFilter
from inertial_nav.mechanisms.history import Series
from inertial_nav.mechanisms.sensors import true_biases
from inertial_nav.mechanisms.simulator import MechanismSimulator
from inertial_nav.samples import SECOND, Array
from inertial_nav.settings.mechanism import CartPole
from inertial_nav.settings.root import Settings

#: The free swing: let go from this lean, with the filter switched on late and wrong by 30°.
_RELEASE_DEG, _SWITCH_ON, _WRONG_DEG, _WATCH = 60.0, 0.4, 30.0, 3.0


def upright_observability(settings: Settings, rig: CartPole) -> Observability:
    """What the sensors of `rig` reveal of the seven states, with the pole balanced."""
    ekf, upright = CartPoleFilter(rig, settings.simulator.imu), np.zeros(len(STATES))
    _, F, _ = ekf.motion.linearize(upright, 0.0, 0.0, 1.0 / settings.simulator.imu.rate)
    _, H, _ = ekf.imu.linearize(upright, 0.0, 0.0)
    return observability(F, np.vstack((H, ekf.encoder.linearize(upright)[1])) if rig.encoder else H)


def integrate_imu(imu: Series, start: Array, length: float) -> Array:
    """The cart's position and the pole's angle by plain integration, from the true `start`."""
    from scipy.integrate import cumulative_trapezoid

    def integral(first: float, rates: Array) -> Array:
        return first + cumulative_trapezoid(rates, imu.seconds, initial=0)

    rate, across, along = imu.values.T
    angle = integral(start[1], rate)
    east = np.cos(angle) * across + np.sin(angle) * along
    speed = integral(start[2] + length * start[3] * math.cos(start[1]), east)
    tip = integral(start[0] + length * math.sin(start[1]), speed)
    return np.column_stack((tip - length * np.sin(angle), angle))


class Swing(NamedTuple):
    """How one filter fared on the free swing."""

    seconds: Array
    angle_error: Array
    #: How far the IMU's linear model misses its true reading, in sigmas of the IMU's noise.
    linearization_error: Array
    bias_sigmas: float  #: the worst bias error at the end, over its sigma


def free_swing(settings: Settings, rig: CartPole, iterations: int) -> Swing:
    """The pole falls through the bottom and up the other side, with no control and no shove."""
    rig = replace(rig, start_angle_deg=_RELEASE_DEG, shove_force=0.0, iterations=iterations)
    imu = replace(settings.simulator.imu, latency=0.0)
    settings = replace(settings, simulator=replace(settings.simulator, imu=imu, faults={}))
    simulator = MechanismSimulator(replace(settings, mechanism=rig))
    simulator.advance(round(_SWITCH_ON * SECOND))
    guess = math.degrees(simulator.joints().position[1]) + _WRONG_DEG
    estimator = MechanismEstimator(replace(settings, mechanism=replace(rig, guess_angle_deg=guess)))

    rows, period_ns = [], round(SECOND / imu.rate)
    for _ in range(round(_WATCH * imu.rate)):
        estimator.process(simulator.advance(simulator.joints().stamp_ns + period_ns))
        ekf, joints = estimator.filter, simulator.joints()
        assert isinstance(ekf, CartPoleFilter)
        point = ekf.prior if iterations == 1 else ekf.kalman.x
        offset = np.concatenate((joints.position, joints.velocity, point[4:])) - point
        offset[1] = wrap(offset[1])
        expected, H, R = ekf.imu.linearize(point, 0.0, 0.0)
        miss = ekf.imu.linearize(point + offset, 0.0, 0.0)[0] - expected - H @ offset
        error = wrap(ekf.kalman.x[1] - joints.position[1])
        rows.append((joints.stamp_ns / SECOND, error, math.sqrt(miss**2 @ (1 / R.diagonal()))))
    seconds, errors, misses = np.transpose(rows)
    kalman = estimator.filter.kalman
    return Swing(
        seconds, errors, misses, bias_sigmas(settings, seconds[-1], kalman.x, kalman.sigma).max()
    )


def bias_sigmas(settings: Settings, seconds: float, x: Array, sigma: Array) -> Array:
    """The errors of the three biases in the state `x`, each over its sigma."""
    return np.abs(x[4:] - true_biases(settings, seconds)) / np.maximum(sigma[4:], 1e-12)
