import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from inertial_nav.compiled import kernel
from inertial_nav.geometry import attitude, euler, quaternion, se2, so3
from inertial_nav.geometry.quaternion import conjugate, from_matrix, multiply, normalize, rotate
from inertial_nav.geometry.so3 import exp, hat, log, right_jacobian, vee

laws = settings(max_examples=40, derandomize=True, deadline=None)
vectors = st.tuples(*[st.floats(-4, 4)] * 3).map(np.array)
axes = vectors.filter(lambda v: np.linalg.norm(v) > 0.1).map(lambda v: v / np.linalg.norm(v))
angles = st.floats(0, 3.14) | st.sampled_from([0, 1e-300, 1e-12, 1e-8, 0.01, np.pi - 1e-9])
short_turns = st.builds(np.multiply, axes, angles)
quaternions = vectors.map(quaternion.exp)
IDENTITY = np.array([0.0, 0, 0, 1])


def close(actual, expected, tolerance=1e-12):
    assert_allclose(actual, expected, rtol=0, atol=tolerance)


@laws
@given(quaternions, quaternions, quaternions)
def test_quaternions_form_a_group(a, b, c):
    close(multiply(multiply(a, b), c), multiply(a, multiply(b, c)))
    close(multiply(a, conjugate(a)), IDENTITY)
    close(multiply(IDENTITY, a), a)
    close(normalize(3 * a), a)


@laws
@given(quaternions, quaternions, vectors)
def test_quaternions_act_as_their_matrices(a, b, v):
    A, B = quaternion.to_matrix(a), quaternion.to_matrix(b)
    close(A, Rotation.from_quat(a).as_matrix())
    close(quaternion.to_matrix(multiply(a, b)), A @ B)
    close(rotate(a, v), A @ v)
    close(abs(from_matrix(A) @ a), 1)


@laws
@given(vectors, vectors)
def test_exp_is_the_matrix_exponential_of_the_cross_product(v, u):
    close(hat(v) @ u, np.cross(v, u))
    close(vee(hat(v)), v)
    close(exp(v), expm(hat(v)))
    close(exp(exp(u) @ v), exp(u) @ exp(v) @ exp(u).T)


@laws
@given(short_turns)
def test_log_undoes_exp_from_zero_to_nearly_a_half_turn(v):
    tolerance = 1e-14 * np.abs(v).max() + 1e-300
    close(log(exp(v)), v, tolerance)
    close(quaternion.log(-quaternion.exp(v)), v, tolerance)


@laws
@given(axes)
def test_log_of_an_exact_half_turn(axis):
    half_turn = 2 * np.outer(axis, axis) - np.eye(3)
    close(abs(log(half_turn) @ axis), np.pi)
    close(exp(log(half_turn)), half_turn)


@laws
@given(short_turns)
def test_right_jacobian_is_the_derivative_of_exp(v):
    steps = 1e-6 * np.eye(3)
    numeric = np.array([log(exp(v - d).T @ exp(v + d)) / 2e-6 for d in steps]).T
    close(right_jacobian(v), numeric, 1e-8)


@laws
@given(vectors, short_turns, st.floats(0, 1))
def test_interpolation_turns_steadily_the_short_way(start, turn, fraction):
    expected = exp(start) @ exp(fraction * turn)
    close(so3.interpolate(exp(start), exp(start) @ exp(turn), fraction), expected)
    a = quaternion.exp(start)
    b = -multiply(a, quaternion.exp(turn))
    close(quaternion.to_matrix(quaternion.slerp(a, b, fraction)), expected)


@laws
@given(vectors)
def test_projection_removes_stretch_and_never_reflects(v):
    close(so3.project(exp(v) @ np.diag([3, 2, 1])), exp(v))
    close(so3.project(exp(v) @ np.diag([3, 2, -1])), exp(v))


@laws
@given(vectors, st.floats(-3.14, 3.14) | st.sampled_from([0, 1e-12]), vectors)
def test_planar_exp_log_and_inverse(velocity, turn, pose):
    x, y, _ = velocity
    twist, start = np.array([x, y, turn]), se2.from_pose(pose)
    close(se2.exp(twist), expm(np.array([[0, -turn, x], [turn, 0, y], [0, 0, 0]])), 1e-9)
    close(se2.log(se2.exp(twist)), twist)
    close(se2.inverse(start) @ start, np.eye(3))
    close(se2.interpolate(start, start @ se2.exp(twist), 0.3), start @ se2.exp(0.3 * twist))
    close(se2.project(start @ np.diag([1.2, 0.9, 1]) + [[0], [0], [0.1]]), start)


@laws
@given(vectors, st.floats(-1.5, 1.5), vectors)
def test_euler_angles_and_their_rates(v, pitch, spin):
    rpy = np.array([0.75 * v[0], pitch, 0.75 * v[2]])
    R = euler.to_matrix(rpy)
    close(R, exp(rpy * [0, 0, 1]) @ exp(rpy * [0, 1, 0]) @ exp(rpy * [1, 0, 0]))
    close(euler.from_quaternion(euler.to_quaternion(rpy)), rpy)
    change = euler.from_matrix(R @ exp(1e-7 * spin)) - euler.from_matrix(R @ exp(-1e-7 * spin))
    close(euler.rates(rpy, spin), change / 2e-7, 1e-6)
    close(euler.body_rate(rpy, euler.rates(rpy, spin)), spin)


@laws
@given(vectors, st.sampled_from([-1, 1]), st.sampled_from([0, 1e-15, 1e-12, 1e-8]))
def test_euler_angles_keep_the_rotation_in_gimbal_lock(v, sign, margin):
    R = euler.to_matrix([v[0], sign * (np.pi / 2 - margin), v[2]])
    close(euler.to_matrix(euler.from_matrix(R)), R)


def test_known_turns():
    close(rotate(euler.to_quaternion([0, 0, np.pi / 2]), np.array([1.0, 0, 0])), [0, 1, 0])
    close(log(euler.to_matrix([np.pi / 2] * 3)), [0, np.pi / 2, 0])
    close(euler.wrap(np.array([0.5, 1.5, -1.5, 6.25]) * np.pi) / np.pi, [0.5, -0.5, 0.5, 0.25])
    close(se2.to_pose(se2.exp(np.array([np.pi / 2, 0, np.pi / 2]))), [1, 1, np.pi / 2])


@laws
@given(vectors, st.floats(-1.4, 1.4), st.floats(-1, 1))
def test_attitude_from_gravity_and_field(v, dip, declination):
    R = exp(v)
    field = np.array([np.sin(declination), np.cos(declination), -np.tan(dip)])
    force = R.T @ [0, 0, 9.8]
    level = attitude.from_gravity(force)
    close(level @ force, [0, 0, 9.8])
    close(level[1, 0], 0)
    close(attitude.from_gravity_and_field(force, R.T @ field, declination), R)


def test_free_fall_is_taken_as_level():
    close(attitude.from_gravity(-np.zeros(3)), np.eye(3))


@kernel
def round_trip(v):
    q = normalize(from_matrix(exp(v)))
    return log(exp(v)), rotate(multiply(q, conjugate(q)), vee(hat(v))), right_jacobian(v) @ v


@pytest.mark.parametrize("angle", [0, 1e-9, 1, np.pi - 1e-9])
def test_kernels_can_call_the_rotations(angle):
    v = angle * np.array([0.6, 0, -0.8])
    close(round_trip(v), [v, v, v])
