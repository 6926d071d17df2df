"""The simulator, the estimator and the controller together: `demo`, goals, gains and failure."""

import json
import os
import re
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.graph import Probe, Process, need_ros
from support.live import links_of, pose_of, stamp_of

need_ros()

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from tf2_msgs.msg import TFMessage

from inertial_nav.recordings import open_recording
from inertial_nav.resources import config_directory
from inertial_nav.samples import SECOND
from inertial_nav.settings.loader import load


def demo(*words, **options):
    return Process(sys.executable, "-m", "inertial_nav", "demo", *words, **options)


def test_the_demo_flies_and_reports_and_another_process_sees_it(tmp_path):
    with Probe("/") as probe, demo("-o", tmp_path, "--duration", 10) as run:
        tf, odometry = probe.listen("/tf", TFMessage), probe.listen("odometry/filtered", Odometry)
        probe.until(lambda: odometry and pose_of(odometry[-1])[2] > 0.5, run)
        assert links_of(tf) >= {("map", "odom"), ("odom", "base_link")}
        assert run.wait() == 0
        assert "The goal is met" in run.log and "Traceback" not in run.log
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["goal"]["met"] and summary["errors"]["position_rms"] < 0.03
    assert {"report.html", "truth.tum", "trajectory.tum"} <= set(summary["files"])


def test_a_mechanism_runs_through_the_same_nodes(tmp_path):
    with Probe("/") as probe, demo("cart_pole", "-o", tmp_path, "--duration", 3) as run:
        tf, joints = (
            probe.listen("/tf", TFMessage),
            probe.listen("joint_states/filtered", JointState),
        )
        probe.until(lambda: joints and ("map", "odom") in links_of(tf), run)
        assert run.wait() == 0
    true, estimated = (
        np.genfromtxt(tmp_path / name, delimiter=",", names=True)[-1]
        for name in ("joints.csv", "estimated_joints.csv")
    )
    for name in joints[-1].name:
        assert abs(true[name]) < 0.3 and estimated[name] == pytest.approx(true[name], abs=0.05)


def test_lockstep_does_not_wait_for_commands_to_a_mechanism_that_takes_none(tmp_path):
    with demo("pendulum", "-o", tmp_path, "--duration", 1) as run:
        assert run.wait() == 0
        assert "waits for the estimator" not in run.log


def test_a_demo_whose_recorder_connects_late_has_the_whole_run(tmp_path):
    with demo("ball_and_beam", "-o", tmp_path, "--duration", 1) as run, Probe("/") as probe:
        children = Path(f"/proc/{run.pid}/task/{run.pid}/children")
        truth, health = probe.listen("ground_truth", Odometry), probe.diagnostics()
        probe.until(lambda: len(children.read_text().split()) == 3, run)
        os.kill(run.pid, signal.SIGSTOP)  # the recorder's process, but not the nodes'
        try:
            probe.until(lambda: truth or "lockstep_waiting _roll_call" in health, run)
        finally:
            os.kill(run.pid, signal.SIGCONT)
        assert not truth
        assert run.wait() == 0
    true, estimated = (
        np.loadtxt(tmp_path / name, delimiter=",", skiprows=1, usecols=0)
        for name in ("joints.csv", "estimated_joints.csv")
    )
    assert true == pytest.approx(np.arange(101) / 100)
    assert estimated[0] < 0.1 and estimated[-1] > 0.9
    assert open_recording(tmp_path / "bag").counts["/imu/data_raw"] == 100


def test_a_demo_that_is_ended_leaves_no_node_and_no_result(tmp_path):
    environment = {key: value for key, value in os.environ.items() if key != "ROS_DOMAIN_ID"}
    with demo("-o", tmp_path / "out", env=environment) as run, Probe() as probe:
        children = Path(f"/proc/{run.pid}/task/{run.pid}/children")
        probe.until(lambda: "To watch" in run.log and len(children.read_text().split()) == 3, run)
        nodes = children.read_text().split()
        assert re.search(r"LOCALHOST.*ROS_DOMAIN_ID=[1-9]", run.log)
        assert run.stop(signal.SIGTERM) == 130
        assert not any(Path("/proc", pid).exists() for pid in nodes)
        assert "Traceback" not in run.log and not (tmp_path / "out").exists()


