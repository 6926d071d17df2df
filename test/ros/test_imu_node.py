"""`imu_node` as a process, on a pseudo-terminal and on a made-up sysfs tree."""

import signal
import struct

import pytest
from support.devices import IioTree, Terminal, axes
from support.graph import Probe, need_ros

need_ros()

from sensor_msgs.msg import Imu, MagneticField


def test_serial_lines_are_published_across_an_unplugging(tmp_path):
    settings = {
        "driver__type": "serial",
        "driver__port": tmp_path / "imu",
        "driver__columns": ["ax", "ay", "az", "gx", "gy", "gz", "mx", "my", "mz"],
        "driver__accelerometer_units": "g",
    }
    with (
        Terminal(tmp_path / "imu").plug() as terminal,
        Probe() as probe,
        probe.start("imu_node", **settings) as node,
    ):
        seen, fields = probe.listen("imu/data_raw", Imu), probe.listen("imu/mag", MagneticField)
        lines = probe.diagnostics()
        probe.until(
            lambda: seen and fields,
            node,
            meanwhile=lambda: terminal.write(b"0,0,1,0,0,1,20,0,-40\n"),
        )
        assert seen[0].linear_acceleration.z == pytest.approx(9.80665)
        assert seen[0].header.frame_id == "imu_link"
        assert abs(seen[-1].header.stamp.sec - probe.node.get_clock().now().to_msg().sec) < 60
        assert fields[0].magnetic_field.z == pytest.approx(-40e-6)

        terminal.unplug()
        probe.until(lambda: "device" in lines and "Cannot read" in lines["device"].message, node)
        terminal.plug()
        probe.until(
            lambda: seen[-1].angular_velocity.z == 2,
            node,
            meanwhile=lambda: terminal.write(b"0,0,1,0,0,2,20,0,-40\n"),
        )
        assert node.stop() == 0
        assert "Check the cable" in node.log and "Traceback" not in node.log


def test_an_iio_buffer_is_published_and_turned_off_at_the_end(tmp_path):
    with IioTree(tmp_path) as tree, Probe() as probe:
        channels = {**axes("accel", "le:s16/16>>0"), **axes("anglvel", "le:s16/16>>0")}
        enable = tree.add("bmi", channels, {"in_accel_scale": 0.01}) / "buffer" / "enable"
        with probe.start("imu_node", driver__sysfs=tree.sysfs, driver__dev=tree.dev) as node:
            seen = probe.listen("imu/data_raw", Imu)
            probe.until(lambda: enable.read_text() == "1\n", node)
            scan = struct.pack("<6h", 0, 0, 981, 1, 2, 3)
            probe.until(lambda: seen, node, meanwhile=lambda: tree.write(0, scan))
            assert seen[0].linear_acceleration.z == pytest.approx(9.81)
            assert node.stop(signal.SIGTERM) == 0
        assert enable.read_text() == "0\n"
