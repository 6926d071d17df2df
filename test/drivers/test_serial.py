"""The serial driver, on a pseudo-terminal, with its line parser and its clock."""

import math
import time
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.devices import Terminal

from inertial_nav.drivers.clock import DeviceClock
from inertial_nav.drivers.lines import Lines
from inertial_nav.drivers.serial_imu import SerialImu
from inertial_nav.errors import InputError
from inertial_nav.samples import SECOND
from inertial_nav.settings.loader import build

TIMED = ["time", "ax", "ay", "az", "gx", "gy", "gz"]


def serial(**settings):
    return build({"driver": {"type": "serial", **settings}}).driver


def parse(data, **settings):
    return [sample.values for sample in Lines(serial(**settings)).feed(b"\n" + data)]


@pytest.mark.parametrize(
    "line",
    [
        b"1,2,3,4,5,-6.5\n",
        b"1, 2, 3, 4, 5, -6.5,\r\n",
        b" 1\t2\t3  4 +5 -65e-1\r",
        b"1;2;3;4;5;-6.5\n\n",
        b"ax:1 ay:2 az:3 gx = 4, gy: 5, gz:-6.5\n",
    ],
)
def test_lines_as_firmware_prints_them(line):
    assert parse(line) == [[1, 2, 3, 4, 5, -6.5]]


@pytest.mark.parametrize(
    "line",
    [
        b"1,2,3,4,5",
        b"1,2,3,4,51,2,3,4,5,6",
        b"1,2,,4,5,6",
        b"1,2,3.1.2,4,5,6",
        b"1,2,nan,4,5,6",
        b"1,2,1e99,4,5,6",
        b"1,2,1_0,4,5,6",
        b"1,2,\xff3,4,5,6",
        b"Starting MPU6050",
        pytest.param(b"1,2,3,4,5,6" + b"0" * 2000, id="endless"),
    ],
)
def test_a_torn_line_is_dropped_and_the_next_is_read(line):
    assert parse(line + b"\n1,1,1,1,1,1\n") == [[1] * 6]


def test_columns_units_prefix_and_checksum():
    options = {"prefix": "$IMU", "checksum": True, "magnetometer_units": "gauss"}
    options |= {"accelerometer_units": "g", "accelerometer_scale": 0.25, "gyroscope_units": "deg/s"}
    options["columns"] = ["gz", "gy", "gx", "skip", "ax", "ay", "az", "mx", "my", "mz"]
    body = b"IMU,180,0,90,ok,0,0,4,1,0,2"
    line = b"$%s*%02X\n" % (body, np.bitwise_xor.reduce(list(body)))
    values = parse(b"$GPGGA,1\n" + line + line.replace(b"180", b"18"), **options)
    assert_allclose(values, [[0, 0, 9.80665, math.pi / 2, 0, math.pi, 1e-4, 0, 2e-4]])


@pytest.mark.parametrize("columns", [TIMED[:-1], [*TIMED, "mx"], [*TIMED, "time"]])
def test_incomplete_columns_are_refused(columns):
    with pytest.raises(InputError, match="in `driver`: `columns` must have"):
        serial(columns=columns)


PIECES = [b"1,2,3,4,5,6,7\n", b"9e99,", b"1", b",", b"\r\n", b"-", b"x:", b"*", b"7" * 600]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(PIECES) | st.binary(max_size=5), max_size=30))
def test_any_bytes_give_finite_samples_however_they_are_cut(pieces):
    whole, cut = Lines(serial(columns=TIMED)), Lines(serial(columns=TIMED))
    samples = whole.feed(b"".join(pieces))
    assert samples == [sample for piece in pieces for sample in cut.feed(piece)]
    assert whole.dropped == cut.dropped
    assert all(np.isfinite(sample.values).all() for sample in samples)


@pytest.mark.parametrize("skew", [0, 50e-6, -5e-3, 5e-3])
@pytest.mark.parametrize("burst", [1, 4])
def test_the_device_clock_is_followed_through_drift_and_jitter(skew, burst):
    taken = 1_700_000_000 * SECOND + np.arange(6000).reshape(-1, burst) * SECOND // 100
    delays = np.random.default_rng(0).exponential(2e6, len(taken)).astype(int)
    delays[0] = 200_000_000
    arrivals = np.maximum.accumulate(taken[:, -1] + delays)
    times = ((taken - taken[0, 0]) * (1 + skew)).astype(int)
    clock = DeviceClock()
    stamps = np.array(
        [clock.stamps(*each) for each in zip(times.tolist(), arrivals.tolist(), strict=True)]
    )
    assert (np.diff(stamps.ravel()) > 0).all()
    assert np.abs(stamps - taken).ravel()[3000:].max() < 0.5e6
    assert not clock.astray


@pytest.mark.parametrize("pace", [0.001, 100])
def test_wrong_time_units_are_noticed(pace):
    clock = DeviceClock()
    for now in range(0, 4 * SECOND, SECOND // 200):
        clock.stamps([round(now * pace)], SECOND + now)
    assert clock.astray


@pytest.fixture
def terminal(tmp_path):
    with Terminal(tmp_path / "imu") as terminal:
        yield terminal


@pytest.fixture
def driver(terminal):
    driver = SerialImu(serial(port=str(terminal.link), columns=TIMED), time.time_ns)
    yield driver
    driver.close()


def read_until(driver, condition):
    blocks, deadline = [], time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        blocks += driver.read(0.05)
    return blocks


def lines(*times):
    return b"".join(b"%d,%d,0,9.8,0,0,0.5\r\n" % (each, each) for each in times)


def test_a_port_is_awaited_read_lost_and_found_again(terminal, driver):
    driver.read(0)
    assert "No such file" in driver.fault.message
    blocks = []
    for count in (1, 2):
        terminal.plug()
        read_until(driver, lambda count=count: driver.connections == count)
        terminal.write(lines(1990, 2000, 2010, 2020)[2:])  # it joins in the middle of a number
        blocks += read_until(driver, lambda count=count: driver.samples == 3 * count)
        assert driver.fault is None
        terminal.unplug()
        read_until(driver, lambda: driver.fault)
    labels = np.concatenate([block.field("linear_acceleration")[:, 0] for block in blocks])
    stamps = np.concatenate([block.stamp_ns for block in blocks])
    assert labels.tolist() == [2000, 2010, 2020] * 2
    assert np.diff(stamps)[[0, 1, 3, 4]].tolist() == [10_000_000] * 4
    assert stamps[2] < stamps[3] < time.time_ns()


def test_a_torn_time_is_dropped_and_a_wrapped_one_is_followed(terminal, driver):
    terminal.plug()
    driver.read(0)
    terminal.write(b"\n")
    blocks = []
    for count, each in enumerate([65500, 65510, 520, 65530, 6554065, 65535, 4, 14, 24]):
        terminal.write(lines(each))
        blocks += read_until(driver, lambda count=count: driver.samples + driver.dropped > count)
    labels = [block.field("linear_acceleration")[0, 0] for block in blocks]
    assert labels == [65500, 65510, 65530, 65535, 14, 24]
    assert all(first.stamp_ns < second.stamp_ns for first, second in pairwise(blocks))


def test_unusable_lines_are_quoted(terminal, driver):
    terminal.plug()
    driver.read(0)
    terminal.write(b"\n1,2,3\n")
    read_until(driver, lambda: driver.dropped)
    driver.patience = 0
    driver.read(0)
    assert "'1,2,3' has 3 fields, not 7" in driver.fault.message
