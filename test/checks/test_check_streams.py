"""Time, values, covariances and topics; and the same checks live."""

import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.outings import START, changed, diagnose, drive, faults, late, wave

from inertial_nav.checks import LiveChecker
from inertial_nav.settings.loader import load
from inertial_nav.settings.streams import choose

GYRO, FORCE = "angular_velocity", "linear_acceleration"
DRIVE, WAVE = drive(), wave()
IMU, WHEELS, FIXES = DRIVE.imu(), DRIVE.wheels(), DRIVE.gnss()


def put(value, rows, columns=slice(None)):
    def change(values):
        values[rows, columns] = value
        return values

    return change


@pytest.mark.parametrize("delay", [0.15, 2.0])
@pytest.mark.parametrize("sensor", ["wheels", "gnss", "pose", "compass"])
def test_a_late_sensor(sensor, delay):
    outing = DRIVE if sensor in ("wheels", "gnss") else WAVE
    batch = [outing.imu(), late(getattr(outing, sensor)(), delay)]
    diagnosis = diagnose(batch)
    assert faults(diagnosis) == {"sensor_delay": "error" if delay > 0.5 else "warning"}
    (mended,) = diagnosis.settings.sensors.values()
    assert mended.delay == pytest.approx(delay, abs=0.03)
    assert "sensor_delay" not in faults(diagnose(batch, diagnosis.settings))


def test_when_every_sensor_is_early_the_imu_is_late():
    mended = diagnose([late(IMU, 0.2), WHEELS, FIXES]).settings
    assert mended.imu.delay == pytest.approx(0.2, abs=0.02)
    assert [sensor.delay for sensor in mended.sensors.values()] == [0, 0]


@pytest.mark.parametrize("offset", [-3, 0.7, 3])
def test_a_clock_that_is_off(offset):
    batch = [IMU, late(WHEELS, offset, arrival=False)]
    diagnosis = diagnose(batch)
    assert "clock_offset" in faults(diagnosis)
    assert diagnosis.settings.sensors["odometry"].delay == pytest.approx(offset, abs=0.02)
    assert faults(diagnose(batch, diagnosis.settings)) == {}


def looped(block):
    again = replace(block, arrival_ns=block.arrival_ns + 61 * 10**9)
    return [block, again]


