import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from inertial_nav.kalman import KalmanFilter, Model, motion, numeric_jacobian, process_noise
from inertial_nav.kalman.motion import RIGID_BODY


@pytest.mark.parametrize("order, dimensions", [(1, 1), (2, 3), (4, 2)])
def test_integrators_are_sampled_exactly(order, dimensions):
    size = order * dimensions
    x, A = np.arange(size), np.eye(size, k=dimensions)
    moved, F, Q = motion.integrators(order, dimensions, 3).linearize(x, 0.7)
    assert_allclose(F, expm(0.7 * A), atol=1e-14)
    assert_allclose(moved, F @ x)
    assert_allclose(Q, process_noise(A, 9 * (x >= size - dimensions), 0.7), atol=1e-13)


def test_a_quarter_turn_to_the_left():
    cartesian = motion.coordinated_turn(1, 1).linearize([1, 2, 0, 3, 0.5], np.pi)[0]
    polar = motion.coordinated_turn_polar(1, 1).linearize([1, 2, 3, np.pi / 2, 0.5], np.pi)[0]
    assert_allclose(cartesian, [-5, 8, -3, 0, 0.5], atol=1e-12)
    assert_allclose(polar, [-5, 8, 3, np.pi, 0.5])


@pytest.mark.parametrize("rate", [0, 1e-300, 1e-12, -1e-8])
@pytest.mark.parametrize("polar", [False, True])
def test_turns_are_sound_at_zero_rate(rate, polar):
    """Flying straight, a turn is the linear system of its continuous Jacobian, noise included."""
    cos, sin, speed, dt = 0.6, 0.8, 5, 2.0
    A = np.zeros((5, 5))
    if polar:
        model, x = motion.coordinated_turn_polar(2, 3), [0, 0, speed, np.arctan2(sin, cos), rate]
        A[:2, 2:4], A[3, 4] = [[cos, -speed * sin], [sin, speed * cos]], 1
    else:
        model, x = motion.coordinated_turn(2, 3), [0, 0, speed * cos, speed * sin, rate]
        A[:2, 2:4], A[2:4, 4] = np.eye(2), [-speed * sin, speed * cos]
    moved, F, Q = model.linearize(x, dt)
    assert_allclose(moved[:2], [6, 8], atol=1e-6)
    assert_allclose(F, expm(A * dt), atol=1e-6)
    assert_allclose(Q, process_noise(A, [0, 0, 4, 0 if polar else 4, 9], dt), atol=1e-9)


def test_virtual_sensors_of_a_car_in_a_left_bend():
    radius, track, wheelbase, yaw_rate = 10, 1.5, 2.5, 0.5
    left, right = yaw_rate * (radius - track / 2), yaw_rate * (radius + track / 2)
    assert motion.speed_and_yaw_rate(left, right, track) == pytest.approx((5, yaw_rate))
    rolling = yaw_rate * np.hypot(radius - track / 2, wheelbase)
    for sign in (1, -1):
        slip = motion.wheel_slip(sign * 1.1 * rolling, sign * 5, sign * 0.5, wheelbase, track / 2)
        assert slip == pytest.approx(0.1)
    assert np.isnan(motion.wheel_slip(1, 0, 0, wheelbase, 0))


def test_odometry_closes_a_circle_and_its_variance_grows_with_time():
    model = motion.odometry(0.1, 0.01)
    circle, line = KalmanFilter([1, 2, 3], 0), KalmanFilter([0, 0, 0], 0)
    for _ in range(50):
        circle.predict(model, 2.0, 2 * np.pi / 10, 0.2)
        line.predict(model, 2.0, 0.0, 0.2)
    assert_allclose(circle.x, [1, 2, 3])
    assert_allclose(line.P.diagonal(), [0.1, 4 * 1e-4 * 1000 / 3, 1e-3], rtol=1e-3)


def test_rigid_body_noise_matches_van_loan():
    x = np.zeros(22)
    x[RIGID_BODY["quaternion"]] = Rotation.from_rotvec([1, 2, 0.5]).as_quat()
    model = motion.rigid_body(1, 2, 3, 4)
    A = numeric_jacobian(lambda s: (model.function(s, 1e-3) - model.function(s, -1e-3)) / 2e-3, x)
    densities = np.repeat([0, 1, 0, 4, 9, 16], [6, 3, 4, 3, 3, 3])
    assert_allclose(model.linearize(x, 0.1)[2], process_noise(A, densities, 0.1), atol=1e-7)


def test_rigid_body_filter_follows_a_tumbling_body_and_learns_its_biases():
    rng, dt = np.random.default_rng(0), 0.05
    spin, field = np.array([0.5, -0.3, 0.8]), np.array([0, 20, -40])
    accel_bias, gyro_bias = np.array([0.2, -0.1, 0.15]), np.array([0.02, -0.03, 0.01])
    moves = motion.rigid_body(0.3, 0.02, 1e-4, 1e-5)
    imu, compass = motion.imu(0.002, 2e-4, 9.8), motion.magnetometer(field, 0.05)
    position = Model.linear(np.eye(3, 22), 1e-4)
    estimate = KalmanFilter(np.eye(22)[12], np.repeat([1, 1e-3, 1, 0.1, 0.01], [9, 4, 3, 3, 3]))
    for t in dt * np.arange(1, 161):
        R, p = Rotation.from_rotvec(spin * t), np.array([np.cos(t), np.sin(t), 0])
        reading = np.r_[R.inv().apply([0, 0, 9.8] - p) + accel_bias, spin + gyro_bias]
        estimate.predict(moves, dt)
        estimate.update(imu, reading + rng.normal(0, np.repeat([0.002, 2e-4], 3) / dt**0.5), dt)
        estimate.update(compass, R.inv().apply(field) + rng.normal(0, 0.05 / dt**0.5, 3), dt)
        estimate.update(position, p + rng.normal(0, 0.01, 3))
    part = {name: estimate.x[where] for name, where in RIGID_BODY.items()}
    assert (Rotation.from_quat(part["quaternion"]) * R.inv()).magnitude() < 0.02
    assert_allclose(part["velocity"], [-p[1], p[0], 0], atol=0.03)
    assert_allclose(part["accel_bias"], accel_bias, atol=0.04)
    assert_allclose(part["gyro_bias"], gyro_bias, atol=0.003)
