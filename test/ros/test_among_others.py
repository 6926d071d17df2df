"""`estimator_node` on a robot's graph: others' topics and transforms, and Nav2's services."""

import itertools
import math
import time

import numpy as np
import pytest
from support.graph import Probe, need_ros
from support.live import Robot, links_of, pose_of, resting_imu, stamp_of, stamps, values_of, wheels

need_ros()

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import (
    AccelWithCovarianceStamped,
    Point,
    PoseWithCovarianceStamped,
    TransformStamped,
)
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from inertial_nav.ros.common.inbox import qos
from inertial_nav.samples import Messages

IMU = "imu/data_raw"
USUAL = {"config": "wheeled", "qos__reliable": True, "output__coast": 0}


def transforms(*links):
    message = TFMessage()
    for parent, child, height in links:
        message.transforms.append(link := TransformStamped(child_frame_id=child))
        link.header.frame_id, link.transform.translation.z = parent, height
    return message


def feeding(robot, *sources):
    """A function that sends the next twentieth of a second of each source."""
    steps = itertools.count()

    def feed():
        start = next(steps) / 20
        robot.send(*(source(start, start + 0.05) for source in sources), clock=False)
        time.sleep(0.02)

    return feed


def poses(topic, frame):
    fields = {"position": [4, 3, 0], "orientation": [0, 0, 0, 1]}
    return lambda *span: Messages.of(topic, "PoseStamped", stamps(*span, 20), None, frame, **fields)


def test_only_the_robots_own_streams_are_fused():
    kinds = {IMU: "Imu", "odom": "Odometry", "pose": "PoseStamped", "camera/pose": "PoseStamped"}
    with Probe() as probe, probe.start("estimator_node", **USUAL) as node:
        Robot(probe, {"dock_pose": "PoseStamped", "camera/imu": "Imu"})
        probe.until(lambda: "dock_pose: Left out" in node.log, node)
        robot, health = Robot(probe, kinds), probe.diagnostics()
        in_map = probe.listen("odometry/global", Odometry)
        placing = probe.publisher("set_pose", PoseWithCovarianceStamped)
        probe.until(placing.get_subscription_count, node)
        start = PoseWithCovarianceStamped()
        start.pose.pose.position.x = -7.0
        placing.publish(start)
        seen, own = poses("pose", "camera_optical_frame"), poses("camera/pose", "odom")
        feed = feeding(robot, resting_imu, wheels, seen, own)
        probe.until(lambda: "pose" in health and in_map, node, meanwhile=feed)
        probe.until(lambda: int(values_of(health["pose"])["fused"]) > 5, node, meanwhile=feed)
        read = {name: values_of(health[name])["topic"] for name in ("imu", "odometry", "pose")}
        assert read == {"imu": IMU, "odometry": "odom", "pose": "camera/pose"}
        assert pose_of(in_map[-1])[:2] == pytest.approx([-7, 0], abs=0.1)
        assert " pose: Left out" in node.log and "only the motion" in node.log


def test_tf_stays_one_tree_and_a_conflict_that_ends_is_no_longer_reported():
    with Probe() as probe, probe.start("estimator_node", **USUAL) as node:
        fixed = probe.publisher("/tf_static", TFMessage, qos(1, latched=True))
        fixed.publish(transforms(("base_footprint", "base_link", 0.2), ("map", "odom", 0.0)))
        probe.until(lambda: "leaves it out" in node.log, node)
        tf, odometry = probe.listen("/tf", TFMessage), probe.listen("odometry/filtered", Odometry)
        reports = probe.listen("/diagnostics", DiagnosticArray)
        feed = feeding(Robot(probe, {IMU: "Imu"}), resting_imu)
        probe.until(lambda: tf and odometry, node, meanwhile=feed)
        assert links_of(tf) == {("odom", "base_footprint")}
        assert tf[0].transforms[0].transform.translation.z == pytest.approx(0.0, abs=0.02)
        assert pose_of(odometry[0])[2] == pytest.approx(0.2, abs=0.02)

        def complaints():
            whole = [each for each in reports if len(each.status) > 1]
            return [line.name for each in whole[-1:] for line in each.status if "tf_" in line.name]

        driver = probe.publisher("/tf", TFMessage)

        def contest():
            driver.publish(transforms(("odom", "base_footprint", 0.0)))
            feed()

        probe.until(lambda: "tf_conflict" in str(complaints()), node, meanwhile=contest)
        probe.until(lambda: "tf_conflict" not in str(complaints()), node, meanwhile=feed)
        assert "tf_yielded" in str(complaints())


def test_gps_waypoints_are_converted_once_there_is_an_origin():
    services = pytest.importorskip("robot_localization.srv")
    home, radius = (48.0, 11.0, 2000.0), 6_370_736 + 2000  # of the meridian, there

    def fixes(*span):
        fields = {"geodetic": home, "position_covariance": np.eye(3).ravel()}
        stamp_ns = stamps(*span, 20)
        return Messages.of("fix", "NavSatFix", stamp_ns, position_covariance_type=2, **fields)

    with (
        Probe() as probe,
        probe.start("estimator_node", output__world_frame="map", **USUAL) as node,
    ):
        robot = Robot(probe, {IMU: "Imu", "fix": "NavSatFix"})
        odometry = probe.listen("odometry/filtered", Odometry)
        accelerations = probe.listen("accel/filtered", AccelWithCovarianceStamped)
        client = probe.node.create_client(services.FromLL, "fromLL")
        robot.await_subscriber(node, clock=False)
        assert not client.service_is_ready()
        feed = feeding(robot, resting_imu, fixes)
        probe.until(
            lambda: client.service_is_ready() and odometry and accelerations, node, meanwhile=feed
        )
        assert odometry[-1].header.frame_id == "map" and stamp_of(accelerations[-1])
        assert accelerations[-1].accel.accel.linear.z == pytest.approx(0.0, abs=0.1)

        def from_ll(latitude):
            request = services.FromLL.Request()
            request.ll_point.latitude, request.ll_point.longitude = latitude, home[1]
            return probe.call("fromLL", services.FromLL, request, node).map_point

        point = from_ll(48.01)  # with no altitude, as waypoints are
        assert (point.x, point.y) == pytest.approx((0, math.radians(0.01) * radius), abs=0.02)
        assert math.isnan(from_ll(120.0).x)
        request = services.ToLL.Request(map_point=Point(x=point.x, y=point.y, z=point.z))
        place = probe.call("toLL", services.ToLL, request, node).ll_point
        assert (place.latitude, place.longitude) == pytest.approx((48.01, 11.0), abs=1e-8)

        assert probe.call("estimator_node/reset", Trigger, Trigger.Request(), node).success
        probe.until(lambda: not client.service_is_ready(), node)
        probe.until(client.service_is_ready, node, meanwhile=feed)