def test_goals_gains_the_rviz_topics_and_the_loss_of_the_estimator():
    common = {"config": "quadrotor", "use_sim_time": True}
    with (
        Probe() as probe,
        probe.start(
            "simulator_node", playback__lockstep=True, playback__speed=2, **common
        ) as world,
        probe.start("controller_node", **common) as controller,
    ):
        truth, health = probe.listen("ground_truth", Odometry, 1), probe.diagnostics()
        actuators = probe.listen("actuators", Float64MultiArray, 1)
        goals = probe.publisher("goal_pose", PoseStamped)
        probe.until(lambda: "control" in health, world, controller)
        assert not actuators and health["control"].level == DiagnosticStatus.WARN

        with probe.start("estimator_node", **common) as estimator:
            nodes = world, controller, estimator
            probe.until(lambda: truth and pose_of(truth[-1])[2] > 0.5, *nodes)
            graph = probe.node
            for name in map(graph.resolve_topic_name, rviz_topics()):
                probe.until(
                    lambda: graph.count_publishers(name) or graph.count_subscribers(name),  # noqa: B023
                    *nodes,
                )

            def set_gain(value):
                change = Parameter("controller.position.bandwidth", value=value).to_parameter_msg()
                request = SetParameters.Request(parameters=[change])
                service = "controller_node/set_parameters"
                return probe.call(service, SetParameters, request, *nodes).results[0]

            assert set_gain(2).successful
            refusal = set_gain(-1.0)
            assert not refusal.successful and "bandwidth" in refusal.reason

            goal = PoseStamped()
            goal.header.frame_id, goal.pose.position.x, goal.pose.position.z = "camera", 1.0, 2.0
            goals.publish(goal)
            probe.until(lambda: "give it in `map`" in controller.log, *nodes)
            goal.header.frame_id = "map"
            goals.publish(goal)
            probe.until(lambda: health["control"].message == "Arrived", *nodes)
            assert pose_of(truth[-1])[:3] == pytest.approx([1.0, 0.0, 2.0], abs=0.15)

        probe.until(lambda: health["control"].level == DiagnosticStatus.ERROR, world, controller)
        safe = [load(["quadrotor"]).controller.safe_output[0]] * 4
        probe.until(lambda: list(actuators[-1].data) == safe, world, controller)
        assert (world.stop(signal.SIGTERM), controller.stop(signal.SIGINT)) == (0, 0)


def test_lockstep_waits_for_stalled_nodes_and_says_so():
    common = {"config": "quadrotor", "use_sim_time": True}
    with Probe() as probe, probe.start("estimator_node", **common) as estimator:
        truth = probe.listen("ground_truth", Odometry, 1)
        with (
            probe.start("controller_node", **common) as controller,
            probe.start("simulator_node", playback__lockstep=True, **common) as world,
        ):
            nodes = world, controller, estimator
            probe.until(lambda: "has started" in world.log or truth, *nodes)
            os.kill(estimator.pid, signal.SIGSTOP)
            os.kill(controller.pid, signal.SIGSTOP)
            probe.until(lambda: "waits for the estimator" in world.log and truth, *nodes)
            stalled_ns, until = stamp_of(truth[-1]), time.monotonic() + 1
            probe.until(lambda: time.monotonic() > until, *nodes)
            assert stamp_of(truth[-1]) - stalled_ns < 0.1 * SECOND
            os.kill(estimator.pid, signal.SIGCONT)
            os.kill(controller.pid, signal.SIGCONT)
            probe.until(lambda: pose_of(truth[-1])[2] > 0.5, *nodes)

            assert controller.stop() == 0
            probe.until(lambda: "runs on without waiting" in world.log, world)


def rviz_topics():
    layout = yaml.safe_load((config_directory() / "rviz" / "inertial_nav.rviz").read_text())
    manager = layout["Visualization Manager"]
    return [
        each["Topic"]["Value"] for each in manager["Displays"] + manager["Tools"] if "Topic" in each
    ]
