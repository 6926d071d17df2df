from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ellipk

from inertial_nav.kalman import numeric_jacobian
from inertial_nav.mechanisms.filters import (
    BallAndBeamFilter,
    CartPoleFilter,
    PendulumFilter,
)
from inertial_nav.mechanisms.models import BallAndBeamModel, CartPoleModel, PendulumModel
from inertial_nav.mechanisms.regulator import lqr
from inertial_nav.samples import STANDARD_GRAVITY as G
from inertial_nav.settings.mechanism import BallAndBeam, CartPole, Pendulum
from inertial_nav.settings.simulator import SimulatedImu

CART = CartPole(length=0.7, tip_mass=2.0, pivot_friction=0.1)


def coast(model, x, seconds, steps=1000):
    states = [np.array(x, float)]
    for _ in range(steps):
        states.append(model.step(states[-1], seconds / steps))
    return np.array(states)


@pytest.mark.parametrize(
    "make, rig, frictions, start",
    [
        (CartPoleModel, CART, ["cart_friction", "pivot_friction"], [0, 0.4, 1, -1]),
        (PendulumModel, Pendulum(), ["damping"], [2.5, 0.3]),
        (BallAndBeamModel, BallAndBeam(), ["ball_friction", "pivot_friction"], [0.2, -0.3, 0, 1]),
    ],
)
def test_energy_is_conserved_without_friction_and_falls_with_it(make, rig, frictions, start):
    smooth, rough = make(replace(rig, **dict.fromkeys(frictions, 0.0))), make(rig)
    assert np.ptp([smooth.energy(x) for x in coast(smooth, start, 2)]) < 1e-6
    energy = [rough.energy(x) for x in coast(rough, start, 2)]
    assert np.diff(energy).max() < 1e-9
    assert energy[-1] < energy[0] - 0.01


@pytest.mark.parametrize(
    "model, joint", [(CartPoleModel(CART), 0), (BallAndBeamModel(BallAndBeam()), 1)]
)
def test_the_actuator_works_on_its_own_joint(model, joint):
    x = np.array([0.2, 0.7, -0.5, 1.5])
    power = numeric_jacobian(model.energy, x)[0] @ (model.rates(x, 3.0) - model.rates(x))
    assert power == pytest.approx(3 * x[2 + joint])


def test_the_period_of_a_wide_swing():
    period = 4 * np.sqrt(5 / G) * ellipk(0.5)
    end = coast(PendulumModel(Pendulum(damping=0)), [np.pi / 2, 0], period)[-1]
    assert_allclose(end, [np.pi / 2, 0], atol=1e-8)


def test_a_ball_rolls_with_five_sevenths_of_gravity_until_the_stop():
    model = BallAndBeamModel(BallAndBeam())
    assert model.rates(np.array([0, 0.2, 0, 0]))[2] == pytest.approx(5 / 7 * G * np.sin(0.2))
    assert_allclose(model.rates(np.array([0.3, 0, 0, 0]), model.holding_effort(0.3)), 0, atol=1e-12)
    assert_allclose(model.stopped(np.array([0.6, 0.1, 1, 2])), [0.5, 0.1, 0, 2])


@pytest.mark.parametrize("seed", range(3))
def test_analytic_jacobians_match_central_differences(seed):
    x = np.random.default_rng(seed).normal(size=7)
    cart, beam = (
        CartPoleFilter(CART, SimulatedImu()),
        BallAndBeamFilter(BallAndBeam(), SimulatedImu()),
    )
    for model, state, arguments, tolerance in (
        (cart.imu, x, (20.0, 1.0), 1e-7),
        (cart.motion, x, (20.0, 1.0, 0.002), 1e-6),
        (beam.level, x[:5], (), 1e-7),
        (PendulumFilter(Pendulum()).camera, x[:2], (), 1e-7),
    ):
        numeric = numeric_jacobian(model.function, state, *arguments)
        assert_allclose(model.linearize(state, *arguments)[1], numeric, atol=tolerance)


def test_the_regulator_of_a_unit_integrator_is_the_golden_section():
    assert lqr(*[np.eye(1)] * 4)[0, 0] == pytest.approx((np.sqrt(5) - 1) / 2)
