"""The update's gradient in the noise, and the revision of priors, against brute force."""

import numpy as np
import pytest

from inertial_nav.navigation.aids.base import gates
from inertial_nav.navigation.filter import priors, update
from inertial_nav.navigation.filter.layout import Layout
from inertial_nav.navigation.filter.noise_learning import differentiate
from inertial_nav.navigation.filter.state import CORE, State
from inertial_nav.navigation.filter.step import UNCORRELATED

SIZE = 6  # a position and a velocity, and as many more as the log's notes need
PHI, H, NONE = np.eye(SIZE), np.eye(1, SIZE), np.zeros(0, np.int64)
PHI[0, 1], PAIR = 0.5, np.array([[0.0, 1, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0]])


def fuse(P, x, z, H, variance, gate=1.0, held=NONE, log=None, logged=0):
    log = np.empty((update.PLANES, 3, len(x))) if log is None else log
    measurement = (np.array(z), H, np.full(len(z), variance), UNCORRELATED)
    options = (gates(gate), update.HEAVY, np.zeros(0), held, np.inf, True, 1.0)
    return update.fuse(P, x, log, logged, *measurement, *options)


def track(level, readings):
    """The log likelihood of a constant-velocity model, and the score that the updates give.

    Each epoch has two updates: of the position, and of the velocity and their sum together.
    """
    x, P, part, slope = np.zeros(SIZE), np.eye(SIZE), np.zeros((SIZE, SIZE)), np.zeros(SIZE)
    Q, total, likelihood = np.diag(np.eye(SIZE)[1] * 0.1 * np.exp(level)), 0.0, 0.0
    for z, speed in zip(readings, np.gradient(readings, 0.5), strict=True):
        x, slope = PHI @ x, PHI @ slope
        P, part = PHI @ P @ PHI.T + Q, PHI @ part @ PHI.T + Q
        log = np.empty((update.PLANES, 3, SIZE))
        for logged, values, rows in ((0, [z], H), (1, [speed, z + speed], PAIR)):
            _, nis, log_det, _ = fuse(P, x, values, rows, 0.3, log=log, logged=logged)
            likelihood -= 0.5 * (nis + log_det)
        total += differentiate(part, slope, log, 3, update.OF_IMU)[0]
    return likelihood, total


@pytest.mark.parametrize("level", [-2.0, 0.0, 2.0])
def test_the_score_is_the_derivative_of_the_log_likelihood(level):
    readings = np.random.default_rng(0).normal(size=40).cumsum().cumsum() * 0.2
    numeric = (track(level + 1e-5, readings)[0] - track(level - 1e-5, readings)[0]) / 2e-5
    assert track(level, readings)[1] == pytest.approx(numeric, rel=1e-5)


def correction(miss, gate=0.999, held=NONE, H=H):
    x, P = np.zeros(SIZE), np.eye(SIZE)
    fuse(P, x, [miss], H, 1.0, gate, held)
    return x[:2], P[:2, :2]


def test_a_miss_counts_fully_when_small_half_at_the_gate_and_hardly_far_beyond():
    at_gate = np.sqrt(2 * gates(0.999)[1])
    assert correction(1.0)[0][0] == pytest.approx(0.5, rel=1e-3)
    assert correction(at_gate)[0][0] == pytest.approx(0.25 * at_gate)
    assert correction(10 * at_gate)[0][0] < 1e-4


def test_a_held_state_is_not_learnt_but_its_uncertainty_is_carried():
    x, P = correction(1.0, 1.0, np.array([1]), PAIR[1:])
    np.testing.assert_allclose(x, (0.5, 0))
    np.testing.assert_allclose(P, [[0.75, -0.5], [-0.5, 1]])  # of (e₀ - e₁ - noise) / 2, and e₁


@pytest.mark.parametrize("truth", [0.01, 5.0])
def test_a_revised_prior_gives_the_estimate_that_it_would_have_given_from_the_start(truth):
    layout = Layout()
    layout.add(np.ones(CORE + 3))
    layout.learn_prior(CORE, 3, 0.5)
    size, noise = CORE + 3, 0.5
    state = State(np.zeros(size), np.eye(4)[3], np.eye(size), layout.first_noise(), 9.8)
    error, rows = np.zeros(size), np.eye(3, size, CORE)
    fuse(state.P, error, [truth] * 3, rows, noise)
    for second in range(20):
        priors.revise(state, error, layout, NONE, second)
    prior = 1 / (1 / state.P[-1, -1] - 1 / noise)
    assert prior > 10 if truth > 1 else prior < 0.6
    assert error[-1] == pytest.approx(truth * prior / (prior + noise))
