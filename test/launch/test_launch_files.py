"""The launch files, under ROS 2's own `launch`. They need the package built by colcon."""

import os
from pathlib import Path

import numpy as np
import pytest
from support.graph import Probe, need_launch
from support.live import Robot, links_of, pose_of, resting_imu, stamp_of, wheels

LAUNCH_FILES = need_launch()

import launch_pytest
from geometry_msgs.msg import PoseStamped
from launch.actions import IncludeLaunchDescription
from launch_pytest.actions import ReadyToTest
from nav_msgs.msg import Odometry
from tf2_msgs.msg import TFMessage

from inertial_nav.recordings import BagWriter
from launch import LaunchDescription


def including(name, **arguments):
    words = [(key, str(value)) for key, value in arguments.items()]
    file = IncludeLaunchDescription(str(LAUNCH_FILES / name), launch_arguments=words)
    return LaunchDescription([file, ReadyToTest()])


@pytest.fixture
def probe():
    with Probe(f"/launched_{os.getpid()}") as probe:
        yield probe


@launch_pytest.fixture
def simulation(probe):
    return including("sim.launch.py", scenario="quadrotor", namespace=probe.namespace, rviz=False)


@pytest.mark.launch(fixture=simulation)
def test_the_simulated_robot_arrives_at_a_goal(probe):
    truth, tf = probe.listen("ground_truth", Odometry, 1), probe.listen("/tf", TFMessage, 10)
    goals = probe.publisher("goal_pose", PoseStamped)
    probe.until(lambda: truth and pose_of(truth[-1])[2] > 1.0 and goals.get_subscription_count())
    goal = PoseStamped()
    goal.header.frame_id, goal.pose.position.x, goal.pose.position.y = "map", -2.0, 3.0
    goals.publish(goal)

    def arrived():
        speed = truth[-1].twist.twist.linear
        near = np.linalg.norm(pose_of(truth[-1])[:2] - [-2.0, 3.0]) < 0.05
        return near and np.linalg.norm([speed.x, speed.y, speed.z]) < 0.05

    probe.until(arrived)
    assert pose_of(truth[-1])[2] > 0.9  # RViz's goals, at height 0, keep the height
    assert links_of(tf) >= {("map", "odom"), ("odom", "base_link"), ("map", "ground_truth")}


@launch_pytest.fixture
def estimator(probe, tmp_path):
    Path(file := tmp_path / "robot.yaml").write_text("frames: {base: body}\nqos: {reliable: true}")
    return including("estimator.launch.py", config=f"wheeled,{file}", namespace=probe.namespace)


@pytest.mark.launch(fixture=estimator)
def test_the_estimator_takes_its_config_and_namespace(probe):
    robot, odometry = (
        Robot(probe, {"imu/data_raw": "Imu"}),
        probe.listen("odometry/filtered", Odometry),
    )
    robot.await_subscriber(clock=False)
    robot.send(resting_imu(0, 3, frame="body"), clock=False)
    assert probe.until(lambda: odometry)[-1].child_frame_id == "body"


@launch_pytest.fixture
def replay(probe, tmp_path):
    with BagWriter(tmp_path / "bag") as bag:
        bag.write([resting_imu(0, 4), wheels(0, 4, speed=0.5)])
    arguments = {"recording": tmp_path / "bag", "config": "wheeled", "speed": 2}
    return including("replay.launch.py", namespace=probe.namespace, **arguments)


@pytest.mark.launch(fixture=replay)
def test_a_recording_is_played_to_the_estimator(probe):
    odometry, end = probe.listen("odometry/filtered", Odometry), resting_imu(0, 4).stamp_ns[-5]
    probe.until(lambda: odometry and stamp_of(odometry[-1]) >= end)
    assert 1.5 < pose_of(odometry[-1])[0] < 2.1
