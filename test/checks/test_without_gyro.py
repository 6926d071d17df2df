"""Wheels against fixes or a pose, on a robot with no gyro."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation
from support.outings import RATE, Outing, changed, diagnose, drive, faults

from inertial_nav.checks.live import LiveChecker
from inertial_nav.geometry import euler
from inertial_nav.settings.loader import load
from inertial_nav.settings.streams import choose

DRIVE = drive()
WHEELS = DRIVE.wheels()
JUDGES = {"RTK": DRIVE.gnss(), "noisy fixes": DRIVE.gnss(0.5), "pose": DRIVE.pose()}
EXPECTED = {"no_imu", "covariance_zero"}
REVERSED, SWAPPED = changed(WHEELS, "linear", -1), changed(WHEELS, "angular", -1)


def on_wheels(*batch, overrides=None, proved=False):
    return diagnose(list(batch), load(["wheeled"], overrides), proved)


def wrong(diagnosis):
    return {code: level for code, level in faults(diagnosis).items() if code not in EXPECTED}


def told(diagnosis, code):
    return " ".join(str(each.finding) for each in diagnosis.advice if each.finding.code == code)


def signs(diagnosis):
    """What the wheels' speed and turn rate are multiplied by."""
    return np.diag(euler.to_matrix(diagnosis.settings.sensors["odometry"].rpy))[[0, 2]].round()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("direction", [1, -1])
def test_sound_wheels_get_no_alarm_and_no_mend(seed, direction):
    robot = drive(seed=seed, direction=direction, rocking=0.05)
    for judge in (robot.gnss(), robot.gnss(0.5), robot.gnss(3), robot.pose()):
        diagnosis = on_wheels(robot.wheels(), judge)
        assert wrong(diagnosis) == {}
        assert not any(advice.changes for advice in diagnosis.advice)


def test_a_base_that_spins_against_its_course_gets_no_alarm():
    yaw = DRIVE.attitude.as_euler("xyz")[:, 2:]
    robot = Outing(DRIVE.time, DRIVE.position, Rotation.from_euler("z", -yaw))
    velocity = robot.attitude.inv().apply(robot.derivative(robot.position))[::5]
    wheels = changed(robot.wheels(), "linear", lambda _: velocity)
    for judge in (robot.gnss(), robot.pose()):
        assert wrong(diagnose([wheels, judge])) == {}


@pytest.mark.parametrize("judge", JUDGES)
@pytest.mark.parametrize("factor", [0.5, 3.6])
def test_the_scale_is_mended(judge, factor):
    diagnosis = on_wheels(changed(WHEELS, "linear", factor), JUDGES[judge])
    assert wrong(diagnosis) == {"speed_scale": "error"}
    assert diagnosis.settings.sensors["odometry"].scale == pytest.approx(factor, rel=0.03)


@pytest.mark.parametrize("judge", JUDGES)
@pytest.mark.parametrize(("factor", "code"), [(57.3, "rate_units"), (0.5, "rate_scale")])
def test_a_turn_rate_of_the_wrong_size_is_told(judge, factor, code):
    assert list(wrong(on_wheels(changed(WHEELS, "angular", factor), JUDGES[judge]))) == [code]


@pytest.mark.parametrize(
    ("wheels", "judge", "code", "expected"),
    [(REVERSED, "pose", "speed_sign", [-1, 1]), (SWAPPED, "RTK", "sensor_direction", [1, -1])],
    ids=["reversed", "swapped"],
)
def test_a_wrong_sign_is_mended_once_the_filter_bears_that_out(wheels, judge, code, expected):
    diagnosis = on_wheels(wheels, JUDGES[judge], proved=True)
    assert wrong(diagnosis) == {code: "error"}
    assert "Tried: the filter misses" in told(diagnosis, code)
    assert signs(diagnosis).tolist() == expected


def steered(speed, turn_rate, seconds, seed=0):
    time = np.arange(seconds * RATE) / RATE
    attitude = Rotation.from_euler("z", np.cumsum(turn_rate(time))[:, None] / RATE)
    return Outing(time, np.cumsum(attitude.apply([speed, 0, 0]), axis=0) / RATE, attitude, seed)


def wandering_fixes(robot, sigma):
    """Their error is smooth and lasts for seconds, as a plain receiver's does."""
    error = robot.noise(1, 9)
    for _ in range(2):
        error = lfilter([1], [1, -np.exp(-1 / RATE)], error, axis=0)
    position = robot.position + error * sigma / error.std()
    return Outing(robot.time, position, robot.attitude, robot.seed).gnss(0.01)


