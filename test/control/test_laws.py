import math

import numpy as np
import pytest

from inertial_nav.control.laws import Orientator, Positioner
from inertial_nav.control.motion import (
    Turn,
    compose,
    exponential,
    nose_along,
    shifted,
    thrust_along,
)
from inertial_nav.geometry import so3
from inertial_nav.settings.controller import AttitudeGains, PositionGains

STILL = np.zeros(3)


def tumble(t):
    sin, cos = math.sin, math.cos
    rows = [
        [sin(t), cos(2 * t), t],
        [cos(t), -2 * sin(2 * t), 1],
        [-sin(t), -4 * cos(2 * t), 0],
    ]
    return exponential(np.array(rows))


def curve(seed):
    jet = np.random.default_rng(seed).normal(size=(5, 3))
    return lambda t: shifted(jet, t)[:3]


@pytest.mark.parametrize(
    "turn",
    [
        tumble,
        lambda t: exponential(curve(0)(t) * (0, 0, 1)),
        lambda t: compose(exponential(curve(1)(t)), tumble(t)),
        lambda t: Turn(*nose_along(curve(2)(t))),
        lambda t: Turn(*thrust_along(curve(2)(t), curve(3)(t)[:, 0].copy())),
    ],
)
def test_a_turns_rate_and_acceleration_are_its_derivatives(turn):
    before, now, after = (turn(0.7 + step) for step in (-1e-4, 0, 1e-4))
    assert now.rate == pytest.approx(so3.log(before.R.T @ after.R) / 2e-4, abs=1e-5)
    assert now.acceleration == pytest.approx((after.rate - before.rate) / 2e-4, abs=1e-4)


@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 1, 0), (0, 0, -1), (1, -2, 3)])
@pytest.mark.parametrize("wanted", [lambda t: Turn(np.eye(3), STILL, STILL), tumble])
def test_the_orientator_converges_from_179_degrees_the_short_way(axis, wanted):
    orientator, dt = Orientator(AttitudeGains(bandwidth=6.0, integral=0.0)), 0.005
    R = wanted(0).R @ so3.exp(math.radians(179) * np.array(axis) / np.linalg.norm(axis))
    rate, angles = wanted(0).rate, []
    for t in np.arange(0, 2.5, dt):
        angles.append(math.degrees(np.linalg.norm(so3.log(R.T @ wanted(t).R))))
        gain = dt * orientator.acceleration(wanted(t), R, rate)
        R, rate = R @ so3.exp(dt * (rate + gain / 2)), rate + gain
    assert max(angles) == pytest.approx(179)
    assert angles[-1] < 0.1


def step_response(gains, seconds, push=0.0):
    positioner, dt = Positioner(gains), 0.002
    wanted, p, v, track = np.array([[0.1, 0, 0], STILL, STILL]), STILL, STILL, []
    for _ in range(round(seconds / dt)):
        v = v + dt * (positioner.acceleration(wanted, p, v) + (push, 0, 0))
        p = p + dt * v
        positioner.integrate(dt, saturated=False)
        track.append(p[0])
    return np.array(track), dt


def test_bandwidth_and_damping_are_those_of_the_error():
    track, dt = step_response(PositionGains(bandwidth=4.0, damping=0.5, integral=0.0), 2.0)
    root = math.sqrt(1 - 0.5**2)
    assert track.max() / 0.1 - 1 == pytest.approx(math.exp(-math.pi * 0.5 / root), abs=0.005)
    assert track.argmax() * dt == pytest.approx(math.pi / (4 * root), abs=0.01)


@pytest.mark.parametrize(("integral", "left"), [(0.0, 0.9 / 9), (1.0, 0.0)])
def test_integral_action_removes_a_steady_error(integral, left):
    track, _ = step_response(PositionGains(integral=integral), 8.0, push=0.9)
    assert track[-1] - 0.1 == pytest.approx(left, abs=5e-4)


def test_at_a_limit_the_integral_can_shrink_but_not_grow():
    positioner = Positioner(PositionGains())
    positioner.integral = np.array([1.0, 1.0, 0.0])
    for _ in range(100):
        positioner.correction(np.array([0.1, -0.1, 0.1]), STILL)
        positioner.integrate(0.1, saturated=True)
    assert positioner.integral == pytest.approx([1, 0, 0])

    assert np.linalg.norm(positioner.correction(np.array([0, 0, 1e3]), STILL)[1:]) <= 6
    positioner.integrate(10.0, saturated=False)
    assert positioner.integral == pytest.approx([1, 0, 0])
