"""`robot.launch.py`, under ROS 2's own `launch`, with `simulator_node` as the robot."""

import os

import pytest
from support.graph import Probe, need_launch

LAUNCH_FILES = need_launch()

import launch_pytest
from geometry_msgs.msg import PoseStamped, TwistStamped
from launch.actions import IncludeLaunchDescription
from launch_pytest.actions import ReadyToTest
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger

from launch import LaunchDescription

NAMESPACE = f"/robot_{os.getpid()}"
ROBOT = """
vehicle: {type: rover}
controller: {output: twist_stamped, arming: auto}
simulator: {imu: {rate: 100.0}, sensors: {wheels: {type: odometry, topic: odom, rate: 25.0}}}
"""


@launch_pytest.fixture
def robot(tmp_path):
    (tmp_path / "robot.yaml").write_text(ROBOT)
    arguments = {
        "config": str(tmp_path / "robot.yaml"),
        "namespace": NAMESPACE,
        "cmd_vel": "base/cmd_vel",
    }
    file = IncludeLaunchDescription(
        str(LAUNCH_FILES / "robot.launch.py"), launch_arguments=arguments.items()
    )
    return LaunchDescription([file, ReadyToTest()])


@pytest.mark.launch(fixture=robot)
def test_nothing_moves_until_it_is_armed_whatever_the_file_says(tmp_path):
    with (
        Probe(NAMESPACE) as probe,
        probe.start("simulator_node", config=tmp_path / "robot.yaml") as world,
    ):
        twists, goals = (
            probe.listen("base/cmd_vel", TwistStamped),
            probe.publisher("goal_pose", PoseStamped),
        )
        references = probe.listen("reference", Odometry)
        probe.until(goals.get_subscription_count, world)
        goal = PoseStamped()
        goal.pose.position.x = 2.0
        goals.publish(goal)
        probe.until(lambda: len(references) > 100, world)
        assert not twists

        assert probe.call("controller_node/arm", Trigger, Trigger.Request(), world).success
        probe.until(lambda: twists and twists[-1].twist.linear.x > 0.5, world)