@pytest.mark.parametrize("seed", range(3))
def test_fixes_that_wander_still_show_the_scale_and_swapped_wheels(seed):
    robot = steered(1.0, lambda time: 0.3 * (time % 40 < 5), 240, seed)
    wheels, fixes = robot.wheels(), wandering_fixes(robot, 0.5)
    sound = on_wheels(wheels, fixes)
    assert wrong(sound) == {}
    assert "shows the size of its turns, nor" in told(sound, "wheels_unchecked")
    doubled = on_wheels(changed(wheels, "linear", 2), fixes)
    assert doubled.settings.sensors["odometry"].scale == pytest.approx(2, rel=0.05)
    swapped = on_wheels(changed(wheels, "angular", -1), fixes)
    assert wrong(swapped) == {"sensor_direction": "error"} and signs(swapped).tolist() == [1, -1]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("speed", [0.3, 1.0])
def test_wander_as_fast_as_the_robot_gets_no_alarm(seed, speed):
    robot = steered(speed, lambda time: 0.3 * (time % 20 < 4), 240, seed)
    assert wrong(on_wheels(robot.wheels(), wandering_fixes(robot, 1.5))) == {}


@pytest.mark.parametrize(
    "turn_rate",
    [lambda time: np.full_like(time, 0.9), lambda time: np.sin(1.5 * time)],
    ids=["circle", "slalom"],
)
def test_turns_too_quick_for_noisy_fixes_get_no_alarm(turn_rate):
    robot = steered(4.0, turn_rate, 90)
    fixes = robot.gnss(0.5)
    assert wrong(on_wheels(robot.wheels(), fixes)) == {}
    assert "speed_scale" in wrong(on_wheels(changed(robot.wheels(), "linear", 3.6), fixes))


def test_what_a_pose_in_another_frame_would_explain_as_well_is_not_mended():
    turned = (DRIVE.attitude * Rotation.from_euler("z", np.pi)).as_quat()[::5]
    facing_back = changed(JUDGES["pose"], "orientation", lambda _: turned)
    for batch, code, other in (
        ([WHEELS, facing_back], "speed_sign", "`sensors.pose.rpy"),
        ([SWAPPED, JUDGES["pose"]], "sensor_direction", "the pose has z down"),
    ):
        diagnosis = on_wheels(*batch)
        assert wrong(diagnosis) == {code: "error"}
        assert "`sensors.odometry.rpy" in told(diagnosis, code) and other in told(diagnosis, code)
        assert not any(advice.changes for advice in diagnosis.advice)


def test_what_could_not_be_compared_is_said():
    def unchecked(*batch):
        return told(on_wheels(*batch), "wheels_unchecked")

    assert "shows its scale, nor its turn rate, nor the sign of its speed" in unchecked(WHEELS)
    assert "shows the sign of its speed" in unchecked(WHEELS, JUDGES["RTK"])
    assert "rpy: [0.0, 0.0, 3.1416]" in unchecked(REVERSED, JUDGES["RTK"])
    assert unchecked(WHEELS, JUDGES["pose"]) == unchecked(WHEELS, DRIVE.imu()) == ""


def test_an_accelerometer_alone_does_not_hide_the_wheels():
    imu = changed(DRIVE.imu(), "angular_velocity", 0)
    imu = changed(imu, "angular_velocity_covariance", lambda _: -np.eye(1, 9))
    diagnosis = on_wheels(imu, changed(WHEELS, "linear", 2), JUDGES["RTK"], proved=True)
    assert diagnosis.settings.sensors["odometry"].scale == pytest.approx(2, rel=0.03)


def test_times_count_from_the_first_message():
    assert "from 19.8 s" in told(on_wheels(WHEELS, JUDGES["RTK"].take(slice(100))), "topic_gaps")


def test_the_live_checks_compare_them_too():
    batch = [SWAPPED, JUDGES["RTK"]]
    settings = choose(load(["wheeled"]), {block.topic: block.kind for block in batch})[0]
    checker = LiveChecker(settings, follow_up=True)
    for second in range(60):
        checker.add(
            [b.take(slice(second * len(b) // 60, (second + 1) * len(b) // 60)) for b in batch]
        )
    assert [finding.code for finding in checker.current()] == ["sensor_direction"]
