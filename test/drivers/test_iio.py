"""The IIO driver, on a made-up sysfs tree."""

import errno
import struct
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.devices import IioTree, axes

from inertial_nav.drivers import iio_device
from inertial_nav.drivers.iio_imu import IioImu
from inertial_nav.drivers.iio_scan import Element, Scans
from inertial_nav.settings.loader import build

SIX = {**axes("accel", "be:s16/16>>0"), "temp": "be:s16/16>>0", **axes("anglvel", "be:s16/16>>0")}
STAMP = {"timestamp": "le:s64/64>>0"}


@pytest.fixture
def tree(tmp_path):
    with IioTree(tmp_path) as tree:
        yield tree


@pytest.fixture
def connect(tree):
    drivers = []

    def connect(**settings):
        overrides = {**tree.settings, "driver": settings}
        drivers.append(IioImu(build(overrides).driver, time.time_ns))
        assert drivers[-1].read(0) == []
        return drivers[-1]

    yield connect
    for driver in drivers:
        driver.close()


@pytest.mark.parametrize(
    ("kind", "stored", "expected"),
    [
        ("le:s12/16>>4", b"\xff\xff", -1),
        ("le:s12/16>>4", b"\xfa\x7f", 2047),
        ("be:u10/16>>2", b"\xff\xfc", 1023),
        ("be:s20/32>>0", b"\xab\xc8\x00\x00", -(2**19)),
        ("le:s8/8", b"\x80", -128),
        ("le:s64/64>>0", struct.pack("<q", 1_700_000_000_123_456_789), 1_700_000_000_123_456_789),
        ("be:f32/32>>0", struct.pack(">f", -1.5), -1.5),
    ],
)
def test_an_element_is_shifted_masked_and_signed(kind, stored, expected):
    assert Scans({"x": Element.parse(kind)}).feed(stored)["x"].tolist() == [expected]


@pytest.mark.parametrize(
    ("kinds", "layout"),
    [
        (["be:u16/16>>0", "be:u32/32>>0", "be:u32/32>>0", "be:u64/64>>0"], ">H2xII4xQ"),
        (["le:u32/32>>0", "le:u8/8>>0"], "<IB3x"),
        (["le:u8/8>>0", "le:u16/16X4>>0", "le:u16/16>>0"], "<B7xH6xH6x"),
    ],
)
def test_scans_are_naturally_aligned_and_may_be_cut_anywhere(kinds, layout):
    scans = Scans({str(n): Element.parse(kind) for n, kind in enumerate(kinds)})
    data = struct.pack(layout, *range(1, len(kinds) + 1)) * 2
    assert len(scans.feed(data[:3])["0"]) == 0
    assert [each.tolist() for each in scans.feed(data[3:]).values()] == [
        [n + 1] * 2 for n in range(len(kinds))
    ]


@pytest.mark.parametrize("merged", [False, True])
def test_a_nine_axis_chip(tree, connect, merged):
    attributes = {
        "in_accel_scale": 0.01,
        "in_accel_z_offset": 100,
        "in_anglvel_scale": 0.001,
        "in_anglvel_y_scale": 0.002,
        "in_magn_scale": 0.005,
        "in_mount_matrix": "0, -1, 0; 1, 0, 0; 0, 0, 1",
        "in_magn_mount_matrix": "0, 1, 0; 1, 0, 0; 0, 0, -1",
        "current_timestamp_clock": "monotonic",
        "sampling_frequency": 50,
        "trigger/current_trigger": "",
    }
    channels = {**SIX, **axes("magn", "le:s16/16>>0"), **STAMP}
    folder = tree.add("mpu", channels, attributes, merged=merged)
    tree.put(tree.sysfs, {"trigger0/name": "mpu-dev1", "trigger1/name": "mpu-dev0"})
    driver = connect(rate=200)
    enable = folder / ("buffer0" if merged else "buffer") / "enable"
    assert enable.read_text() == "1\n"
    assert (folder / "sampling_frequency").read_text() == "200\n"
    assert (folder / "trigger/current_trigger").read_text() == "mpu-dev0\n"

    taken, expected = time.monotonic_ns() - 10**9, time.time_ns() - 10**9
    for step in (0, 5_000_000):
        readings = struct.pack(">6h", 10, -20, 881, 1000, 500, -30)
        tree.write(0, readings + struct.pack("<3h6xq", 40, 20, 80, taken + step))
    imu, field = driver.read(1)
    assert_allclose(imu.field("linear_acceleration"), [[0.2, 0.1, 9.81]] * 2)
    assert_allclose(imu.field("angular_velocity"), [[-1, 1, -0.03]] * 2)
    assert_allclose(field.field("magnetic_field"), [[10e-6, 20e-6, -40e-6]] * 2)
    assert (imu.frame_id, imu.field("orientation_covariance")[0, 0]) == ("imu_link", -1)
    assert np.diff(imu.stamp_ns) == 5_000_000
    assert abs(imu.stamp_ns[0] - expected) < 0.3e9
    driver.close()
    assert enable.read_text() == "0\n"


