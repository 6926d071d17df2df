"""Units, gravity, orientation and split IMUs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
from support.raw_streams import MS, START, codes, condition, imu, times

from inertial_nav.samples import SECOND, Messages
from inertial_nav.samples import STANDARD_GRAVITY as G

TILT = Rotation.from_euler("xyz", [0.4, -0.3, 1.0])
UP = TILT.inv().apply([0, 0, 1])
T = times(4, 100)


def force_of(messages, settings=None):
    out, conditioner = condition({"imu": messages}, settings)
    return out["imu"].field("linear_acceleration"), out["imu"].stamp_ns, codes(conditioner)


def test_sound_data_is_untouched_and_the_input_is_not_changed():
    messages = imu(T, orientation=[0, 0, 0.6, 0.8], angular_velocity=[1, 2, 3])
    before = messages.values.copy()
    out, conditioner = condition({"imu": messages})
    assert_array_equal(out["imu"].stamp_ns, T)
    assert_array_equal(out["imu"].values, before)
    assert not np.shares_memory(out["imu"].values, messages.values)
    assert conditioner.findings() == []


@pytest.mark.parametrize("norm", [0.88, 1.0, 1.05])
@pytest.mark.parametrize("noise", [0.002, 0.2])
def test_acceleration_in_g_with_a_zero_quaternion(norm, noise):
    messages = imu(T, force=UP * norm, noise=noise, orientation=[0, 0, 0, 0])
    messages.field("linear_acceleration_covariance")[:] = 1e-4
    out, conditioner = condition({"imu": messages})
    out = out["imu"]
    assert out.stamp_ns[0] - START <= 100 * MS
    given = messages.field("linear_acceleration")[-len(out) :]
    assert_allclose(out.field("linear_acceleration"), given * G)
    assert_allclose(out.field("linear_acceleration_covariance"), 1e-4 * G**2)
    assert np.isnan(out.field("orientation")).all()
    assert set(codes(conditioner)) == {"accel_units", "quaternion_zero"}


def test_configured_units_and_matrices_apply_from_the_first_sample():
    swap = [0, 1, 0, 1, 0, 0, 0, 0, -1]
    settings = {"accelerometer_units": "g", "gyroscope_units": "deg/s"}
    settings |= {"gyroscope_matrix": swap, "accelerometer_matrix": swap, "delay": 0.02}
    messages = imu(T, force=[0.1, 0, -1], noise=0, angular_velocity=[180, 0, 90])
    messages.field("angular_velocity_covariance")[:, 0] = -1
    out, conditioner = condition({"imu": messages}, {"imu": settings})
    assert_array_equal(out["imu"].stamp_ns, T - 20 * MS)
    assert_allclose(out["imu"].field("linear_acceleration")[0], [0, 0.1 * G, G])
    assert_allclose(out["imu"].field("angular_velocity")[0], [0, np.pi, -np.pi / 2])
    assert out["imu"].field("angular_velocity_covariance")[0, 0] == -1
    assert conditioner.findings() == []


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("push", [0, 1.0])
def test_removed_gravity_is_restored_from_the_orientation(noise, push):
    motion = np.outer(T < START + SECOND, TILT.inv().apply([push, 0, 0]))
    messages = imu(T, force=motion, noise=noise, orientation=TILT.as_quat())
    force, stamps, found = force_of(messages)
    assert stamps[0] - START < 1.6 * SECOND
    assert_allclose(force.mean(axis=0), UP * G, atol=0.02)
    assert found["gravity_removed"].level == "warning"
    assert len(force_of(messages, {"imu.accelerometer_gravity": "removed"})[0]) == len(T)


@pytest.mark.parametrize("fields", [{}, {"orientation": [0, 0, 0, 1]}])
def test_removed_gravity_with_no_orientation_is_refused(fields):
    force, _, found = force_of(imu(T, force=0, noise=0.5, **fields))
    assert len(force) == 0
    assert found["gravity_removed"].level == "error"
    assert "imu/data_raw" in found["gravity_removed"].fix


@pytest.mark.parametrize("push, seconds", [(1.0, 0.5), (1.0, 4), (2.0, 4), (4.0, 4), (9.0, 0.05)])
def test_removed_gravity_stays_refused_when_the_robot_pulls_away(push, seconds):
    stamps = times(12, 100)
    pulling = (stamps > START + 5 * SECOND) & (stamps < START + (5 + seconds) * SECOND)
    force, _, found = force_of(imu(stamps, force=np.outer(pulling, [push, 0, 0])))
    assert len(force) == 0
    assert {code: each.level for code, each in found.items()} == {"gravity_removed": "error"}


def test_gravity_that_comes_back_for_good_is_taken():
    stamps = times(12, 100)
    force, kept, found = force_of(imu(stamps, force=np.outer(stamps > START + 6 * SECOND, UP * G)))
    assert kept[0] < START + 9 * SECOND and not found
    assert_allclose(force.mean(axis=0), UP * G, atol=0.01)


@pytest.mark.parametrize("fall", [0.5, 2.5])
def test_a_start_in_free_fall_is_no_fault(fall):
    landed = START + fall * SECOND <= T
    force, stamps, found = force_of(imu(T, force=np.outer(landed, UP * G)))
    assert_array_equal(stamps, T[landed])
    assert_allclose(force.mean(axis=0), UP * G, atol=0.01)
    assert not found


def test_hard_motion_and_a_later_fall_pass_through():
    messages = imu(T, force=np.outer((T < START + SECOND) * 5, UP * G))
    force, _, found = force_of(messages)
    assert_array_equal(force, messages.field("linear_acceleration"))
    assert not found


def test_a_wrong_first_impression_is_revised():
    stamps = times(8, 100)
    messages = imu(stamps, force=UP)
    messages.field("linear_acceleration")[0] = 0, 0, 8  # a knock of 8 g
    force, _, found = force_of(messages)
    assert_allclose(force[-100:].mean(axis=0), UP * G, atol=0.05)
    assert "accel_units" in found


@pytest.mark.parametrize("gravity", [0.0, 1.0])
def test_weak_gravity_is_not_mistaken_for_a_fault(gravity):
    force, _, found = force_of(imu(T, force=UP * gravity, noise=0), {"world.gravity": gravity})
    assert_array_equal(force, np.tile(UP * gravity, (len(T), 1)))
    assert not found


def test_a_zero_acceleration_is_dropped_and_counted():
    messages = imu(T)
    messages.field("linear_acceleration")[[0, 50]] = 0
    out, conditioner = condition({"imu": messages})
    assert_array_equal(out["imu"].stamp_ns, np.delete(T, [0, 50]))
    assert conditioner.dropped("imu") == 2
    assert set(codes(conditioner)) == {"acceleration_zero"}


def test_a_quaternion_in_counts_is_normalised():
    out, conditioner = condition({"imu": imu(T, orientation=TILT.as_quat() * 16384)})
    assert_allclose(out["imu"].field("orientation")[-1], TILT.as_quat())
    assert "16384" in codes(conditioner)["quaternion_not_unit"].message


def test_a_covariance_of_minus_one_is_honoured_unless_overridden():
    messages = imu(T, orientation=TILT.as_quat(), orientation_covariance=[-1] + [0] * 8)
    out, conditioner = condition({"imu": messages})
    assert np.isnan(out["imu"].field("orientation")).all()
    assert "imu.ignore_covariance" in codes(conditioner)["covariance_absent"].fix
    out, conditioner = condition({"imu": messages}, {"imu.ignore_covariance": True})
    assert_allclose(out["imu"].field("orientation")[0], TILT.as_quat())
    assert conditioner.findings() == []


def test_a_ned_orientation_becomes_enu():
    enu_ned = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    out, _ = condition({"imu": imu(T, orientation=TILT.as_quat())}, {"imu.world": "ned"})
    result = Rotation.from_quat(out["imu"].field("orientation")[0])
    assert_allclose(result.as_matrix(), (enu_ned * TILT).as_matrix(), atol=1e-12)


@pytest.mark.parametrize("unit", [1, 1e-4, 1e-6, 1e-9])
def test_any_unit_of_field_gives_tesla_and_zeros_are_dropped(unit):
    true, iron = np.array([20e-6, 5e-6, -40e-6]), np.array([200e-6, 60e-6, -500e-6])
    sent = np.tile((true * [0.5, 1, 1] + iron) / unit, (len(T), 1))
    sent[[0, 7]] = 0
    calibration = {"hard_iron": iron / unit, "soft_iron": np.diag([2.0, 1, 1])}
    messages = Messages.of("mag", "MagneticField", T, magnetic_field=sent)
    out, conditioner = condition({"magnetometer": messages}, {"sensors.magnetometer": calibration})
    assert_allclose(out["magnetometer"].field("magnetic_field"), np.tile(true, (len(T) - 2, 1)))
    assert ("magnetometer_units" in codes(conditioner)) == (unit != 1)
    assert "magnetometer_zero" in codes(conditioner)


def test_a_gyro_and_an_accelerometer_on_two_topics_are_merged():
    slow = times(4, 63, START + MS)
    ramp = np.column_stack([(slow - START) / SECOND, 0 * slow, 0 * slow + G])
    accelerometer = imu(slow, force=ramp, noise=0, topic="accel")
    gyro = imu(times(5, 200), force=0, noise=0, angular_velocity=[1, 2, 3], topic="gyro")
    settings = {"imu.accelerometer_topic": "accel"}
    out, conditioner = condition({"imu": gyro, "accelerometer": accelerometer}, settings)
    merged = out["imu"].take(slice(790))
    age = (merged.stamp_ns - START) / SECOND - merged.field("linear_acceleration")[:, 0]
    assert_array_equal(merged.stamp_ns, gyro.stamp_ns[1:791])
    assert age.min() > 0 and age.max() < 1 / 63 + 1e-6
    assert (merged.field("angular_velocity") == [1, 2, 3]).all()
    assert out["imu"].stamp_ns[-1] < START + 4.5 * SECOND
    assert set(codes(conditioner)) == {"accelerometer_silent"}


def test_the_second_pass_of_a_loop_equals_the_first():
    def looped(first):
        again = Messages(
            first.topic, "Imu", first.stamp_ns, first.arrival_ns + 4 * SECOND, first.values
        )
        return Messages.join([first, again])

    gyro = imu(T, force=0, noise=0, topic="gyro")
    accelerometer = imu(times(4, 63, START + 15 * MS)[:-2], force=UP, topic="accel")
    streams = {"imu": looped(gyro), "accelerometer": looped(accelerometer)}
    out = condition(streams, {"imu.accelerometer_topic": "accel"})[0]["imu"]
    assert len(out) > 700
    assert_array_equal(*np.split(out.stamp_ns, 2))
    assert_array_equal(*np.split(out.values, 2))
