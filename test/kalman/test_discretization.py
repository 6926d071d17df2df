import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad_vec, solve_ivp
from scipy.linalg import expm

from inertial_nav.errors import InputError
from inertial_nav.kalman import (
    discretize,
    discretize_then_linearize,
    linearize_then_discretize,
    process_noise,
)

T = 0.3
A = np.array([[0.0, 1], [0, 0]])


@pytest.mark.parametrize(
    "method, G, H, J",
    [
        ("zoh", [T**2 / 2, T], [1, 0], 0),
        ("foh", [T**2, T], [1, 0], T**2 / 6),
        ("bilinear", [T**2 / 2, T], [1, T / 2], T**2 / 4),
    ],
)
def test_the_double_integrator(method, G, H, J):
    found = np.concatenate([m.ravel() for m in discretize(A, [0, 1], T, method, C=[1, 0])])
    assert_allclose(found, [1, T, 0, 1, *G, *H, J], atol=1e-15)


def test_first_order_hold_is_exact_for_a_ramp():
    F, G, H, J = discretize(A, [0, 1], T, "foh")
    x = np.zeros(2)
    for k in range(10):
        x = F @ x + G @ [k * T]
    assert_allclose(H @ x + J @ [3.0], [3**3 / 6, 3**2 / 2])


def pendulum(x, u):
    return x[1], u[0] - 9 * np.sin(x[0])


def test_both_orders_agree_at_an_equilibrium():
    first = linearize_then_discretize(pendulum, [0, 0], 0, T)
    second = discretize_then_linearize(pendulum, [0, 0], 0, T, steps=30)
    cos, sin = np.cos(3 * T), np.sin(3 * T)
    for pair in (first, second):
        expected = [[cos, sin / 3, (1 - cos) / 9], [-3 * sin, cos, sin / 3]]
        assert_allclose(np.hstack(pair), expected, atol=1e-7)


def test_sampling_first_is_better_in_a_fast_swing():
    def flow(x):
        return solve_ivp(lambda t, s: pendulum(s, [0]), (0, T), x, rtol=1e-12, atol=1e-12).y[:, -1]

    x = np.array([1.0, 4.0])
    true = np.transpose([(flow(x + d) - flow(x - d)) / 2e-4 for d in 1e-4 * np.eye(2)])
    assert np.abs(discretize_then_linearize(pendulum, x, 0, T, 10)[0] - true).max() < 1e-4
    assert np.abs(linearize_then_discretize(pendulum, x, 0, T)[0] - true).max() > 0.5


@pytest.mark.parametrize("dynamics", [A, np.array([[-300.0, 1], [5, -2]])])
def test_van_loan_is_the_integral_even_for_a_stiff_system(dynamics):
    Q = np.array([[2, 0.5], [0.5, 1]])
    exact, _ = quad_vec(lambda t: expm(dynamics * t) @ Q @ expm(dynamics.T * t), 0, T)
    assert_allclose(process_noise(dynamics, Q, T), exact, rtol=1e-8)


def test_the_two_approximations():
    assert_allclose(process_noise(A, [0, 1], T, "end"), [[0, 0], [0, T]])
    assert_allclose(process_noise(A, [0, 1], T, "start"), [[T**3, T**2], [T**2, T]])


def test_unknown_methods_are_named():
    with pytest.raises(InputError, match="zoh, foh or bilinear"):
        discretize(A, [0, 1], T, "tustin")
    with pytest.raises(InputError, match="van_loan, end or start"):
        process_noise(A, 1, T, "exact")
