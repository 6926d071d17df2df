"""Recordings of wheeled robots whose IMU is absent, dies, or lacks a part."""

import json

import numpy as np
import pytest
from support.outings import changed, diagnose, drive, faults, late

from inertial_nav.cli.main import main
from inertial_nav.recordings import open_recording
from inertial_nav.settings.loader import load

GYRO, FORCE = "angular_velocity", "linear_acceleration"
DRIVE = drive()
IMU, WHEELS, FIXES = DRIVE.imu(), DRIVE.wheels(), DRIVE.gnss()


def marked(imu, field):
    return changed(imu, f"{field}_covariance", lambda _: -np.eye(1, 9))


def lacking(field):
    return marked(changed(IMU, field, 0), field)


def on_wheels(*batch):
    return diagnose(list(batch), load(["wheeled"]))


YAW_GYRO = changed(lacking(FORCE), GYRO, np.diag([0, 0, 1]))
PARTS = {
    "gyro": lacking(FORCE),
    "yaw gyro": YAW_GYRO,
    "zeros": changed(IMU, FORCE, 0),
    "accelerometer": lacking(GYRO),
}


@pytest.mark.parametrize("part", PARTS)
def test_part_of_an_imu_is_no_fault_beside_wheels_and_an_error_without(part):
    diagnosis = on_wheels(PARTS[part], WHEELS, FIXES, DRIVE.compass())
    assert faults(diagnosis) == {}
    assert "imu_partial" in {advice.finding.code for advice in diagnosis.advice}
    assert not any(advice.changes for advice in diagnosis.advice)
    assert faults(on_wheels(PARTS[part], FIXES)) == {"imu_incomplete": "error"}


def test_wheels_make_up_for_nothing_on_an_aircraft(tmp_path):
    assert faults(diagnose([lacking(GYRO), WHEELS], load(["aerial"])))["imu_incomplete"] == "error"
    log = tmp_path / "log.csv"
    log.write_text("t,wheel_speed,ax,ay,az\n0.1,1,0,0,9.8\n0.2,1,0,0,9.8\n")
    for preset, level in (("wheeled", "info"), ("aerial", "warning")):
        findings = open_recording(log, load([preset])).findings
        assert [each.level for each in findings if each.code == "imu_incomplete"] == [level]


@pytest.mark.parametrize(
    ("factor", "judge", "code"),
    [(57.3, FIXES, "gyro_units"), (-1, FIXES, "gyro_axes"), (2, DRIVE.pose(), "gyro_scale")],
)
def test_a_gyro_alone_is_mended(factor, judge, code):
    diagnosis = on_wheels(changed(YAW_GYRO, GYRO, factor), WHEELS, judge)
    assert faults(diagnosis) == {code: "error"}
    imu = diagnosis.settings.imu
    unit = np.radians(1) if imu.gyroscope_units == "deg/s" else 1
    assert factor * unit * imu.gyroscope_matrix[8] == pytest.approx(1, abs=0.05)


def test_a_gyro_alone_cannot_outvote_the_wheels():
    diagnosis = on_wheels(changed(YAW_GYRO, GYRO, -1), WHEELS)
    assert faults(diagnosis) == {"sensor_direction": "error"}
    assert not any(advice.changes for advice in diagnosis.advice)


def test_a_gyro_alone_shows_that_the_wheels_are_late():
    mended = on_wheels(YAW_GYRO, late(WHEELS, 0.3)).settings
    assert mended.sensors["odometry"].delay == pytest.approx(0.3, abs=0.03)


def test_readings_that_are_marked_absent_are_an_error_only_if_they_are_needed():
    assert faults(on_wheels(marked(IMU, FORCE), WHEELS)) == {"covariance_absent": "warning"}
    assert faults(on_wheels(marked(IMU, FORCE))) == {"covariance_absent": "error"}


@pytest.mark.parametrize(
    ("rows", "told"),
    [(np.r_[:2001], "40 s from 20.0 s to the end"), (np.r_[:1001, 2500:6000], "15 s from 10.0 s.")],
)
def test_an_imu_that_falls_silent_is_reported(rows, told):
    diagnosis = on_wheels(IMU.take(rows), WHEELS)
    assert faults(diagnosis) == {"topic_gaps": "warning"}
    assert told in diagnosis.advice[0].finding.message


def test_gaps_are_reported_without_an_imu():
    diagnosis = on_wheels(WHEELS, FIXES.take(slice(100)))
    assert faults(diagnosis) == {"no_imu": "warning", "topic_gaps": "warning"}


def test_a_table_of_speed_and_a_gyro_in_degrees_is_mended_and_replayed(tmp_path):
    robot = drive(seconds=30, rocking=0)
    speed = np.linalg.norm(robot.derivative(robot.position), axis=1)
    table = np.column_stack([robot.time, speed, np.degrees(robot.rate[:, 2])])[::2]
    log, mended, out = (str(tmp_path / name) for name in ("log.csv", "mended.yaml", "out"))
    np.savetxt(log, table, delimiter=",", header="t,wheel_speed,gyro_z", comments="")
    assert main(["check", log, "-c", "wheeled", "--write", mended]) == 1
    assert load([mended]).imu.gyroscope_units == "deg/s"
    assert main(["replay", log, "-c", mended, "-o", out]) == 0
    assert json.loads((tmp_path / "out/summary.json").read_text())["warnings"] == []
    reach = np.linalg.norm(np.loadtxt(tmp_path / "out/trajectory.tum")[-1, 1:3])
    assert reach == pytest.approx(np.linalg.norm(robot.position[-1]), rel=0.03)
