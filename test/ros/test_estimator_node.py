"""`estimator_node` as other nodes see it. Most tests own the clock, so load changes nothing."""

import itertools
import re
import signal
import time

import numpy as np
import pytest
from support.graph import Probe, need_ros
from support.live import EPOCH, Robot, links_of, pose_of, resting_imu, stamp_of, values_of, wheels

need_ros()

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from inertial_nav.geometry import euler
from inertial_nav.samples import SECOND, Messages

IMU = "imu/data_raw"


class Bench:
    """The node under a test's clock, with an IMU and wheels that it has to find by itself."""

    def __init__(self, probe, node):
        self.probe, self.node = probe, node
        self.robot = Robot(probe, {IMU: "Imu", "odom": "Odometry"})
        self.odometry = probe.listen("odometry/filtered", Odometry)
        self.health = probe.diagnostics()
        self.robot.await_subscriber(node)
        reports = probe.listen("/diagnostics", DiagnosticArray)
        self.until(lambda: reports and stamp_of(reports[-1]), lambda: self.robot.tick(EPOCH))
        # The first messages of a new connection may be lost, and a topic on trial needs one.
        tenths = ((k / 10, (k + 1) / 10) for k in itertools.count())

        def stream():
            span = next(tenths)
            self.robot.send(resting_imu(*span), wheels(*span))
            time.sleep(0.02)

        self.until(lambda: self.odometry and "odometry" in self.health, stream)
        last = resting_imu(*next(tenths))
        self.robot.send(last)
        self.until(lambda: stamp_of(self.odometry[-1]) == last.stamp_ns[-1])

    def until(self, condition, meanwhile=None):
        return self.probe.until(condition, self.node, meanwhile=meanwhile)

    def reset(self):
        assert self.probe.call(
            "estimator_node/reset", Trigger, Trigger.Request(), self.node
        ).success

    def drive(self, start, end, speed=0.0, turn=0.0, with_wheels=True):
        aids = [wheels(start, end, speed=speed, turn=turn)] if with_wheels else []
        return self.send(resting_imu(start, end, turn=turn), *aids)

    def send(self, imu, *aids):
        """Return the estimate at the last sample. A burst would overflow the middleware's buffers,
        so each half second waits for the one before."""
        for first in range(0, len(imu), 50):
            piece = imu.take(slice(first, first + 50))
            begin, end = piece.stamp_ns[[0, -1]]
            inside = [aid.take((aid.stamp_ns >= begin) & (aid.stamp_ns < end)) for aid in aids]
            self.robot.send(piece, *inside)
            self.until(lambda: self.odometry and stamp_of(self.odometry[-1]) == end)  # noqa: B023
        return self.odometry[-1]


@pytest.fixture(scope="module")
def used_bench():
    settings = {"use_sim_time": True, "qos__reliable": True, "output__rate": 200}
    with Probe() as probe, probe.start("estimator_node", config="wheeled", **settings) as node:
        yield Bench(probe, node)
        assert node.stop(signal.SIGTERM) == 0
        assert "Traceback" not in node.log


@pytest.fixture
def bench(used_bench):
    used_bench.reset()
    used_bench.until(lambda: used_bench.health["estimate"].message == "Not started")
    used_bench.odometry.clear()
    return used_bench


