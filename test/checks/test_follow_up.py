"""The live checks find out when a fault has gone."""

from dataclasses import replace

import numpy as np
from support.outings import START, changed, drive

from inertial_nav.checks import LiveChecker
from inertial_nav.settings.loader import load
from inertial_nav.settings.streams import choose

DRIVE = drive()
IMU, WHEELS = DRIVE.imu(), DRIVE.wheels()
DEGREES = changed(IMU, "angular_velocity", 57.3)
LAP = int(IMU.stamp_ns[-1] - IMU.stamp_ns[0]) + 10**7
PIECE = 2 * 10**9


def after_each(*laps):
    """The faults that hold at the end of each lap, and all that are on record at the last."""
    checker = LiveChecker(choose(load(), {"/imu": "Imu", "/odom": "Odometry"})[0], follow_up=True)
    held = []
    for number, lap in enumerate(laps):
        for start in range(START, START + LAP, PIECE):
            pieces = [m.take((m.arrival_ns >= start) & (m.arrival_ns < start + PIECE)) for m in lap]
            on = number * LAP
            checker.add(
                [replace(m, stamp_ns=m.stamp_ns + on, arrival_ns=m.arrival_ns + on) for m in pieces]
            )
        held.append({each.code for each in checker.current() if each.level != "info"})
    return held, {each.code for each in checker.findings() if each.level != "info"}


def resting(block):
    """Its first second, over and over."""
    rate = int(np.count_nonzero(block.stamp_ns < block.stamp_ns[0] + 10**9))
    return replace(block, values=block.values[np.arange(len(block)) % rate])


def test_a_mended_fault_holds_until_its_driver_is_put_right():
    held, ever = after_each(*[(DEGREES, WHEELS)] * 3, *[(IMU, WHEELS)] * 3)
    assert held[:3] == [{"gyro_units"}] * 3 and held[-1] == set()
    assert "gyro_units" in ever


def test_a_fault_that_takes_motion_to_show_is_not_cleared_by_rest():
    rest = resting(DEGREES), resting(WHEELS)
    held, _ = after_each((DEGREES, WHEELS), rest, rest, rest)
    assert "gyro_units" in held[-1]


def test_a_spike_passes():
    spiked = changed(WHEELS, "angular", 1.0)
    spiked.field("angular")[30, 2] = -144
    held, ever = after_each((IMU, spiked), (IMU, WHEELS), (IMU, WHEELS))
    assert held[-1] == set() and ever == {"spike"}
