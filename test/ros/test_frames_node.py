"""`estimator_node` on streams that take interpreting, and with faults that pass."""

import itertools
import time
from dataclasses import replace

import numpy as np
import pytest
from support.graph import Probe, need_ros
from support.live import Robot, pose_of, resting_imu, stamps, wheels

need_ros()

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from tf2_msgs.msg import TFMessage

from inertial_nav.ros.common.inbox import qos
from inertial_nav.samples import Messages

IMU = "imu/data_raw"
USUAL = {"config": "wheeled", "use_sim_time": True, "qos__reliable": True, "imu__topic": IMU}


class Run:
    """A node, and a robot whose time goes on by a tenth of a second at each step."""

    def __init__(self, probe, node, kinds):
        self._probe, self._node, self._tenths = probe, node, itertools.count()
        self._robot = Robot(probe, {IMU: "Imu", **kinds})
        self.estimates = probe.listen("odometry/global", Odometry)
        self._reports = probe.listen("/diagnostics", DiagnosticArray)
        self._robot.await_subscriber(node)

    def until(self, condition, *sources):
        def step():
            start = next(self._tenths) / 10
            self._robot.send(*(each(start, start + 0.1) for each in (resting_imu, *sources)))
            time.sleep(0.02)

        self._probe.until(lambda: self.estimates and condition(), self._node, meanwhile=step)

    @property
    def pose(self):
        return pose_of(self.estimates[-1])

    @property
    def placed(self):
        return self.estimates[-1].pose.covariance[0] < 1e5

    def reports(self, code):
        whole = [report for report in self._reports if len(report.status) > 1]
        return bool(whole) and any(f": {code} " in line.name for line in whole[-1].status)


def test_an_empty_twist_gives_way_to_its_pose():
    def odometry(*span):
        block = wheels(*span)
        block.field("position")[:, 0] = 0.5 * (block.stamp_ns - stamps(0, 1, 1)) / 1e9
        block.field("orientation")[:, 3] = 1
        return block

    with Probe() as probe, probe.start("estimator_node", **USUAL) as node:
        run = Run(probe, node, {"odom": "Odometry"})
        run.until(lambda: run.pose[0] > 4 and run.reports("twist_contradicts_pose"), odometry)
        assert run.estimates[-1].twist.twist.linear.x == pytest.approx(0.5, abs=0.05)
        assert node.log.count("velocity is empty") == 1


def test_a_bearing_from_two_antennas_gives_the_heading():
    def bearing(*span):
        half = np.radians(30) / 2
        q = [0, 0, np.sin(half), np.cos(half)]
        return Messages.of("heading", "QuaternionStamped", stamps(*span, 10), orientation=q)

    asked = {"sensors__heading__topic": "heading"}
    with Probe() as probe, probe.start("estimator_node", **USUAL, **asked) as node:
        run = Run(probe, node, {"heading": "QuaternionStamped"})
        run.until(lambda: len(run.estimates) > 20 and run.placed, bearing)
        assert np.degrees(2 * np.arctan(run.pose[5] / run.pose[6])) == pytest.approx(60, abs=1)


@pytest.mark.parametrize(("frame", "place"), [("map", [4, 3]), ("odom", [0, 0])])
def test_a_named_pose_is_awaited_and_then_read_by_its_frame(frame, place):
    def poses(*span):
        fields = {"position": [4, 3, 0], "orientation": [0, 0, 0, 1]}
        return Messages.of("vo", "PoseStamped", stamps(*span, 20), None, frame, **fields)

    asked = {"sensors__camera__type": "pose", "sensors__camera__topic": "vo"}
    with Probe() as probe, probe.start("estimator_node", **USUAL, **asked) as node:
        run = Run(probe, node, {"vo": "PoseStamped"})
        run.until(lambda: len(run.estimates) > 40)
        assert not run.placed
        run.until(lambda: run.placed, poses)
        count = len(run.estimates)
        run.until(lambda: len(run.estimates) > count + 20, poses)
        assert run.pose[:2] == pytest.approx(place, abs=0.1)
        assert ("sensors.camera.mode: absolute" in node.log) == (frame == "odom")


def test_a_missing_transform_leaves_the_diagnostics_once_it_has_come():
    def odometry(*span):
        return replace(wheels(*span), child_frame_id="axle")

    asked = {"sensors__odometry__topic": "odom"}
    with Probe() as probe, probe.start("estimator_node", **USUAL, **asked) as node:
        run = Run(probe, node, {"odom": "Odometry"})
        run.until(lambda: run.reports("transform_missing"), odometry)
        link = TransformStamped(child_frame_id="axle")
        link.header.frame_id = "base_link"
        fixed = probe.publisher("/tf_static", TFMessage, qos(1, latched=True))
        fixed.publish(TFMessage(transforms=[link]))
        run.until(lambda: not run.reports("transform_missing"), odometry)
        assert node.log.count("No transform joins") == 1