WHEEL_COVARIANCE = "twist_covariance"
FAULTS = {
    "clock_offset": [IMU, late(WHEELS, 37, arrival=False)],
    "stamps_zero": [replace(IMU, stamp_ns=0 * IMU.stamp_ns), WHEELS],
    "stamps_backwards": [*looped(IMU), *looped(WHEELS)],
    "topic_gaps": [IMU.take(np.r_[:2000, 2100:6000]), WHEELS.take(slice(600))],
    "imu_rate_low": [IMU.take(slice(None, None, 10)), WHEELS],
    "gravity_removed": [changed(IMU, FORCE, lambda f: f - [0, 0, 9.81])],
    "values_not_finite": [changed(IMU, GYRO, put([np.nan, 1e300, 0], 900)), WHEELS],
    "values_frozen": [changed(IMU, FORCE, put([0.1, 0, 9.8], slice(20, 280))), WHEELS],
    "spike": [IMU, changed(WHEELS, "angular", put(-144, 500, 2))],
    "spike of GNSS": [IMU, changed(FIXES, "geodetic", put(48.0005, 100, 0))],
    "topic_dead": [changed(IMU, GYRO, 0), WHEELS],
    "topic_dead GNSS": [IMU, changed(FIXES, "status", lambda s: -1)],
    "topic_dead and empty": [IMU, WHEELS.take(slice(0))],
    "topic_duplicate": [IMU, replace(IMU, topic="/imu/copy")],
    "clipping": [changed(IMU, FORCE, put(19.6, slice(900, 1000, 10), 2))],
    "vibration": [changed(IMU, FORCE, lambda f: f + DRIVE.noise(2.5)), WHEELS],
    "covariance_zero": [IMU, changed(WHEELS, WHEEL_COVARIANCE, 0)],
    "covariance_absent": [IMU, changed(WHEELS, WHEEL_COVARIANCE, put(-1, slice(None), 0))],
    "covariance_huge": [IMU, changed(WHEELS, WHEEL_COVARIANCE, lambda c: (c > 0) * 1.7e308)],
    "covariance_invalid": [IMU, changed(WHEELS, WHEEL_COVARIANCE, put(-0.1, slice(None), 7))],
    "covariance_tiny": [IMU, changed(WHEELS, WHEEL_COVARIANCE, 1e-6)],
    "no_imu": [WHEELS],
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_named_and_nothing_else_is(name):
    diagnosis = diagnose(FAULTS[name])
    assert set(faults(diagnosis)) == {name.split()[0]}
    assert diagnosis.advice[0].finding.fix


def test_a_sensor_that_is_fused_twice_is_an_error():
    topics = {"a": "/fix", "b": "/gps"}
    both = load([], {"sensors": {k: {"type": "gnss", "topic": v} for k, v in topics.items()}})
    diagnosis = diagnose([IMU, FIXES, replace(FIXES, topic="/gps")], both)
    assert faults(diagnosis) == {"topic_duplicate": "error"}
    assert [sensor.enabled for sensor in diagnosis.settings.sensors.values()] == [True, False]


def test_a_gyro_and_an_accelerometer_on_two_topics():
    gyro = replace(changed(changed(IMU, FORCE, 0), GYRO, 57.3), topic="/gyro")
    force = replace(changed(IMU, GYRO, 0), topic="/accel").take(slice(None, None, 2))
    assert faults(diagnose([gyro, force, WHEELS])) == {"gyro_units": "error"}


SHORT = drive(seconds=14)
BLOCKS = [SHORT.imu(oriented=True), SHORT.wheels(), SHORT.gnss(), SHORT.compass(), SHORT.pose()]
ODD = [0.0, -1.0, 1e-300, 1e8, 1e300, np.inf, np.nan]


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_no_values_or_stamps_crash_the_checks(seed):
    random, batch = np.random.default_rng(seed), []
    for block in BLOCKS:
        values, stamps = block.values.copy(), block.stamp_ns.copy()
        for _ in range(random.integers(3)):
            rows = slice(*random.choice([(0, 2000, 1), (0, 2000, 7), (40, 41, 1), (30, 600, 1)]))
            first = random.integers(values.shape[1])
            values[rows, first : first + random.choice([1, 4, 40])] = random.choice(ODD)
            if random.random() < 0.2:
                stamps[rows] = random.choice([0, START, 2 * START])
        kept = slice(random.choice([1, 3, 12, 2000, 2000, 2000, 2000, 2000]))
        batch.append(replace(block, values=values, stamp_ns=stamps).take(kept))
    for advice in diagnose(batch).advice:
        assert " nan" not in str(advice.finding)


def live(blocks, seconds, passes=1):
    """Yields the time and the findings as messages arrive, ten times a second."""
    checker = LiveChecker(choose(load(), {block.topic: block.kind for block in blocks})[0])
    for tick in range(seconds * 10 * passes):
        start = START + tick % (seconds * 10) * 10**8
        rows = [block.arrival_ns.searchsorted([start, start + 10**8]) for block in blocks]
        checker.add([block.take(np.arange(*r)) for block, r in zip(blocks, rows, strict=True)])
        yield tick / 10, {each.code for each in checker.findings() if each.level != "info"}


def test_live_a_gyro_in_degrees_is_named_soon_after_it_turns():
    told = list(live([changed(IMU, GYRO, 57.3), WHEELS], 40))
    assert min(time for time, codes in told if "gyro_units" in codes) < 25
    assert told[-1][1] == {"gyro_units"}


def test_live_a_time_counts_from_the_start_of_the_run_and_not_of_its_window():
    robot = drive(seconds=44)
    imu, wheels = robot.imu(), robot.wheels()
    wheels.field("angular")[35 * 20, 2] = -144
    checker = LiveChecker(choose(load(), {"/imu": "Imu", "/odom": "Odometry"})[0])
    for second in range(0, 44, 2):
        checker.add(
            [
                block.take(slice(rate * second, rate * (second + 2)))
                for block, rate in ((imu, 100), (wheels, 20))
            ]
        )
    (spike,) = [each for each in checker.finish() if each.code == "spike"]
    assert "at 35.0 s" in spike.message


def test_live_sound_data_stays_clean_in_flat_memory_through_a_loop():
    robot, used = drive(seconds=80), []
    blocks = [robot.imu(), robot.wheels()]
    tracemalloc.start()
    try:
        for _, codes in live(blocks, 80, passes=2):
            assert not codes
            used.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert used[-1] < 1.2 * used[799]


def test_live_checks_import_no_heavy_library():
    code = "import sys, inertial_nav.checks; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "matplotlib", "rosbags"} & set(modules)