def test_a_chip_that_is_one_device_for_each_sensor(tree, connect):
    tree.add("lid_accel", {**axes("accel", "le:s16/16>>0"), **STAMP}, chip="lid")
    tree.add("lsm_gyro", {**axes("anglvel", "le:s16/16>>0"), **STAMP})
    tree.add("lsm_accel", {**axes("accel", "le:s16/16>>0"), **STAMP})
    driver, now = connect(), time.time_ns()
    tree.write(2, struct.pack("<3h2xq", 0, 0, 8, now) + struct.pack("<3h2xq", 4, 0, 12, now + 4000))
    for later in (1000, 9000, 10**9):
        tree.write(1, struct.pack("<3h2xq", 1, 2, 3, now + later))
    (imu,) = driver.read(1)
    assert_allclose(imu.field("linear_acceleration"), [[1, 0, 9], [4, 0, 12]])
    assert (driver.samples, driver.dropped) == (2, 1)


def test_with_no_timestamps_the_stamps_still_rise(tree, connect):
    tree.add("first", SIX)
    tree.add("second", SIX, {"label": "body"})
    driver, stamps = connect(devices=["body"]), []
    for _ in range(3):
        tree.write(1, bytes(12 * 4))
        stamps += driver.read(1)[0].stamp_ns.tolist()
    assert len(stamps) == 12 and (np.diff(stamps) > 0).all() and stamps[-1] <= time.time_ns()


@pytest.mark.parametrize(
    ("attributes", "settings", "message"),
    [
        (
            {},
            {"devices": ["other"]},
            "named `other`. Set `driver.devices`. These have buffers for: mpu",
        ),
        ({}, {"rate": 100}, "rate cannot be set"),
        ({"trigger/current_trigger": ""}, {"trigger": "timer"}, "no trigger is named `timer`"),
        ({"mount_matrix": "0, 0, 0; 0, 0, 0; 0, 0, 0"}, {}, "not a mount matrix"),
        ({"scan_elements/in_accel_x_type": "le:s16/8"}, {}, "not a scan type"),
    ],
)
def test_what_is_wrong_is_named(tree, connect, attributes, settings, message):
    tree.add("mpu", SIX, attributes)
    assert message in str(connect(**settings).fault)


def test_a_device_is_awaited_and_its_silence_is_reported(tree, connect):
    driver = connect()
    assert "kernel driver" in driver.fault.fix
    tree.add("mpu", SIX)
    driver.patience = 0
    while not driver.connections:
        driver.read(0.05)
    assert driver.fault.code == "device_silent"
    tree.write(0, bytes(12))
    assert driver.read(1) and driver.fault is None


@pytest.fixture
def kernel(monkeypatch):
    """Refuses what Linux does: a buffer with no trigger, and another's trigger for an MPU."""
    write = iio_device._write

    def checked(path, value):
        device = path.parent.parent
        trigger = device / "trigger/current_trigger"
        idle = trigger.exists() and not trigger.read_text().strip()
        foreign = path == trigger and "mpu" in (device / "name").read_text() and "mpu" not in value
        if foreign or (idle and (path.name, value) == ("enable", 1)):
            raise OSError(errno.EINVAL, "Invalid argument", str(path))
        write(path, value)

    monkeypatch.setattr(iio_device, "_write", checked)


@pytest.mark.parametrize("current", ["", "bmg-any-motion-dev0"])
def test_the_trigger_for_new_data_is_taken_and_not_the_one_for_motion(tree, connect, current):
    folder = tree.add("bmg", SIX, {"trigger/current_trigger": current})
    tree.put(tree.sysfs, {"trigger0/name": "bmg-any-motion-dev0", "trigger1/name": "bmg-dev0"})
    connect()
    assert (folder / "trigger/current_trigger").read_text() == "bmg-dev0\n"


@pytest.mark.parametrize(
    ("triggers", "asked", "cause", "cure"),
    [
        (["timer"], "", "has no trigger", "Wire the chip's interrupt pin"),
        (["timer"], "timer", "refuses the trigger `timer`", "Wire the chip's interrupt pin"),
        (["timer", "mpu-dev0"], "timer", "refuses the trigger `timer`", "its own, `mpu-dev0`"),
    ],
)
def test_a_chip_that_takes_no_timer(tree, connect, kernel, triggers, asked, cause, cure):
    tree.add("mpu", SIX, {"trigger/current_trigger": ""})
    tree.put(tree.sysfs, {f"trigger{n}/name": name for n, name in enumerate(triggers)})
    fault = connect(trigger=asked).fault
    assert cause in fault.message and cure in fault.fix


def test_a_compass_that_cannot_be_opened_does_not_stop_the_gyro(tree, connect, kernel):
    tree.add("lsm", SIX)
    tree.add("compass", axes("magn", "le:s16/16>>0"), {"trigger/current_trigger": ""})
    driver = connect()
    tree.write(0, bytes(12))
    assert [block.kind for block in driver.read(1)] == ["Imu"]
    assert (driver.fault.code, driver.fault.level) == ("magnetometer_unavailable", "warning")
    assert "compass (iio:device1) has no trigger" in driver.fault.message


@pytest.mark.parametrize(("scale", "code"), [(1, "magnetometer_strong"), (0.1, None)])
def test_a_field_far_stronger_than_the_earths_is_named_with_a_cure(tree, connect, scale, code):
    tree.add("bno055", {**SIX, **axes("magn", "be:s16/16>>0")}, {"in_magn_scale": 1 / 160})
    driver = connect(magnetometer_scale=scale)
    tree.write(0, bytes(12) + struct.pack(">3h", 0, 0, 768))
    assert_allclose(driver.read(1)[1].field("magnetic_field"), [[0, 0, 480e-6 * scale]])
    assert (driver.fault and driver.fault.code) == code
