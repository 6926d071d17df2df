"""The heading of two GNSS antennas, in the forms that drivers publish."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.bags import write_peer_bag
from support.journeys import Journey, diagonal, during, ramp, run, stamps, worst

from inertial_nav.checks.offline import check_recording
from inertial_nav.cli.main import main
from inertial_nav.recordings import open_recording
from inertial_nav.samples import Messages, StaticTransform
from inertial_nav.settings.loader import load
from inertial_nav.settings.streams import choose

ASKED = {"sensors__heading__topic": "heading"}


def tour(heading=2.5):
    def turning(t):
        return 0.4 * (ramp(t, 6, 7) - ramp(t, 11, 12)) - 0.4 * (ramp(t, 13, 14) - ramp(t, 18, 19))

    return Journey.rolling(20, lambda t: 0.6 * ramp(t, 4, 6), turning, heading)


def headings(journey, driver, baseline=0.0):
    """`baseline` is the yaw, on the robot, of the line from the first antenna to the second."""
    t = journey.times(5) + 0.011
    bearing = np.pi / 2 - journey.rpy(t)[:, 2:] - baseline + journey.noise(0.004, t, 1)
    yaw = bearing if driver == "nmea_navsat_driver" else np.pi / 2 - bearing
    fields = {"frame_id": "gps", "orientation": Rotation.from_rotvec(yaw * (0, 0, 1)).as_quat()}
    if driver != "ublox_gps":
        return Messages.of("heading", "QuaternionStamped", stamps(t), **fields)
    return Messages.of(
        "heading",
        "Imu",
        stamps(t),
        orientation_covariance=diagonal(1000**0.5, 1000**0.5, 0.004),
        angular_velocity_covariance=-np.eye(1, 9),
        linear_acceleration_covariance=-np.eye(1, 9),
        **fields,
    )


@pytest.mark.parametrize("rpy", [(0, 0, 0), (0, 0, np.pi / 2), (np.pi, 0.2, -2.0)])
@pytest.mark.parametrize("driver", ["nmea_navsat_driver", "ublox_gps"])
def test_the_heading_is_known_at_rest_whichever_way_the_antennas_point(driver, rpy):
    journey = tour()
    mount = StaticTransform(
        "base_link", "gps", np.ones(3), Rotation.from_euler("xyz", rpy).as_quat()
    )
    batch = [mount, journey.imu(), journey.twist(), headings(journey, driver, rpy[2])]
    result = run(journey, "wheeled", *batch, **ASKED)
    assert worst(result.attitude_error(since=2)) < 1.0
    assert not result.codes()


def test_a_heading_without_a_solution_is_not_fused():
    journey = tour()
    heading = headings(journey, "ublox_gps")
    unsolved = during(heading, 0, 3)
    heading.field("orientation")[unsolved] = (0, 0, 0.5**0.5, 0.5**0.5)
    heading.field("orientation_covariance")[unsolved, 8] = 1000
    early = run(journey, "wheeled", journey.imu(t=np.arange(290) / 100), heading, **ASKED)
    assert not early.estimator.estimate().ready
    result = run(journey, "wheeled", journey.imu(), journey.twist(), heading, **ASKED)
    assert worst(result.attitude_error(since=3.5)) < 1.0
    assert result.estimator.health()["heading"].dropped == unsolved.sum()


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
def test_a_bag_of_it_is_replayed(tmp_path, storage):
    journey = tour()
    blocks = [journey.imu(), journey.twist(), headings(journey, "nmea_navsat_driver")]
    bag = write_peer_bag(tmp_path / ("in.bag" if storage == "ros1" else "in"), blocks, storage)
    (config := tmp_path / "robot.yaml").write_text("{preset: wheeled, sensors: {heading: {}}}")
    words = ["replay", bag, "-c", config, "-o", tmp_path / "out", "--no-report"]
    assert not main([str(word) for word in words])
    last = Rotation.from_quat(np.loadtxt(tmp_path / "out/trajectory.tum")[-1, 4:])
    assert np.degrees((last * journey.attitude(20.0).inv()).magnitude()) < 1.0
    sensors = json.loads((tmp_path / "out/summary.json").read_text())["sensors"]
    assert sensors["heading"]["fused"] > 80 and sensors["odometry"]["fused"] > 300


@pytest.mark.parametrize(("driver", "world"), [("nmea_navsat_driver", "auto"), ("other", "enu")])
def test_check_finds_which_way_it_counts(tmp_path, driver, world):
    journey = tour()
    bag = write_peer_bag(
        tmp_path / "in", [journey.imu(), journey.twist(), headings(journey, driver)]
    )
    settings = load(["wheeled"], {"sensors.heading.type": "heading"})
    diagnosis = check_recording(open_recording(bag), settings)
    assert diagnosis.settings.sensors["heading"].world == world
    errors = [each.finding.code for each in diagnosis.advice if each.finding.level == "error"]
    assert errors == ["sensor_direction"] * (world != "auto")


@pytest.mark.parametrize(
    ("topic", "kind"),
    [("/heading", "QuaternionStamped"), ("/navheading", "Imu"), ("/gps/heading/imu", "Imu")],
)
def test_it_is_offered_but_not_taken_unasked_and_never_for_the_imu(topic, kind):
    topics = {topic: kind, "/odom": "Odometry"}
    settings, findings = choose(load(["wheeled"]), topics)
    assert not settings.imu.topic and list(settings.sensors) == ["odometry"]
    (left,) = [each for each in findings if each.code == "stream_left_out"]
    assert left.topic == topic and "sensors.heading.topic" in left.fix
    asked = load(["wheeled"], {"sensors.heading.type": "heading"})
    settings, _ = choose(asked, topics | {"/sensors/imu/data": "Imu"})
    assert (settings.imu.topic, settings.sensors["heading"].topic) == ("/sensors/imu/data", topic)
