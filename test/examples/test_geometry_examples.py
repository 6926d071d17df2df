import numpy as np
from numpy.linalg import norm
from numpy.testing import assert_allclose
from pytest import approx


def derivatives(path, dt):
    """The inner points of a path, with their velocities and accelerations."""
    return path[1:-1], (path[2:] - path[:-2]) / (2 * dt), np.diff(path, 2, axis=0) / dt**2


def test_dubins_car(result):
    by_euler, by_exp, between = result
    t = 0.5 * np.arange(13)
    circle = np.c_[np.cos(t), np.sin(t)]
    assert_allclose(by_exp[:, :2], circle, atol=1e-12)
    assert norm(by_euler[:, :2] - circle, axis=1).max() > 0.4
    assert_allclose(between[[0, -1]], [[-1, -1, -1], [1, 1, 1]])
    assert np.ptp(norm(np.diff(between, axis=0), axis=1)) < 1e-12


def test_amphisbaena(result):
    t, heads = result
    nearest = np.radians(30) + np.pi * np.round((heads[0] - np.radians(30)) / np.pi)
    assert_allclose(heads - nearest, np.outer(np.exp(-t), heads[0] - nearest), atol=0.005)


def test_car_on_sphere(example, result):
    assert_allclose(norm(result[1], axis=1), 20)
    _, over_the_poles = example.drive(np.full(100, 4 * np.pi), np.zeros(100))
    assert_allclose(over_the_poles[::50], [[0, 0, 20], [0, 0, -20], [0, 0, 20]], atol=1e-9)
    lap = 2 * np.pi / np.hypot(1 / 20, 0.1)  # a bend closes sooner than on the plane
    on_plane, on_sphere = example.drive(np.full(10, lap), np.full(10, 0.1 * lap))
    assert norm(on_sphere[-1] - on_sphere[0]) < 1e-9 < 5 < norm(on_plane[-1])


def test_car_on_torus(result):
    _, states, path = result
    _, velocity, acceleration = derivatives(path, 0.1)
    east, north = states[:2, 1:-1]
    normal = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    assert_allclose(norm(velocity, axis=1), 1, atol=1e-3)
    assert_allclose((np.cross(velocity, acceleration) * normal).sum(axis=1), 0.1, atol=1e-3)


def test_geodesics(example, result):
    place, velocity, _ = derivatives(result[0], 0.1)
    assert_allclose(norm(velocity, axis=1), 2, rtol=1e-3)
    assert_allclose(np.cross(place, velocity)[:, 2], 25.6, rtol=1e-3)  # Clairaut's constant
    assert_allclose(result[1][-1], example.ellipsoid(np.array([2, 1])), atol=1e-4)
    place, velocity, _ = derivatives(result[1], 0.02)
    axes = example.SEMI_AXES
    joachimsthal = norm(place / axes**2, axis=1) * norm(velocity / axes, axis=1)
    assert_allclose(joachimsthal, joachimsthal[0], rtol=2e-3)


def test_immersed_pendulum(result):
    _, (cos, sin, rate) = result
    assert_allclose(np.hypot(cos, sin), 1, atol=1e-6)
    energy = rate**2 / 2 - cos
    assert_allclose(np.diff(energy) / 0.01, -0.5 * rate[1:] * rate[:-1], atol=1e-3)
    assert_allclose([cos[-1], sin[-1], rate[-1]], [1, 0, 0], atol=0.01)


def test_manipulator(example, result):
    lengths = [np.hypot(rise, reach) for rise, reach, _ in example.LINKS]
    assert_allclose(norm(np.diff(result[0], axis=1), axis=2), [lengths] * 41)
    assert_allclose(example.joints(np.zeros(6))[-1], [0, 0, 1.45], atol=1e-12)
    leaning = example.joints(np.array([np.pi / 2, np.pi / 2, 0, 0, 0, 0]))
    assert_allclose(leaning[-1], [0.95, 0, 0.5], atol=1e-12)


def test_ball_joint_linkage(result):
    crank, rocker, torque_in_over_out, near, far = result
    assert_allclose(abs(far - near), 3.5)
    assert np.ptp(rocker) == approx(np.arccos(-7.25 / 12) - np.arccos(6.75 / 12), abs=1e-4)
    virtual_work = np.gradient(rocker, crank, edge_order=2)
    assert_allclose(torque_in_over_out, virtual_work, atol=1e-3)