def test_what_nav2_needs_set_pose_and_reset(bench):
    probe = bench.probe
    tf, in_map = probe.listen("/tf", TFMessage), probe.listen("odometry/global", Odometry)
    set_pose = probe.publisher("set_pose", PoseWithCovarianceStamped)
    bench.until(set_pose.get_subscription_count)
    last = bench.drive(0, 4, speed=0.5)
    assert (last.header.frame_id, last.child_frame_id) == ("odom", "base_link")
    assert last.twist.twist.linear.x == pytest.approx(0.5, abs=0.03)
    assert 1.5 < last.pose.pose.position.x < 2.1
    bench.until(lambda: tf and stamp_of(tf[-1].transforms[0]) == stamp_of(last))
    assert links_of(tf) == {("map", "odom"), ("odom", "base_link")}
    assert tf[-1].transforms[1].transform.translation.x == last.pose.pose.position.x
    bench.until(lambda: "odometry" in bench.health)
    bench.until(lambda: int(values_of(bench.health["odometry"])["fused"]) > 0)

    seconds = itertools.count(40)

    def drive_on():
        start = next(seconds) / 10
        bench.drive(start, start + 0.1, speed=0.5)

    for frame, x, seen in (("map", 100.0, in_map), ("odom", -100.0, bench.odometry)):
        wanted = PoseWithCovarianceStamped()
        wanted.header.frame_id, wanted.pose.pose.position.x = frame, x
        set_pose.publish(wanted)
        bench.until(lambda: seen and abs(pose_of(seen[-1])[0] - x) < 1, drive_on)  # noqa: B023
        assert frame == "odom" or abs(pose_of(bench.odometry[-1])[0]) < 50

    bench.reset()
    start = next(seconds) / 10
    assert 0.3 < bench.drive(start, start + 2, speed=0.5).pose.pose.position.x < 1.1


def test_a_second_pass_equals_the_first_and_a_late_message_resets_nothing(bench):
    first = bench.drive(0, 4, speed=0.2, turn=0.3)
    second = bench.drive(0, 4, speed=0.2, turn=0.3)
    assert euler.from_quaternion(pose_of(first)[3:])[2] > 0.9
    assert pose_of(second) == pytest.approx(pose_of(first), abs=1e-3)

    bench.robot.send(resting_imu(3.97, 3.98, turn=0.3), clock=False)
    count = len(bench.odometry)
    after = bench.drive(4, 4.1, speed=0.2, turn=0.3)
    assert pose_of(after) == pytest.approx(pose_of(second), abs=0.05)
    assert (np.diff([stamp_of(each) for each in bench.odometry[count - 1 :]]) > 0).all()


def test_output_goes_on_through_the_silence_of_the_wheels_and_of_the_imu(bench):
    def variance(odometry):
        return odometry.twist.covariance[0]

    sure = bench.drive(0, 3, speed=0.5)
    unaided = bench.drive(3, 8, with_wheels=False)
    assert variance(unaided) > 2 * variance(sure)
    bench.until(lambda: values_of(bench.health["imu"])["fused"] == "800")
    assert bench.health["odometry"].level == DiagnosticStatus.STALE
    assert bench.health["imu"].level == DiagnosticStatus.OK

    bench.until(
        lambda: stamp_of(bench.odometry[-1]) > EPOCH + 10.5 * SECOND,
        lambda: bench.robot.tick(EPOCH + 12 * SECOND),
    )
    assert variance(bench.odometry[-1]) > variance(unaided)
    bench.until(lambda: bench.health["imu"].level == DiagnosticStatus.STALE)
    assert "No IMU message" in bench.health["estimate"].message

    assert variance(bench.drive(12, 15, speed=0.5)) < variance(unaided)
    assert (np.diff([stamp_of(each) for each in bench.odometry]) > 0).all()
    bench.until(lambda: bench.health["estimate"].level == DiagnosticStatus.OK)


def test_a_change_of_integrity_is_sent_at_once(bench):
    reports = bench.probe.listen("/diagnostics", DiagnosticArray)
    bench.drive(0, 3)
    bench.until(lambda: reports and len(reports[-1].status) > 2)
    assert bench.health["integrity"].message == "good"
    assert bench.health["integrity"].level == DiagnosticStatus.OK
    reports.clear()

    def lost():
        return [each for each in reports if "lost" in [line.message for line in each.status]]

    (line,) = bench.until(lost, lambda: bench.robot.tick(EPOCH + 60 * SECOND))[0].status
    assert line.name.endswith("integrity") and line.level == DiagnosticStatus.ERROR


def test_faults_in_the_data_reach_the_log_and_the_diagnostics(bench):
    for start in range(0, 20, 2):
        imu = resting_imu(start, start + 2, turn=np.degrees(0.3 * (start % 4 == 2)))
        imu.field("linear_acceleration")[:] /= 9.80665
        bench.send(imu, wheels(start, start + 2, turn=0.3 * (start % 4 == 2)))
    for code in ("accel_units", "gyro_units"):  # the estimator's, and the checker's
        status = bench.until(lambda: bench.health.get(f"{code} {IMU}"))  # noqa: B023
        assert status.level != DiagnosticStatus.OK
        assert bench.node.log.count(status.message) == 1


