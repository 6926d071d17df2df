"""Units, mounts and handedness: each fault is named, and the mend restores the truth."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.outings import Outing, changed, diagnose, drive, faults, wave

from inertial_nav.checks.axes import REMAPS, ROTATIONS
from inertial_nav.geometry import euler
from inertial_nav.samples import StaticTransform
from inertial_nav.settings.loader import load

GYRO, FORCE = "angular_velocity", "linear_acceleration"
DRIVE, WAVE = drive(), wave()
WHEELS, FIXES = DRIVE.wheels(), DRIVE.gnss()


def matrix(settings, sensor):
    return np.reshape(getattr(settings.imu, f"{sensor}_matrix"), (3, 3))


def mount(settings):
    return euler.to_matrix(settings.imu.rpy or (0, 0, 0))


@pytest.mark.parametrize("seed", range(3))
def test_sound_sensors_have_no_faults(seed):
    robot, hand = drive(seed=seed), wave(seed=seed)
    batch = [robot.imu(oriented=True), robot.wheels(), robot.gnss(), robot.compass()]
    diagnosis = diagnose(batch)
    assert (faults(diagnosis), diagnosis.preset) == ({}, "wheeled")
    diagnosis = diagnose([hand.imu(oriented=True), hand.compass(), hand.pose()])
    assert (faults(diagnosis), diagnosis.preset) == ({}, None)


@pytest.mark.parametrize("seconds", [10, 20, 60])
def test_an_antenna_far_off_the_axle_is_no_fault(seconds):
    robot = drive(seconds)
    antenna = Outing(
        robot.time, robot.position + robot.attitude.apply([-1.5, 0.3, 1]), robot.attitude
    )
    assert faults(diagnose([robot.imu(), antenna.gnss()], load(["wheeled"]))) == {}


def test_a_fast_steady_circle_is_sound():
    time = np.arange(3000) / 100
    position = 4 * np.column_stack([np.sin(time), -np.cos(time), 0 * time])
    attitude = Rotation.from_rotvec(np.outer(time, [0, 0, 1]))
    circle = Outing(time, position, attitude)
    for aids in ([], [circle.wheels()], [circle.gnss()]):
        assert faults(diagnose([circle.imu(), *aids], load(["wheeled"]))) == {}


@pytest.mark.parametrize("witness", ["wheels", "gnss", "compass", "own", "gravity", "hand"])
def test_a_gyro_in_degrees_is_named(witness):
    outing = WAVE if witness == "hand" else drive(rocking=0.03 * (witness == "gravity"))
    aids = [getattr(outing, witness)()] if hasattr(outing, witness) else []
    batch = [changed(outing.imu(oriented=witness == "own"), GYRO, 180 / np.pi), *aids]
    diagnosis = diagnose(batch)
    assert faults(diagnosis) == {"gyro_units": "error"}
    assert "`imu.gyroscope_units: deg/s`" in diagnosis.advice[0].finding.fix
    assert faults(diagnose(batch, diagnosis.settings)) == {}


def test_radians_that_are_configured_as_degrees():
    diagnosis = diagnose([WAVE.imu()], load([], {"imu.gyroscope_units": "deg/s"}))
    assert faults(diagnosis) == {"gyro_units": "error"}
    assert diagnosis.settings.imu.gyroscope_units == "rad/s"


@pytest.mark.parametrize("factor", [0.25, 0.5, 2, 4])
@pytest.mark.parametrize("posed", [False, True])
def test_a_gyro_with_the_wrong_range(factor, posed):
    diagnosis = diagnose([changed(WAVE.imu(), GYRO, factor), *[WAVE.pose()] * posed])
    assert faults(diagnosis) == {"gyro_scale": "error"}
    assert matrix(diagnosis.settings, "gyroscope") == pytest.approx(np.eye(3) / factor, rel=0.03)


@pytest.mark.parametrize("factor", [1.05, 3.281, 101.97, 1670.7])
def test_an_accelerometer_in_other_units(factor):
    diagnosis = diagnose([changed(WAVE.imu(), FORCE, factor)])
    assert faults(diagnosis) == {"accel_scale": "warning" if factor < 2 else "error"}
    assert matrix(diagnosis.settings, "accelerometer")[0, 0] * factor == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("index", range(1, 24))
def test_every_mount_is_found(index):
    true = ROTATIONS[index]
    batch = [DRIVE.imu(true), WHEELS]
    diagnosis = diagnose(batch)
    assert faults(diagnosis) == {"imu_mount": "error"}
    assert mount(diagnosis.settings) == pytest.approx(true, abs=1e-3)
    assert faults(diagnose(batch, diagnosis.settings)) == {}


@pytest.mark.parametrize("index", range(1, 24, 3))
def test_a_mount_is_found_from_gnss_or_a_pose(index):
    true = ROTATIONS[index]
    diagnosis = diagnose([WAVE.imu(true), WAVE.pose()])
    assert faults(diagnosis) == {"imu_mount": "error"}
    assert mount(diagnosis.settings) == pytest.approx(true, abs=1e-3)
    diagnosis = diagnose([DRIVE.imu(true), FIXES])
    assert set(faults(diagnosis)) == {"imu_mount"}
    if not np.array_equal(true, np.diag([-1, -1, 1])):  # which driving in reverse explains too
        assert mount(diagnosis.settings) == pytest.approx(true, abs=1e-3)


def test_driving_in_reverse_is_no_error():
    robot = drive(direction=-1)
    diagnosis = diagnose([robot.imu(), robot.gnss()], load(["wheeled"]))
    assert "error" not in faults(diagnosis).values()
    assert diagnosis.settings.imu.rpy is None
    assert faults(diagnose([robot.imu(), robot.wheels(), robot.gnss()])) == {}


def test_a_slanted_mount_and_its_transform():
    true = euler.to_matrix([0.1, 0.7, 0.8])
    imu = DRIVE.imu(true)
    found = mount(diagnose([imu, WHEELS]).settings)
    assert Rotation.from_matrix(found.T @ true).magnitude() < np.radians(4)
    imu = type(imu)(**{**vars(imu), "frame_id": "/imu_link"})
    link = StaticTransform(
        "base_link", "imu_link", np.zeros(3), Rotation.from_matrix(true).as_quat()
    )
    assert faults(diagnose([link, imu, WHEELS])) == {}
    assert faults(diagnose([type(imu)(**{**vars(DRIVE.imu()), "frame_id": "a"}), WHEELS])) == {
        "transform_missing": "warning"
    }


@pytest.mark.parametrize(
    "parent, offset, level",
    [
        ("base_footprint", (0, 0, 0.01), "info"),
        ("rear_axle", (1.5, 0, 0), "info"),
        ("odom", (0, 0, 0), "warning"),
    ],
)
def test_a_base_with_a_static_parent_is_at_fault_only_if_that_is_the_world(parent, offset, level):
    link = StaticTransform(parent, "base_link", np.array(offset, float), np.eye(4)[3])
    imu = type(WHEELS)(**{**vars(DRIVE.imu()), "frame_id": "base_link"})
    diagnosis = diagnose([link, imu, WHEELS])
    (found,) = [each.finding for each in diagnosis.advice if each.key[0] == "base_has_parent"]
    assert found.level == level and faults(diagnosis).keys() <= {"base_has_parent"}
    assert diagnosis.settings.frames.base == "base_link"


@pytest.mark.parametrize("index", range(1, 48, 4))
def test_gyro_axes_against_gravity(index):
    diagnosis = diagnose([changed(WAVE.imu(), GYRO, REMAPS[index])])
    assert faults(diagnosis) == {"gyro_axes": "error"}
    assert matrix(diagnosis.settings, "gyroscope") == pytest.approx(REMAPS[index].T)


@pytest.mark.parametrize("rocking", [0.01, 0.08])
@pytest.mark.parametrize(
    "gyro, force",
    [
        ((-1, -1, -1), (1, 1, 1)),
        ((1, 1, -1), (1, 1, 1)),
        ((1, 1, 1), (-1, -1, -1)),
        ((1, 1, 1), (1, -1, 1)),
        ((1, 1, 1), (1, 1, -1)),
        ((1, -1, 1), (1, -1, 1)),
        ((1, 1, -1), (1, 1, -1)),
    ],
)
def test_reversed_and_left_handed_axes_on_a_robot(gyro, force, rocking):
    robot = drive(rocking=rocking)
    imu = changed(changed(robot.imu(), GYRO, np.diag(gyro)), FORCE, np.diag(force))
    diagnosis = diagnose([imu, robot.wheels()])
    assert "error" in faults(diagnosis).values()
    settings = diagnosis.settings
    gyro_read = mount(settings) @ matrix(settings, "gyroscope") @ np.diag(gyro)
    force_read = mount(settings) @ matrix(settings, "accelerometer") @ np.diag(force)
    assert force_read == pytest.approx(np.eye(3), abs=1e-3)
    # Nothing shows the gyro's level axes while the robot hardly rocks.
    seen = slice(0 if rocking > 0.05 else 2, 3)
    assert gyro_read[seen] == pytest.approx(np.eye(3)[seen], abs=1e-3)


def test_a_compass_blames_the_accelerometer():
    swap = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 1]])
    diagnosis = diagnose([changed(WAVE.imu(), FORCE, swap), WAVE.compass()])
    assert faults(diagnosis) == {"accel_axes": "error"}
    assert matrix(diagnosis.settings, "accelerometer") == pytest.approx(swap)


def test_a_reversed_sign_is_mended_only_on_evidence():
    imu = changed(WAVE.imu(), FORCE, -1)
    alone, posed = diagnose([imu]), diagnose([imu, WAVE.pose()])
    assert (faults(alone), faults(posed)) == ({"accel_sign": "warning"}, {"accel_sign": "error"})
    assert matrix(alone.settings, "accelerometer") == pytest.approx(np.eye(3))
    assert matrix(posed.settings, "accelerometer") == pytest.approx(-np.eye(3))


def turned(left=(0, 0, 0), right=(0, 0, 0)):
    first, last = Rotation.from_euler("xyz", left), Rotation.from_euler("xyz", right)
    return lambda q: (first * Rotation.from_quat(q) * last).as_quat()


@pytest.mark.parametrize("aids", [[], [WHEELS]])
def test_a_ned_device_gets_its_world_and_its_mount_apart(aids):
    frd = np.diag([1.0, -1, -1])
    imu = changed(DRIVE.imu(frd, oriented=True), "orientation", turned([np.pi, 0, np.pi / 2]))
    diagnosis = diagnose([imu, *aids])
    assert set(faults(diagnosis)) == {"orientation_contradicts_gravity", "imu_mount"}
    assert (diagnosis.settings.imu.world, diagnosis.settings.imu.use_orientation) == ("ned", True)
    assert mount(diagnosis.settings) == pytest.approx(frd, abs=1e-3)
    assert faults(diagnose([imu, *aids], diagnosis.settings)) == {}


@pytest.mark.parametrize(
    "outing, change, code, words",
    [
        (WAVE, lambda q: q[:, [3, 0, 1, 2]], "gravity", "order w, x, y, z"),
        (WAVE, lambda q: q * [-1, -1, -1, 1], "gravity", "inverse"),
        (DRIVE, turned(right=[np.pi / 2, 0, 0]), "gravity", "90°"),
        (DRIVE, lambda q: q * [1, 1, -1, 1], "gyro", "opposes"),
        (DRIVE, lambda q: [0, 0, 0, 1], "gyro", "does not follow"),
    ],
)
def test_a_wrong_orientation_is_left_out(outing, change, code, words):
    diagnosis = diagnose([changed(outing.imu(oriented=True), "orientation", change)])
    messages = {advice.finding.code: advice.finding.message for advice in diagnosis.advice}
    assert words in messages[f"orientation_contradicts_{code}"]
    assert not diagnosis.settings.imu.use_orientation


def test_a_pose_in_a_camera_frame():
    optical = [-np.pi / 2, 0, -np.pi / 2]
    robot = drive(rocking=0.08)
    batch = [robot.imu(), changed(robot.pose(), "orientation", turned(right=optical))]
    diagnosis = diagnose(batch)
    assert faults(diagnosis) == {"sensor_mount": "error"}
    found = euler.to_matrix(diagnosis.settings.sensors["pose"].rpy)
    assert found == pytest.approx(euler.to_matrix(optical), abs=1e-3)


def test_magnetometer_axes_and_hard_iron():
    swap, iron = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.array([30.0, -80, 12])
    compass = changed(WAVE.compass(), "magnetic_field", lambda m: m @ swap * 1e6 + iron)
    diagnosis = diagnose([WAVE.imu(), compass])
    assert set(faults(diagnosis)) == {"magnetometer_axes", "hard_iron", "magnetometer_units"}
    sensor = diagnosis.settings.sensors["magnetometer"]
    assert sensor.soft_iron == pytest.approx(swap.ravel())
    assert sensor.hard_iron == pytest.approx(iron, abs=0.5)
    assert faults(diagnose([WAVE.imu(), compass], diagnosis.settings)) == {}


@pytest.mark.parametrize(
    "field, factor, code",
    [
        ("angular", -1, "sensor_direction"),
        ("angular", 57.3, "rate_units"),
        ("linear", 3.6, "speed_scale"),
    ],
)
def test_wheels_at_fault(field, factor, code):
    wheels = changed(changed(WHEELS, field, factor), "twist_covariance", 10)
    diagnosis = diagnose([DRIVE.imu(), wheels, FIXES])
    assert faults(diagnosis) == {code: "error"}
    assert faults(diagnose([DRIVE.imu(), wheels, FIXES], diagnosis.settings)) == {}


def test_cornering_shows_that_the_wheels_are_swapped():
    diagnosis = diagnose([DRIVE.imu(), changed(WHEELS, "angular", -1)])
    assert faults(diagnosis) == {"sensor_direction": "error"}


def test_wheels_that_turn_too_far_are_a_warning():
    wheels = changed(WHEELS, "angular", 2.5)
    assert faults(diagnose([DRIVE.imu(), wheels])) == {"rate_scale": "warning"}


def test_many_faults_at_once():
    true = ROTATIONS[17]
    imu = changed(DRIVE.imu(true), GYRO, lambda w: np.degrees(w) + [3, -2, 1])
    diagnosis = diagnose([changed(imu, FORCE, 1 / 9.80665), WHEELS, FIXES])
    assert set(faults(diagnosis)) == {"gyro_units", "gyro_bias", "accel_units", "imu_mount"}
    assert mount(diagnosis.settings) == pytest.approx(true, abs=1e-3)
    assert np.degrees(diagnosis.settings.imu.gyroscope_bias) == pytest.approx([3, -2, 1], abs=0.25)
