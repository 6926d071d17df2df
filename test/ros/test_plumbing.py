"""Times of arrival, paths and markers, through real rclpy in this process."""

import itertools
import time

import numpy as np
import pytest
from support.graph import Probe, need_ros
from support.live import EPOCH, Robot, stamp_of, wheels

need_ros()

from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from inertial_nav.navigation.outputs.results import TRACK_COLUMNS, Track
from inertial_nav.ros.common.messages import to_markers
from inertial_nav.ros.common.names import ESTIMATE, TRUTH
from inertial_nav.ros.common.node import Node, started
from inertial_nav.ros.common.trail import Trail
from inertial_nav.ros.estimator.health import of_integrity
from inertial_nav.ros.recorder import Recorder
from inertial_nav.samples import SECOND
from inertial_nav.settings.loader import load, shipped
from inertial_nav.simulation.parts import make_simulator


def bare_node(probe, *assignments):
    words = [word for each in assignments for word in ("-p", each)]
    return started(Node, "bare", ["bare", *probe.arguments, *words])


def test_arrivals_rise_strictly_under_a_clock_that_freezes_and_loops():
    with Probe() as probe, bare_node(probe, "use_sim_time:=true") as node:
        robot, arrivals = Robot(probe, {}), []
        assert not node.clock.running
        for seconds in (100, 101, 101, 101, 102, 5, 6):
            probe.until(
                lambda: node.now_ns() == seconds * SECOND,  # noqa: B023
                meanwhile=lambda: robot.tick(seconds * SECOND),  # noqa: B023
            )
            arrivals.append(node.clock.arrival_ns(time.time_ns()))
    assert all(later > earlier for earlier, later in itertools.pairwise(arrivals))
    assert np.array(arrivals) / SECOND == pytest.approx([100, 101, 101, 101, 102, 102, 103])


def test_the_recorded_track_has_the_integrity_of_each_moment():
    with Probe() as probe:
        words = ["recorder", *probe.arguments, "-p", "config:=rover"]
        with started(Recorder, "recorder", words) as node:
            node.record.start_ns = EPOCH
            node.outbox.advertise(ESTIMATE, "Odometry")
            probe.until(lambda: node.outbox.listeners(ESTIMATE))
            for second, word in enumerate(["good", "degraded", "lost", "good"]):
                node.diagnose([of_integrity(word)], EPOCH + second * SECOND)
                node.outbox.send(wheels(second, second + 1, rate=2, topic=ESTIMATE))
            probe.until(lambda: sum(map(len, node.record.tracks)) == 8, meanwhile=node.step)
            node.step()
            track = Track.join(node.finish().tracks)
    assert track.values.shape[1] == len(TRACK_COLUMNS)
    assert track.integrity.tolist() == [0, 0, 1, 1, 2, 2, 0, 0]


@pytest.mark.parametrize("estimates_come", [True, False])
def test_the_recorder_waits_a_while_for_a_topic_that_lags_at_the_end(estimates_come):
    with Probe() as probe:
        words = ["recorder", *probe.arguments, "-p", "config:=rover", "-p", "simulator.duration:=2"]
        with started(Recorder, "recorder", words) as node:
            node.record.start_ns = EPOCH
            for topic in (TRUTH, ESTIMATE):
                node.outbox.advertise(topic, "Odometry")
            probe.until(lambda: node.outbox.listeners(TRUTH) and node.outbox.listeners(ESTIMATE))
            node.outbox.send(wheels(0, 1, rate=2, topic=ESTIMATE))
            node.outbox.send(wheels(0, 3, rate=2, topic=TRUTH))
            probe.until(lambda: len(node.record.truth) >= 4, meanwhile=node.step)
            node.step()
            assert not node.done
            if estimates_come:
                node.outbox.send(wheels(1, 3, rate=2, topic=ESTIMATE))
            else:
                node.outbox.send(wheels(3, 7, rate=2, topic=TRUTH))
            probe.until(lambda: node.done, meanwhile=node.step)
            log = node.finish()
    assert len(log.truth) == 4 and len(Track.join(log.tracks)) == (4 if estimates_come else 2)


@pytest.mark.parametrize("frame", ["map", "world", "robot/map"])
def test_a_path_is_what_rclpy_reads(frame):
    with Probe() as probe, bare_node(probe, f"frames.map:={frame}", "output.path_poses:=4") as node:
        trail, paths = Trail(node, "path"), probe.listen("path", Path)
        steps = itertools.count(1)

        def move():
            step = next(steps)
            trail.add(step * SECOND, np.array([step, 2.0, 3.0]), np.array([0.0, 0.6, 0.0, 0.8]))

        probe.until(lambda: paths and paths[-1].poses[0].pose.position.x > 1, meanwhile=move)
    path = paths[-1]
    last = stamp_of(path) // SECOND
    assert [each.pose.position.x for each in path.poses] == list(range(last - 3, last + 1))
    assert {each.header.frame_id for each in [path, *path.poses]} == {frame}
    assert {each.pose.orientation.w for each in path.poses} == {0.8}


@pytest.mark.parametrize("scenario", shipped("scenarios"))
def test_every_scenario_has_markers_that_rviz_accepts(scenario):
    shapes = make_simulator(load([scenario])).shapes()
    markers = deserialize_message(serialize_message(to_markers(shapes, "a")), MarkerArray).markers
    assert len({marker.id for marker in markers}) == len(shapes) > 0
    for marker in markers:
        q, size = marker.pose.orientation, marker.scale
        assert np.linalg.norm([q.x, q.y, q.z, q.w]) == pytest.approx(1.0, abs=1e-3)
        assert marker.header.frame_id and marker.color.a > 0 and size.x > 0
        assert marker.type == Marker.LINE_STRIP or (size.y > 0 and size.z > 0)
