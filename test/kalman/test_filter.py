import subprocess
import sys

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter as Peer
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import least_squares

from inertial_nav.errors import InputError
from inertial_nav.kalman import (
    KalmanFilter,
    Model,
    consistency_bounds,
    motion,
    nees,
    numeric_jacobian,
    observability,
)


def random_covariance(rng, size):
    root = rng.normal(size=(size, size))
    return root @ root.T + 0.1 * np.eye(size)


@pytest.mark.parametrize("states, readings", [(1, 1), (4, 2), (3, 5)])
@pytest.mark.parametrize("iterations", [1, 4])
def test_linear_filter_and_smoother_match_filterpy(states, readings, iterations):
    rng = np.random.default_rng(states)
    peer = Peer(states, readings, 2)
    peer.x, peer.P = rng.normal(size=states), random_covariance(rng, states)
    peer.F, peer.B = rng.normal(0, 0.5, (states, states)), rng.normal(size=(states, 2))
    peer.H = rng.normal(size=(readings, states))
    peer.Q, peer.R = random_covariance(rng, states), random_covariance(rng, readings)
    moves, sensor = Model.linear(peer.F, peer.Q, peer.B), Model.linear(peer.H, peer.R)

    for inputs in (rng.normal(size=(40, 2)), np.zeros((40, 2))):  # its smoother takes no input
        ours = KalmanFilter(peer.x, peer.P, history=True)
        xs, Ps = [peer.x.copy()], [peer.P.copy()]
        for u in inputs:
            z = rng.normal(size=readings)
            peer.predict(u)
            peer.update(z)
            ours.predict(moves, u)
            innovation = ours.update(sensor, z, iterations=iterations)
            found = [*ours.x, *ours.P.flat, *innovation.residual, innovation.nis]
            expected = [*peer.x, *peer.P.flat, *peer.y, peer.mahalanobis**2]
            assert_allclose(found, expected, rtol=0, atol=1e-9)
            assert innovation.log_likelihood == pytest.approx(peer.log_likelihood, abs=1e-9)
            xs.append(peer.x.copy())
            Ps.append(peer.P.copy())
    expected = peer.rts_smoother(np.array(xs), np.array(Ps))[:2]
    for found, wanted in zip(ours.smooth(), expected, strict=True):
        assert_allclose(found, wanted, rtol=0, atol=1e-9)


def test_numeric_jacobian_across_the_branch_cut_and_far_from_the_origin():
    def polar(x):
        return np.hypot(*x), np.arctan2(x[1], x[0])

    assert_allclose(numeric_jacobian(polar, [-2, 0], angles=[1]), [[-1, 0], [0, -0.5]], atol=1e-9)
    assert_allclose(numeric_jacobian(polar, [3e6, 4e6])[0], [0.6, 0.8], atol=1e-7)


def test_angles_are_fused_and_smoothed_the_short_way():
    heading = KalmanFilter(np.pi - 0.1, 1, history=True)
    heading.predict(Model.linear(1, 0, angles=[0]))
    innovation = heading.update(Model.linear(1, 1, angles=[0]), -np.pi + 0.3)
    assert_allclose(innovation.residual, 0.4)
    assert_allclose(heading.x, -np.pi + 0.1)
    assert_allclose(heading.smooth()[0], [[-np.pi + 0.1]] * 2)
    assert nees([np.pi - 0.1], heading.x, heading.P, angles=[0]) == pytest.approx(0.08)


def test_iterated_update_finds_the_most_probable_state():
    radar = Model(lambda x: (np.hypot(*x), np.arctan2(x[1], x[0])), [1e-4, 1e-4], angles=[1])
    prior, z = np.array([2.0, 0.0]), np.array([1.5, 0.9])
    best = least_squares(lambda x: [*(x - prior), *(100 * (radar.function(x) - z))], prior).x
    plain, iterated = KalmanFilter(prior, 1), KalmanFilter(prior, 1)
    plain.update(radar, z)
    iterated.update(radar, z, iterations=20)
    assert_allclose(iterated.x, best, atol=1e-6)
    assert np.linalg.norm(plain.x - best) > 0.5


@pytest.mark.parametrize("z, fused", [(3.6, True), (3.7, False), (np.nan, False), (np.inf, False)])
def test_the_gate_is_a_chi_square_probability(z, fused):
    estimate = KalmanFilter(0, 1)
    assert estimate.update(Model.linear(1, 1), z, gate=0.99).fused is fused
    assert_allclose([estimate.x[0], estimate.P[0, 0]], [z / 2, 0.5] if fused else [0, 1])


