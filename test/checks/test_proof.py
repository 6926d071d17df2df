"""A mend is written only if the filter predicts withheld measurements better with it."""

from dataclasses import replace

import numpy as np
import pytest
from support.outings import changed, diagnose, drive, faults, late, mounted, wave

from inertial_nav.checks import examination, gyro, offline
from inertial_nav.checks.advice import advise
from inertial_nav.checks.axes import ROTATIONS
from inertial_nav.checks.proof import judge
from inertial_nav.checks.withheld import Quantity
from inertial_nav.recordings.recording import Piece, Recording, split_batch
from inertial_nav.settings.loader import load

GYRO = "angular_velocity"
DRIVE, WAVE = drive(seconds=30), wave()
IMU, WHEELS, FIXES = DRIVE.imu(), DRIVE.wheels(), DRIVE.gnss()
WHEELED = load(["wheeled"])
WEAVE = drive(seconds=30, seed=1)
IRON = changed(WEAVE.compass(), "magnetic_field", lambda field: field + [9e-6, -6e-6, 0])


def advice_of(diagnosis, code):
    (advice,) = [each for each in diagnosis.advice if each.finding.code == code]
    return advice


@pytest.mark.parametrize(
    "batch, settings, code",
    [
        ([changed(IMU, GYRO, 57.3), WHEELS], WHEELED, "gyro_units"),
        ([changed(WAVE.imu(), GYRO, 57.3)], None, "gyro_units"),
        ([changed(WAVE.imu(), GYRO, 2), WAVE.pose()], None, "gyro_scale"),
        ([DRIVE.imu(np.diag([1.0, -1, -1])), FIXES], WHEELED, "imu_mount"),
        ([WAVE.imu(), late(WAVE.compass(), 0.3)], None, "sensor_delay"),
        ([WAVE.imu(), late(WAVE.pose(), 2.0)], None, "sensor_delay"),
        ([WEAVE.imu(), WEAVE.wheels(), IRON], WHEELED, "hard_iron"),
        ([*mounted(IMU), changed(WHEELS, "linear", -1), FIXES], WHEELED, "speed_sign"),
    ],
)
def test_a_true_mend_is_kept_with_its_figures(batch, settings, code):
    diagnosis = diagnose(batch, settings, proved=True)
    advice = advice_of(diagnosis, code)
    assert advice.changes and "with this and by" in advice.finding.message
    assert faults(diagnose(batch, diagnosis.settings)) == {}


def suggest(monkeypatch, changes):
    """Leave only the check of units, and one that is mistaken."""
    mistake = advise("gyro_bias", "error", "/imu", "A guess.", "", changes)
    monkeypatch.setattr(examination, "_COMPARISONS", [gyro.units, lambda _: [mistake]])


@pytest.mark.parametrize(
    "changes, level, verdict",
    [
        ({"imu.gyroscope_matrix": -np.eye(3)}, "warning", "it does harm"),
        ({"imu.gyroscope_bias": [1e-5, 0.0, 0.0]}, "error", "it is no clear gain"),
    ],
)
def test_a_false_mend_is_reported_and_not_written(monkeypatch, changes, level, verdict):
    batch = [IMU, WHEELS, FIXES]
    sound = diagnose(batch, WHEELED).settings
    suggest(monkeypatch, changes)
    diagnosis = diagnose(batch, WHEELED, proved=True)
    advice = advice_of(diagnosis, "gyro_bias")
    assert (diagnosis.settings, advice.changes, advice.finding.level) == (sound, {}, level)
    assert advice.finding.fix.startswith(f"Not written, as {verdict}")


def test_a_false_mend_does_not_ride_on_a_true_one(monkeypatch):
    suggest(monkeypatch, {"sensors.odometry.scale": 1.5})
    settings = diagnose([changed(IMU, GYRO, 57.3), WHEELS, FIXES], WHEELED, proved=True).settings
    assert (settings.imu.gyroscope_units, settings.sensors["odometry"].scale) == ("deg/s", 1)


def test_a_later_span_is_tried_with_the_transforms_of_the_first(monkeypatch):
    robot = drive(seconds=50)
    link, imu = mounted(robot.imu(ROTATIONS[9]), ROTATIONS[9])
    middle = int(imu.arrival_ns[2600])
    wheels = robot.wheels()
    wheels.field("angular")[wheels.arrival_ns < middle] = 0
    wheels = replace(wheels, stamp_ns=wheels.stamp_ns + 300_000_000)
    spans = split_batch([link, imu, wheels], middle)
    monkeypatch.setattr(offline, "_spans", lambda _: spans)
    kinds = {"/imu": "Imu", "/odom": "Odometry"}
    recording = Recording("memory", kinds, dict.fromkeys(kinds, 1), [Piece(0, lambda _: [])], [])
    settings = offline.check_recording(recording, WHEELED).settings
    assert settings.sensors["odometry"].delay == pytest.approx(0.3, abs=0.03)


TRAVEL, TURNS = Quantity("/fix", "travel", "m"), Quantity("/odom", "turns", "°")
MISSES = np.random.default_rng(0).uniform(1, 2, 20)


@pytest.mark.parametrize(
    "travel, turns, holds",
    [
        (0.7, 1.0, True),
        (0.97, 1.0, False),
        (np.repeat([0.1, 1.3], 10), 1.0, False),  # it suits only one half
        (np.r_[0.01, 0.01, 0.01, np.ones(17)], 1.0, False),  # it may be luck
        (0.7, 2.0, False),
        (0.05, 1.2, True),
    ],
)
def test_what_counts_as_a_clear_gain(travel, turns, holds):
    without = {TRAVEL: MISSES, TURNS: MISSES}
    assert judge(without, {TRAVEL: travel * MISSES, TURNS: turns * MISSES}, True).holds == holds
