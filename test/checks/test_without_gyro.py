"""Wheels against fixes or a pose, on a robot with no gyro."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.outings import Outing, changed, diagnose, drive, faults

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