def test_nees_and_nis_are_consistent_from_both_sides():
    rng = np.random.default_rng(3)
    moves, sensor = motion.integrators(2, 1, 0.7), Model.linear([1, 0], 0.25)
    _, F, Q = moves.linearize([0, 0], 0.5)
    last, first, nis = [], [], []
    for _ in range(150):
        start = truth = rng.normal(size=2)
        estimate = KalmanFilter([0, 0], 1, history=True)
        for _ in range(6):
            truth = F @ truth + np.linalg.cholesky(Q) @ rng.normal(size=2)
            estimate.predict(moves, 0.5)
            nis.append(estimate.update(sensor, truth[0] + rng.normal(0, 0.5)).nis)
        xs, Ps = estimate.smooth()
        last.append(nees(truth, estimate.x, estimate.P))
        first.append(nees(start, xs, Ps)[0])
    for values, size in ((last, 2), (first, 2), (nis, 1)):
        low, high = consistency_bounds(size, len(values), 0.99)
        assert low < np.mean(values) < high


def test_consistency_bounds_are_the_tabulated_ones():
    assert consistency_bounds(2, 50) == pytest.approx((74.22 / 50, 129.56 / 50), abs=1e-3)


def test_smoother_copes_with_exact_states_and_units_far_apart():
    estimate = KalmanFilter([0, 0, 7], [1e8, 1e-12, 0], history=True)
    estimate.predict(Model.linear(np.eye(3), 0))
    estimate.update(Model.linear(np.eye(2, 3), [1e8, 1e-12]), [2e4, 2e-6])
    assert_allclose(estimate.smooth()[0][0], [1e4, 1e-6, 7])


@pytest.mark.parametrize("dt", [1.0, 1e-4])
def test_observability_of_a_chain_does_not_depend_on_the_step(dt):
    _, F, _ = motion.integrators(4, 1, 1).linearize(np.zeros(4), dt)
    assert observability(F, [1, 0, 0, 0]).rank == 4
    by_speed = observability(F, [0, 1, 0, 0])
    assert (by_speed.rank, by_speed.observable) == (3, (False, True, True, True))
    assert_allclose(np.abs(by_speed.hidden), [[1, 0, 0, 0]], atol=1e-9)


def test_a_bias_hides_the_state_that_it_is_added_to():
    found = observability(np.zeros((2, 2)), [[1, 1], [0, 0]])
    assert (found.rank, found.observable) == (1, (False, False))
    assert found.hidden.sum() == pytest.approx(0)


@pytest.mark.parametrize(
    "misuse, message",
    [
        (lambda f: KalmanFilter([0, 0], np.eye(3)), r"P has shape \(3, 3\)"),
        (lambda f: f.predict(Model(lambda x: x, -1)), "negative variance"),
        (lambda f: f.predict(Model(lambda x: x[0], 1)), "1 values for 2 states"),
        (lambda f: f.predict(Model(lambda x: x * np.nan, 1)), "not finite"),
        (lambda f: f.predict(Model.linear(np.eye(2), 1), 3.0), "no input_matrix"),
        (lambda f: f.update(Model.linear([1, 0, 0], 1), 0), "3 columns for 2 states"),
        (lambda f: f.update(Model(lambda x: x, 1), 0), "reading has 1 values"),
        (lambda f: f.update(Model(lambda x: x, 1, lambda x: [1, 0]), [0, 0]), "Jacobian"),
        (lambda f: f.update(Model.linear([1, 0], 1), 0, gate=9), "not a probability"),
        (lambda f: f.update(Model.linear([1, 0], 1), 0, iterations=0), "1 or more"),
        (lambda f: f.smooth(), "history=True"),
    ],
)
def test_misuse_is_named_and_changes_nothing(misuse, message):
    estimate = KalmanFilter([1, 2], 1)
    with pytest.raises(InputError, match=message):
        misuse(estimate)
    assert_array_equal([estimate.x, *estimate.P], [[1, 2], [1, 0], [0, 1]])


def test_importing_the_toolkit_loads_nothing_heavy():
    code = "import sys, inertial_nav.kalman; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "numba", "pymap3d", "transforms3d"} & set(loaded)
