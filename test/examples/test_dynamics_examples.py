import numpy as np
from numpy.linalg import norm
from numpy.testing import assert_allclose
from pytest import approx
from scipy.linalg import expm

from inertial_nav.geometry import se2


def test_dzhanibekov(example, result):
    _, attitudes, spins = result
    momentum = np.einsum("nij,nj->ni", attitudes, example.INERTIA * spins)
    assert np.ptp(momentum, axis=0).max() < 1e-6
    assert attitudes[:, 1, 1].min() < -0.99
    for stable in (0, 2):
        assert example.simulate(stable)[1][:, stable, stable].min() > 0.99


def test_euler_field(result):
    for path in result:
        assert_allclose(path**2 @ [1, 2, 3] / 2, 10, atol=1e-4)
        assert np.ptp(norm(path * [1, 2, 3], axis=1)) < 1e-7
    assert result[0][:, 0].min() > 3.9
    assert result[1][:, 1].min() == approx(-np.sqrt(10), abs=1e-3)


def test_flat_disk(example, result):
    for run in result:
        momentum = np.array([example.inertia(x) * x[:3] for x in run[:, 1:]])
        assert_allclose(norm(momentum, axis=1), norm(momentum[0]), rtol=1e-3)
        nutation = np.arccos(abs(momentum[:, 0]) / norm(momentum, axis=1))
        assert nutation[-1] < 0.6 * nutation[0]
        assert run[:, 4:].min() > 1
    assert np.degrees(nutation[[0, -1]]) == approx([90, 0], abs=5)
    states = result[1][:, 1:]
    energy = [2 * example.passivity(x) + norm(x[3:] - 2.5) ** 2 / 2 for x in states]
    assert np.diff(energy).max() < 1e-4


def test_rolling_disk(example, result):
    for run in result:
        centre, axis, spin = run.transpose(1, 0, 2)
        assert_allclose(centre[:, 2], np.hypot(axis[:, 0], axis[:, 1]), atol=1e-6)
        velocity = np.array([example.rates(0, x.ravel())[:3] for x in run])
        turning = (norm(spin, axis=1) ** 2 + (spin * axis).sum(axis=1) ** 2) / 8
        assert np.ptp(norm(velocity, axis=1) ** 2 / 2 + turning + 9.81 * centre[:, 2]) < 1e-5
    radius = norm(velocity[0]) / example.TURN_RATE
    assert_allclose(norm(centre - centre[0] - [radius, 0, 0], axis=1), radius, atol=1e-6)
    assert np.ptp(result[0][:, 0, 2]) > 0.005


def test_redermor(example, result):
    assert_allclose(*result, atol=1e-3)
    twist = [[0, -0.1, 0.04, 2], [0.1, 0, -0.01, 0], [-0.04, 0.01, 0, 0], [0, 0, 0, 0]]
    for path in example.simulate(np.array([0, 0.02, 0.05, 0.01])):  # steady inputs give a screw
        assert_allclose(path[-1], expm(100 * np.array(twist))[:3, 3], atol=1e-5)


def test_lie_bracket_parking(example, result):
    assert_allclose([path[-1] for path in result], example.GOALS, atol=0.005)
    for left in (1e-4, -1e-4):
        end = example.cycle(np.eye(3), np.array([0, left, 0]))[-1]
        assert_allclose(se2.to_pose(end), [0, left, 0], atol=1e-6)


def test_equator(result):
    t, on_planet = result
    x, y, z = on_planet[-100:].T
    assert abs(z).max() < 1e-3
    radius = np.hypot(x, y)
    assert_allclose(radius, 10, atol=0.1)
    speed = radius[-1] * np.diff(np.unwrap(np.arctan2(y, x))).mean() / t[1]
    assert np.hypot(speed, 2 * 0.2 * speed + speed**2 / radius[-1]) == approx(1, abs=1e-3)
    assert speed > 0
