"""Recordings through `player_node` and `estimator_node`, against `replay`."""

import numpy as np
import pytest
from support.graph import Probe, need_ros
from support.live import links_of, pose_of, resting_imu, stamp_of, wheels

need_ros()

from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, NavSatFix
from tf2_msgs.msg import TFMessage

from inertial_nav.cli.main import main
from inertial_nav.navigation.outputs.results import UNPLACED
from inertial_nav.recordings import BagWriter, tum


def live_less_replay(probe, recording, speed, out, each_sample=False):
    """The greatest difference in each pose that the live estimator publishes for a recording."""
    # With an epoch for each sample, no matter at which one a late mount restarts the filter.
    config = out.with_suffix(".yaml")
    config.write_text("preset: wheeled\n" + "filter: {update_rate: 25}" * each_sample)
    assert main(["replay", str(recording), "-c", str(config), "-o", str(out), "--no-report"]) == 0
    stamps, poses = tum.read(out / "trajectory.tum")

    settings = {"use_sim_time": True, "qos__reliable": True, "qos__depth": 5000}
    settings |= {"output__rate": 2000, "output__coast": 0}
    playback = {"playback__recording": recording, "playback__speed": speed}
    with (
        probe.start("estimator_node", config=config, **settings) as estimator,
        probe.start("player_node", **playback) as player,
    ):
        live = probe.listen("odometry/global", Odometry)
        probe.until(lambda: live and stamp_of(live[-1]) >= stamps[-1], estimator)
        assert player.wait() == 0
    # Until it is ready, the filter may still start again for a mount that is on its way.
    live = [each for each in live if each.pose.covariance[0] < UNPLACED]
    rows = np.searchsorted(stamps, [stamp_of(each) for each in live])
    assert stamps[rows].tolist() == [stamp_of(each) for each in live]
    return np.abs(poses[rows] - [pose_of(each) for each in live]).max(axis=1)


def test_live_and_replay_give_the_same_estimate(tmp_path):
    """The rover's IMU, wheels and late GNSS, with their mounts on /tf_static."""
    assert main(["simulate", "rover", "-o", str(tmp_path), "--duration", "10", "--no-report"]) == 0
    with Probe() as probe:
        fixes = probe.listen("gps/filtered", NavSatFix)
        errors = live_less_replay(probe, tmp_path / "bag", 3.0, tmp_path / "replay")
        assert probe.until(lambda: fixes)[-1].latitude == pytest.approx(45.5, abs=1e-3)
    # A message that the middleware has to send again is fused late, which shows for a moment.
    assert np.median(errors) < 1e-5 and errors[-1] < 0.01


def test_a_real_bag_gives_odometry_and_transforms(shared, tmp_path):
    with Probe() as probe:
        tf, odometry = probe.listen("/tf", TFMessage), probe.listen("odometry/filtered", Odometry)
        errors = live_less_replay(
            probe, shared / "recordings" / "turtlebot3", 15.0, tmp_path / "replay", each_sample=True
        )
        probe.until(lambda: tf and odometry)
    assert links_of(tf) == {("map", "odom"), ("odom", "base_footprint")}
    assert errors.max() < 0.01


def test_it_waits_for_a_subscriber_loops_and_keeps_an_estimators_topics_aside(tmp_path):
    imu = resting_imu(0, 0.5)
    with BagWriter(tmp_path / "bag") as bag:
        bag.write([imu, wheels(0, 0.5, topic="/odometry/filtered")])
    settings = {"playback__recording": tmp_path / "bag", "playback__loop": True}
    with Probe() as probe, probe.start("player_node", **settings) as player:
        probe.until(lambda: "Waiting for a subscriber" in player.log, player)
        samples, ticks = probe.listen("imu/data_raw", Imu), probe.listen("/clock", Clock)
        aside = probe.listen("recorded/odometry/filtered", Odometry)
        probe.until(lambda: len(samples) >= 2 * len(imu) and aside and ticks, player)
        assert [stamp_of(each) for each in samples[: 2 * len(imu)]] == 2 * imu.stamp_ns.tolist()
        assert samples[3].angular_velocity.y == imu.field("angular_velocity")[3, 1]
        assert player.stop() == 0
