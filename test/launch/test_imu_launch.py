"""`imu.launch.py`, under ROS 2's own `launch`, with a pseudo-terminal as the device."""

import os

import pytest
from support.devices import Terminal
from support.graph import Probe, need_launch

LAUNCH_FILES = need_launch()

import launch_pytest
from launch.actions import IncludeLaunchDescription
from launch_pytest.actions import ReadyToTest
from sensor_msgs.msg import Imu

from launch import LaunchDescription

NAMESPACE = f"/imu_{os.getpid()}"


@pytest.fixture
def terminal(tmp_path):
    with Terminal(tmp_path / "imu").plug() as terminal:
        yield terminal


@launch_pytest.fixture
def driver(terminal, tmp_path):
    config = tmp_path / "imu.yaml"
    config.write_text(f"driver: {{type: serial, port: {terminal.link}, frame_id: chip}}")
    arguments = [("config", str(config)), ("namespace", NAMESPACE)]
    file = IncludeLaunchDescription(str(LAUNCH_FILES / "imu.launch.py"), launch_arguments=arguments)
    return LaunchDescription([file, ReadyToTest()])


@pytest.mark.launch(fixture=driver)
def test_the_driver_takes_its_config_and_namespace(terminal):
    with Probe(NAMESPACE) as probe:
        seen = probe.listen("imu/data_raw", Imu)
        probe.until(lambda: seen, meanwhile=lambda: terminal.write(b"0 0 9.8 0 0 0.5\n"))
    assert (seen[0].header.frame_id, seen[0].angular_velocity.z) == ("chip", 0.5)
