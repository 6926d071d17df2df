"""`TwistStamped`: read as a twist of unknown covariance, but never a command unasked."""

import numpy as np
import pytest
from support.bags import write_peer_bag
from support.live import resting_imu, stamps

from inertial_nav.cli.main import main
from inertial_nav.samples import Messages
from inertial_nav.settings.loader import load
from inertial_nav.settings.streams import choose

COMMANDS = [
    *("/cmd_vel", "/cmd_vel_smoothed", "/diff_drive_controller/cmd_vel_out", "/joy_vel"),
    *("/servo_node/delta_twist_cmds", "/wheel_cmdvel", "/teleop/twist", "/wheels/setpoint"),
]


def chosen(topics, overrides=None):
    offer = {"/imu": "Imu"} | dict.fromkeys(topics, "TwistStamped")
    settings, _ = choose(load(["wheeled"], overrides), offer)
    return {name: sensor.topic for name, sensor in settings.sensors.items() if sensor.topic}


@pytest.mark.parametrize("overrides", [None, {"sensors.odometry.type": "odometry"}])
def test_a_command_is_never_taken_unasked(overrides):
    assert chosen(COMMANDS, overrides) == {}


def test_a_sensors_twist_is_taken_and_any_other_on_request():
    sensors = {"odometry": "/wheel/twist", "body_velocity": "/dvl/vel", "gnss_velocity": "/gps/vel"}
    assert chosen([*COMMANDS, *sensors.values()]) == sensors
    assert chosen(COMMANDS, {"sensors.odometry.topic": "/cmd_vel"}) == {"odometry": "/cmd_vel"}


def test_it_replays_as_a_twist_with_a_covariance_of_zeros_does(tmp_path):
    tracks = []
    for kind in ("TwistStamped", "TwistWithCovarianceStamped"):
        when = stamps(0, 3, 20) + 1
        wheels = Messages.of("/wheel/twist", kind, when, frame_id="base_link", linear=[0.5, 0, 0])
        bag = write_peer_bag(tmp_path / kind, [resting_imu(0, 3, topic="/imu"), wheels])
        assert main(["replay", str(bag), "-c", "wheeled", "-o", f"{bag}.out", "--no-report"]) == 0
        tracks.append(np.loadtxt(f"{bag}.out/trajectory.tum"))
    np.testing.assert_array_equal(*tracks)
    assert tracks[0][-1, 1] > 1
