"""`controller_node` as a robot meets it: arming, `cmd_vel`, MAVROS and the estimate's integrity."""

import math
import os
import signal
import sys
import time

import numpy as np
import pytest
from support.graph import Probe, Process, need_ros
from support.live import pose_of

need_ros()

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Quaternion, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger

from inertial_nav.geometry import euler

#: The true base: quite unlike the defaults, which are all that the controller knows.
BASE = """
vehicle: {type: rover, mass: 8, inertia: [0.1, 0.1, 0.2], wheel_radius: 0.05, track: 0.3, lag: 0.15}
controller: {rate: 50.0}
playback: {lockstep: true, speed: 2.0}
simulator:
  wheel_scale: [1.01, 1.0]
  imu: {rate: 100.0}
  sensors:
    wheels: {type: odometry, topic: odom, rate: 25.0}
"""


def order(probe, name, *nodes):
    return probe.call(f"controller_node/{name}", Trigger, Trigger.Request(), *nodes)


def turned(yaw):
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


class Standing:
    """Another estimator, whose robot stands at the origin."""

    def __init__(self, probe):
        self._clock, self.velocity_variance = probe.node.get_clock(), 0.0
        self._publisher = probe.publisher("odometry/global", Odometry)

    def __call__(self):
        odometry = Odometry()
        odometry.header.stamp = self._clock.now().to_msg()
        odometry.twist.covariance[0] = self.velocity_variance
        self._publisher.publish(odometry)


def paced(probe, send):
    """Call `send` at 50 Hz while the probe waits."""
    return probe.node.create_timer(0.02, send)


def test_a_rover_with_wheels_and_an_imu_is_driven_to_a_goal_by_cmd_vel(tmp_path):
    (tmp_path / "base.yaml").write_text(BASE)
    told = {"vehicle__type": "rover", "controller__output": "twist", "controller__arming": "manual"}
    with (
        Probe() as probe,
        probe.start("simulator_node", config=tmp_path / "base.yaml", use_sim_time=True) as world,
        probe.start("estimator_node", use_sim_time=True, **told) as estimator,
        probe.start(
            "controller_node", "-r", "actuators:=unused", use_sim_time=True, **told
        ) as node,
    ):
        nodes, twists = (world, estimator, node), probe.listen("cmd_vel", Twist)
        truth, health = probe.listen("ground_truth", Odometry, 1), probe.diagnostics()
        wheels, goals = (
            probe.publisher("actuators", Float64MultiArray),
            probe.publisher("goal_pose", PoseStamped),
        )

        def roll(_):
            """The base's own controller. It answers each estimate, which keeps the lockstep."""
            v, w = (twists[-1].linear.x, twists[-1].angular.z) if twists else (0.0, 0.0)
            wheels.publish(Float64MultiArray(data=[(v - 0.15 * w) / 0.05, (v + 0.15 * w) / 0.05]))

        probe.node.create_subscription(Odometry, "odometry/global", roll, 10)
        probe.until(lambda: "control" in health and health["control"].message == "Disarmed", *nodes)
        assert not twists
        assert order(probe, "arm", *nodes).success

        goal = PoseStamped()
        goal.pose.position.x, goal.pose.position.y, goal.pose.orientation = 1.0, 1.5, turned(2.0)
        probe.until(goals.get_subscription_count, *nodes)
        goals.publish(goal)
        probe.until(lambda: twists and twists[-1].linear.x > 0.3, *nodes)
        probe.until(lambda: twists[-25:] == [Twist()] * 25, *nodes)
        probe.until(lambda: health["control"].message == "Arrived", *nodes)
        assert math.dist(pose_of(truth[-1])[:2], (1.0, 1.5)) < 0.1
        assert euler.from_quaternion(pose_of(truth[-1])[3:])[2] == pytest.approx(2.0, abs=0.1)


