"""Which topics are read."""

import pytest

from inertial_nav.recordings import open_recording
from inertial_nav.settings.loader import load
from inertial_nav.settings.streams import choose

TWIST = "TwistWithCovarianceStamped"
ROBOT = {
    "/imu/data": "Imu",
    "/imu/data_raw": "Imu",
    "/imu/filtered": "Imu",
    "/imu/mag": "MagneticField",
    "/odom": "Odometry",
    "/odometry/filtered": "Odometry",
    "/odometry/global": "Odometry",
    "/odometry/gps": "Odometry",
    "/ground_truth": "Odometry",
    "/reference": "Odometry",
    "/gps/fix": "NavSatFix",
    "/gps/filtered": "NavSatFix",
    "/gps/vel": TWIST,
    "/goal_pose": "PoseStamped",
    "/pose/filtered": "PoseWithCovarianceStamped",
    "/initialpose": "PoseWithCovarianceStamped",
    "/set_pose": "PoseWithCovarianceStamped",
    "/drive": "WrenchStamped",
}


def chosen(topics, overrides=None, preset="handheld", complete=True):
    settings, _ = choose(load([preset], overrides), topics, complete)
    read = {name: each.topic for name, each in settings.sensors.items() if each.enabled}
    return {"imu": settings.imu.topic, **read}


def test_one_raw_stream_of_each_sort_is_taken_in_any_order():
    expected = {
        "imu": "/imu/data_raw",
        "magnetometer": "/imu/mag",
        "odometry": "/odom",
        "gnss": "/gps/fix",
        "gnss_velocity": "/gps/vel",
    }
    assert list(chosen(ROBOT).items()) == list(expected.items())
    assert list(chosen(dict(reversed(ROBOT.items()))).items()) == list(expected.items())


def test_the_choice_is_reported_and_reproduces_itself():
    settings, findings = choose(load([]), ROBOT)
    assert "rather than /imu/data" in findings[0].message
    assert choose(settings, ROBOT) == (settings, [])


def test_a_named_topic_turns_the_rest_off_and_a_disabled_sensor_keeps_its_sort_out():
    named = {"sensors": {"wheels": {"type": "odometry", "topic": "odom"}, "gnss": {}}}
    assert chosen(ROBOT, named) == {"imu": "/imu/data_raw", "wheels": "odom", "gnss": "/gps/fix"}
    compass = {"sensors.compass": {"type": "magnetometer", "enabled": False, "topic": "/imu/mag"}}
    assert set(chosen(ROBOT, compass)) == {"imu", "odometry", "gnss", "gnss_velocity"}


@pytest.mark.parametrize(
    ("topic", "kind", "preset", "sensor"),
    [
        ("/ublox/fix_velocity", TWIST, "wheeled", "gnss_velocity"),
        ("/dvl/twist", TWIST, "handheld", "body_velocity"),
        ("/twist", TWIST, "underwater", "body_velocity"),
        ("/twist", TWIST, "wheeled", "odometry"),
        ("/wheel/twist", TWIST, "handheld", "odometry"),
        ("/camera/odom", "Odometry", "wheeled", "body_velocity"),
        ("/vicon/odom", "Odometry", "aerial", "pose"),
        ("/ekf/odom", "Odometry", "wheeled", None),
        ("/imu/diff_pressure", "FluidPressure", "aerial", None),
    ],
)
def test_a_topic_is_sorted_by_its_name_and_the_platform(topic, kind, preset, sensor):
    expected = {"imu": "/imu"} | ({sensor: topic} if sensor else {})
    assert chosen({"/imu": "Imu", topic: kind}, preset=preset) == expected


def test_a_configured_sensor_outweighs_a_guess():
    overrides = {"sensors.speed.type": "gnss_velocity"}
    assert chosen({"/imu": "Imu", "/vel": TWIST}, overrides) == {"imu": "/imu", "speed": "/vel"}


def test_a_gyro_and_an_accelerometer_are_paired():
    halves = {"/camera/accel/sample": "Imu", "/camera/gyro/sample": "Imu"}
    imu = choose(load([]), halves)[0].imu
    assert (imu.accelerometer_topic, imu.topic) == tuple(halves)
    assert chosen({**halves, "/camera/imu": "Imu"}) == {"imu": "/camera/imu"}
    assert chosen({"/camera/gyro/sample": "Imu"}, complete=False) == {"imu": ""}


def test_a_preferred_topic_is_taken_only_if_it_exists():
    topics = {"/imu0": "Imu", "/imu1": "Imu"}
    assert chosen(topics, {"imu.preferred_topic": "/imu1"}) == {"imu": "/imu1"}
    assert chosen(topics, {"imu.preferred_topic": "/imu2"}) == {"imu": "/imu0"}


def test_a_namespace_is_looked_under_only_in_a_recording():
    topics, overrides = {"/robot/imu/data": "Imu"}, {"imu.topic": "imu/data"}
    assert chosen(topics, overrides) == {"imu": "/robot/imu/data"}
    assert chosen(topics, overrides, complete=False) == {"imu": "imu/data"}


def test_missing_topics_are_named_with_what_there_is():
    settings = load([], {"imu.topic": "imu/raw", "sensors.gnss.topic": "gnss"})
    imu, gnss = choose(settings, ROBOT)[1]
    assert (imu.code, imu.level, gnss.code) == ("no_imu", "error", "topic_missing")
    assert "/imu/data_raw" in imu.fix and "/gps/fix" in gnss.fix
    assert [finding.code for finding in choose(load([]), {})[1]] == ["no_imu"]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("cases/broad_01/bag", {"imu": "/imu/data_raw", "magnetometer": "/imu/mag"}),
        ("cases/room_1/bag", {"imu": "/imu/data_raw", "pose": "/pose"}),
        ("cases/husky/bag", {"imu": "/imu/data", "odometry": "/odom", "gnss": "/gps/fix"}),
        ("recordings/cart_z_up", {"imu": "/imu/data", "gnss": "/fix"}),
        (
            "recordings/turtlebot3",
            {"imu": "/imu", "magnetometer": "/magnetic_field", "odometry": "/odom"},
        ),
    ],
)
def test_real_recordings(shared, path, expected):
    assert chosen(open_recording(shared / path).topics) == expected