def test_a_best_effort_imu_under_a_remap_on_the_wall_clock_beside_a_localiser():
    with Probe() as probe, probe.start("estimator_node", "-r", f"{IMU}:=unit/out") as node:
        robot = Robot(probe, {"unit/out": "Imu"}, qos_profile_sensor_data)
        tf, rival = probe.listen("/tf", TFMessage), probe.publisher("/tf", TFMessage)
        odometry = probe.listen("odometry/filtered", Odometry)
        link = TransformStamped(child_frame_id="odom")
        link.header.frame_id = "other_map"

        def publish():
            now, values = time.time_ns(), resting_imu(0, 0.01).values
            robot.send(Messages("unit/out", "Imu", *np.array([[now], [now]]), values), clock=False)
            rival.publish(TFMessage(transforms=[link]))
            time.sleep(0.002)

        probe.until(lambda: odometry and "leaves it out" in node.log, node, meanwhile=publish)
        since = time.time_ns()

        def later():
            return [each for each in tf if stamp_of(each.transforms[0]) > since + SECOND // 10]

        assert links_of(probe.until(later, node, meanwhile=publish)) == {("odom", "base_link")}
        assert "too" not in re.findall(r"\w+", node.log)
        assert node.stop(signal.SIGINT) == 0


def test_the_log_says_what_is_awaited_and_the_parameters_what_is_in_force():
    named = {
        "imu__topic": "imu",
        "sensors__gnss__topic": "fix",
        "sensors__pose__topic": "where",
        "sensors__odometry__topic": "odom",
        "sensors__pressure__topic": "depth",
    }
    with (
        Probe() as probe,
        probe.start("estimator_node", use_sim_time=True, qos__reliable=True, **named) as node,
    ):
        robot = Robot(probe, {"gps/fix": "NavSatFix", "where": "Imu", "odom": "Odometry"})
        Robot(probe, {"imu": "Imu"}, qos_profile_sensor_data)
        probe.until(lambda: re.search("use_sim_time.*--clock", node.log), node)
        for said in (
            "/imu: .*best-effort.*qos.reliable",
            "/fix: .*nobody publishes.*/gps/fix",
            "/where: .*holds sensor_msgs/msg/Imu",
            "/odom: .*announces them, but none has come",
            "/depth: .*nobody publishes.*ROS_DOMAIN_ID",
        ):
            probe.until(
                lambda: re.search(said, node.log),  # noqa: B023
                node,
                meanwhile=lambda: robot.tick(EPOCH),
            )

        def ask(service, kind, **request):
            return probe.call(f"estimator_node/{service}", kind, kind.Request(**request), node)

        values = ask("get_parameters", GetParameters, names=["sensors.gnss.topic", "output.rate"])
        assert (values.values[0].string_value, values.values[1].double_value) == ("fix", 50.0)
        about = ask("describe_parameters", DescribeParameters, names=["output.rate"])
        assert "Hz" in about.descriptors[0].description
        change = Parameter("output.rate", value=5.0).to_parameter_msg()
        assert not ask("set_parameters", SetParameters, parameters=[change]).results[0].successful


def test_it_works_without_the_optional_libraries_and_says_once_that_tf_is_off(
    tmp_path, monkeypatch
):
    for name in ("tf2_msgs", "numba", "matplotlib", "rosbags", "mcap", "zstandard", "lz4"):
        (tmp_path / f"{name}.py").write_text("raise ImportError('not installed')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    with Probe() as probe, probe.start("estimator_node", qos__reliable=True) as node:
        robot, odometry = Robot(probe, {IMU: "Imu"}), probe.listen("odometry/filtered", Odometry)
        robot.await_subscriber(node, clock=False)
        robot.send(resting_imu(0, 2), clock=False)
        assert pose_of(probe.until(lambda: odometry, node)[-1])[6] == pytest.approx(1.0, abs=1e-3)
        assert node.log.count("tf2_msgs is not installed") == 1