def test_a_base_is_stopped_by_its_own_estimators_word_by_a_covariance_and_at_the_end():
    told = {"vehicle__type": "rover", "controller__output": "twist_stamped"}
    with (
        Probe() as probe,
        probe.start(
            "controller_node", controller__arming="manual", controller__failsafe__time=600.0, **told
        ) as node,
    ):
        twists, health = probe.listen("cmd_vel", TwistStamped), probe.diagnostics()
        goals, reports = (
            probe.publisher("goal_pose", PoseStamped),
            probe.publisher("/diagnostics", DiagnosticArray),
        )
        refusal = order(probe, "arm", node)
        assert not refusal.success and "odometry/global" in refusal.message

        estimator = Standing(probe)
        paced(probe, estimator)
        probe.until(lambda: "control" in health and health["control"].message == "Disarmed", node)
        assert order(probe, "arm", node).success
        goal = PoseStamped()
        goal.pose.position.x = 5.0
        goals.publish(goal)

        def drives(expected):
            del twists[:]
            probe.until(
                lambda: [t.twist.linear.x > 0 for t in twists[-10:]] == [expected] * 10, node
            )

        def tell(integrity, teller=f"{probe.namespace}/probe"):
            line = DiagnosticStatus(name="x: integrity", message=integrity, hardware_id=teller)
            reports.publish(DiagnosticArray(status=[line]))

        drives(True)
        assert twists[-1].header.frame_id == "base_link" and twists[-1].header.stamp.sec
        tell("lost", "/another_robot/estimator_node")
        drives(True)
        assert "is lost" not in node.log
        tell("lost")
        drives(False)
        tell("degraded")
        drives(True)
        estimator.velocity_variance = 4.0
        drives(False)
        probe.until(lambda: "velocity_sigma" in health["control"].message, node)
        estimator.velocity_variance = 0.0
        drives(True)
        assert node.stop() == 0
        # One last message could be overtaken by the news that the node has gone.
        probe.until(lambda: [t.twist for t in twists[-2:]] == [Twist()] * 2)


#: A base that prints each speed that it is given.
LISTENER = """
import sys, rclpy
from geometry_msgs.msg import Twist
rclpy.init()
node = rclpy.create_node("base")
node.create_subscription(Twist, sys.argv[1], lambda twist: print(twist.linear.x, flush=True), 1)
rclpy.spin(node)
"""


@pytest.mark.parametrize("wakes", [True, False], ids=["for a while", "for good"])
def test_a_base_that_stalls_as_the_node_ends_is_stopped_or_else_that_is_said(wakes):
    told = {"vehicle__type": "rover", "controller__output": "twist"}
    with (
        Probe() as probe,
        probe.start("controller_node", controller__failsafe__time=600.0, **told) as node,
        Process(sys.executable, "-c", LISTENER, f"{probe.namespace}/cmd_vel") as base,
    ):
        goals, goal = probe.publisher("goal_pose", PoseStamped), PoseStamped()
        goal.pose.position.x = 5.0
        paced(probe, Standing(probe))
        probe.until(lambda: "0.0" in base.log and goals.get_subscription_count(), node, base)
        goals.publish(goal)
        probe.until(lambda: float(base.log.split()[-1]) > 0.3, node, base)

        os.kill(base.pid, signal.SIGSTOP)
        os.kill(node.pid, signal.SIGINT)
        if wakes:
            time.sleep(2.0)
        else:
            node.wait()
        os.kill(base.pid, signal.SIGCONT)
        assert node.wait() == 0
        assert ("has not acknowledged the last command on `cmd_vel`" in node.log) != wakes
        if wakes:
            probe.until(lambda: float(base.log.split()[-1]) == 0.0, base)


def test_mavros_is_given_an_attitude_in_the_autopilots_own_frame_and_a_thrust():
    target = pytest.importorskip("mavros_msgs.msg", reason="needs mavros_msgs").AttitudeTarget
    told = {"config": "quadrotor", "controller__output": "attitude", "controller__arming": "manual"}
    with Probe() as probe, probe.start("controller_node", **told) as node:
        setpoints, health = (
            probe.listen("mavros/setpoint_raw/attitude", target),
            probe.diagnostics(),
        )
        paced(probe, Standing(probe))
        probe.until(lambda: "mavros/imu/data" in order(probe, "arm", node).message, node)

        autopilot = probe.publisher("mavros/imu/data", Imu)
        paced(probe, lambda: autopilot.publish(Imu(orientation=turned(2.5))))
        probe.until(lambda: setpoints, node)
        assert setpoints[-1].thrust == 0.0
        assert order(probe, "arm", node).message == "Taking off"
        probe.until(lambda: setpoints[-1].thrust > 9.8 / 24, node)
        q = setpoints[-1].orientation
        angles = euler.from_quaternion(np.array([q.x, q.y, q.z, q.w]))
        assert angles == pytest.approx([0, 0, 2.5], abs=1e-3) and setpoints[-1].type_mask == 7

        assert order(probe, "land", node).message == "Landing"
        probe.until(
            lambda: health["control"].message == "Landed" and not setpoints[-1].thrust, node
        )
        assert order(probe, "arm", node).success
        assert order(probe, "disarm", node).message == "Disarmed"
