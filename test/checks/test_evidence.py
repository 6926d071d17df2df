"""Sound data gets no alarm, and where two explanations fit, neither is written."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.outings import RATE, Outing, changed, diagnose, drive, faults, late, mounted, wave

from inertial_nav.settings.loader import load

GYRO, FORCE, FIELD = "angular_velocity", "linear_acceleration", "magnetic_field"
DRIVE, WAVE = drive(), wave()
IMU, WHEELS, FIXES = DRIVE.imu(), DRIVE.wheels(), DRIVE.gnss()
WHEELED = load(["wheeled"])


def level(speed, rate):
    """A vehicle on the flat, from its speed and turn rate at each sample."""
    attitude = Rotation.from_rotvec(np.outer(np.cumsum(rate) / RATE, [0, 0, 1]))
    position = np.cumsum(attitude.apply(np.outer(speed, [1, 0, 0])), axis=0) / RATE
    return Outing(np.arange(len(rate)) / RATE, position, attitude)


def bump(seconds, start, length):
    return np.sin(np.pi * np.clip((np.arange(seconds * RATE) / RATE - start) / length, 0, 1)) ** 2


def only(diagnosis, code):
    """The one fault, which must be of this code."""
    assert set(faults(diagnosis)) == {code}
    return next(each for each in diagnosis.advice if each.finding.code == code)


@pytest.mark.parametrize("radius", [1, 3, 6])
@pytest.mark.parametrize("seconds", [5, 20])
def test_one_short_arc_is_sound(radius, seconds):
    rate = 0.75 * bump(seconds, 0.4, 3.2) ** 0.75
    assert faults(diagnose([level(radius * rate, rate).imu()])) == {}


def test_five_seconds_of_anything_sound_have_no_fault():
    for blocks in ([IMU, WHEELS, FIXES, DRIVE.compass()], [WAVE.imu(), WAVE.compass()]):
        for start in blocks[0].stamp_ns[:2500:250]:
            cut = [b.take((b.stamp_ns >= start) & (b.stamp_ns < start + 5e9)) for b in blocks]
            assert set(faults(diagnose(cut))) <= {"accel_sign"}  # it may start upside down


def test_one_corner_on_slipping_wheels_shows_no_delay():
    robot = level(np.ones(1600), 0.5 * bump(16, 6, 4))
    wheels = changed(late(robot.wheels(), -0.4), "angular", 2.5)
    assert faults(diagnose([robot.imu(), wheels], WHEELED)) == {}


def test_degrees_show_with_no_preset_and_no_other_sensor():
    robot = level(np.full(6000, 2.0), 0.3 * (bump(60, 5, 10) + bump(60, 35, 10)))
    diagnosis = diagnose([changed(robot.imu(), GYRO, 180 / np.pi)])
    assert only(diagnosis, "gyro_units").changes == {"imu.gyroscope_units": "deg/s"}
    turntable = level(np.zeros(6000), 17 * bump(60, 5, 40))
    assert faults(diagnose([turntable.imu()])) == {}


@pytest.mark.parametrize("preset", ["underwater", "handheld"])
def test_a_steady_turn_is_no_bias(preset):
    robot = level(np.zeros(6000), np.full(6000, 0.05))
    leaning = changed(robot.imu(), GYRO, lambda rates: rates + [0.012, 0, 0])
    assert faults(diagnose([leaning, robot.compass()], load([preset]))) == {}
    alone = only(diagnose([leaning], load([preset])), "gyro_bias")
    assert not alone.changes and "steady turn" in alone.finding.message


def test_a_compass_that_stays_put_shows_a_bias():
    robot = level(np.zeros(2000), np.zeros(2000))
    imu = changed(robot.imu(), GYRO, lambda rates: rates + [0, 0, 0.05])
    bias = diagnose([imu, robot.compass()]).settings.imu.gyroscope_bias
    assert bias[2] == pytest.approx(0.051, abs=0.001)


def test_silence_is_not_a_frozen_reading():
    compass = DRIVE.compass()
    only(diagnose([IMU, WHEELS, compass.take(np.r_[:500, 900 : len(compass)])]), "topic_gaps")


@pytest.mark.parametrize("turning", [0, 0.5])
def test_a_simulator_without_noise_is_not_frozen(turning):
    robot = level(turning * bump(40, 5, 8), turning * bump(40, 20, 8))
    robot.noise = lambda sigma, channel=0: 0 * robot.position
    imu = changed(robot.imu(), GYRO, lambda rates: (rates - rates[0]).round(9))
    imu = changed(imu, FORCE, lambda forces: forces.round(6))
    assert faults(diagnose([imu, robot.wheels(), robot.compass()], WHEELED)) == {}


def test_a_chip_that_is_stuck_from_the_start_is_frozen():
    imu = replace(IMU, values=np.tile(IMU.values[0], (len(IMU), 1)))
    assert "6000 messages" in only(diagnose([imu]), "values_frozen").finding.message


def test_what_is_carried_may_be_held_any_way_up():
    walk = drive(rocking=0.12)
    assert faults(diagnose([walk.imu(Rotation.from_euler("x", 1.5).as_matrix())])) == {}


@pytest.mark.parametrize("offset", [-2, 1])
def test_on_the_level_an_offset_and_a_scale_are_both_named(offset):
    imu = changed(IMU, FORCE, lambda forces: forces + [0, 0, offset])
    advice = only(diagnose([imu, WHEELS], WHEELED), "accel_scale")
    assert not advice.changes
    for words in ("imu.accelerometer_bias", "imu.accelerometer_matrix", "six sides"):
        assert words in advice.finding.fix


def test_tilting_tells_an_offset_from_a_scale():
    imu = changed(wave(seed=1).imu(), FORCE, lambda forces: forces + [0, 0, 1.47])
    changes = only(diagnose([imu]), "accel_scale").changes
    assert changes == {"imu.accelerometer_bias": pytest.approx([0, 0, 1.47], abs=0.1)}


def test_reversed_wheels_leave_a_stated_mount_alone():
    wheels = changed(WHEELS, "linear", -1)
    stated = only(diagnose([*mounted(IMU), wheels, FIXES], WHEELED), "speed_sign")
    assert list(stated.changes) == ["sensors.odometry.rpy"]
    unstated = only(diagnose([IMU, wheels, FIXES], WHEELED), "speed_sign")
    assert not unstated.changes
    for words in ("sensors.odometry.rpy", "imu.rpy", "drive forwards"):
        assert words in unstated.finding.fix


def test_turns_on_the_spot_cannot_tell_swapped_wheels_from_a_reversed_gyro():
    robot = level(np.zeros(4000), 0.6 * (bump(40, 5, 12) - bump(40, 22, 12)))
    imu, wheels = robot.imu(), changed(robot.wheels(), "angular", -1)
    advice = only(diagnose([imu, wheels], WHEELED), "sensor_direction")
    assert not advice.changes and "imu.gyroscope_matrix" in advice.finding.fix
    decided = only(diagnose([imu, wheels, robot.compass()], WHEELED), "sensor_direction")
    assert list(decided.changes) == ["sensors.odometry.axes"]


@pytest.mark.parametrize("start, stop", [(5, 60), (0, 50)])
def test_iron_that_comes_and_goes_is_told_and_not_written(start, stop):
    hand = wave(seconds=60)
    compass = hand.compass()
    compass.field(FIELD)[start * 50 : stop * 50] += [0, 0, -18e-6]
    advice = only(diagnose([hand.imu(), compass]), "hard_iron")
    assert not advice.changes and "changes" in advice.finding.message


@pytest.mark.parametrize("twist", ["sound", "empty", "in the world"])
def test_a_twist_is_held_against_its_own_pose(twist):
    wheels = changed(WHEELS, "position", lambda _: DRIVE.position[::5])
    wheels.field("orientation")[:] = DRIVE.attitude[::5].as_quat()
    if twist == "sound":
        assert faults(diagnose([IMU, wheels], WHEELED)) == {}
        return
    velocity = DRIVE.derivative(DRIVE.position)[::5] * (twist != "empty")
    batch = [IMU, changed(wheels, "linear", lambda _: velocity)]
    diagnosis = diagnose(batch, WHEELED, proved=True)
    # The estimator mends it unasked, so no other check is misled and there is nothing to write.
    assert faults(diagnosis) == {"twist_contradicts_pose": "warning"}
    assert diagnosis.settings == diagnose([IMU, wheels], WHEELED, proved=True).settings
