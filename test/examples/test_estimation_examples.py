import numpy as np
from numpy.testing import assert_allclose
from pytest import approx


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_wall_robot(result):
    _, distance, ranges, estimate, sigma = result
    q, r = 0.05**2, 0.08**2
    assert sigma[-1] ** 2 == approx((np.sqrt(q * q + 4 * q * r) - q) / 2)  # Riccati's fixed point
    assert rms((estimate - distance) / sigma) == approx(1, abs=0.15)
    assert rms(estimate - distance) < 0.8 * rms(ranges - distance)


def test_coordinated_turn(result):
    truth, *tracks = result
    echoes, filtered, smoothed = (rms(track[:, :2] - truth) for track in tracks)
    assert smoothed < 0.7 * filtered < 0.5 * echoes
    assert np.degrees(tracks[-1][55:95, 4].mean()) == approx(3, abs=0.1)


def test_boat_heading(example, result):
    _, truth, levelled, flat = result
    assert np.degrees(example.DIP) == approx(66, abs=0.1)
    assert rms(levelled[:, 2] - truth[:, 2]) < 0.02 < 0.2 < rms(flat - truth[:, 2])
    assert_allclose(example.simulate(noise=0)[2], truth, atol=1e-12)


def test_dvl_dead_reckoning(example, result):
    t, track, skewed = result
    turn, radius = example.TURN_RATE * t, 1.5 * np.cos(0.1) / example.TURN_RATE
    helix = np.c_[radius * np.sin(turn), radius * (1 - np.cos(turn)), -1.5 * np.sin(0.1) * t]
    assert_allclose(track, helix, atol=0.005)
    chord = 2 * np.sin(np.radians(1)) * np.linalg.norm(helix[:, :2], axis=1)
    assert_allclose(np.linalg.norm(skewed - track, axis=1), chord, atol=1e-3)


def test_schuler_oscillation(result):
    t, along, _, poles = result
    assert_allclose(along, np.cos(2 * np.pi * t / (84.4 * 60)), atol=0.002)
    assert poles.real.max() == approx(np.sqrt(2) * poles.imag.max(), rel=1e-4)


def test_foucault_pendulum(result):
    hours, plane, _ = result
    period = 23.9345 / np.sin(np.radians(48.85))
    assert_allclose(plane, -2 * np.pi * hours / period, atol=1e-3)


def test_curve_fits(example, result):
    x, y = result
    expected = [x @ y / (x @ x)], np.polyfit(x, y, 1), np.polyfit(x, y, 2)
    for powers, coefficients in zip(example.POWERS.values(), expected, strict=True):
        assert_allclose(example.fit_at_once(x, y, powers), coefficients)
        assert_allclose(example.fit_in_turn(x, y, powers), coefficients, atol=1e-6)


def test_point_alignment(example, result):
    _, target, by_svd, aligned = result
    assert_allclose(by_svd, aligned)
    assert rms(by_svd - target) == approx(0.03, rel=0.2)
    for M in [*np.random.default_rng(0).normal(size=(10, 2, 2)), np.zeros((2, 2)), np.eye(2)]:
        U, values, Vt = example.svd(M)
        assert_allclose(U * values @ Vt, M, atol=1e-12)
        assert_allclose(abs(values), np.linalg.svd(M)[1], atol=1e-12)
