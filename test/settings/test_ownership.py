"""A stream that nobody asked for is read only if it seems to be the robot's own."""

import numpy as np
import pytest
from support.live import resting_imu, stamps, wheels

from inertial_nav.recordings import BagWriter, open_recording
from inertial_nav.recordings.choosing import choose_in
from inertial_nav.samples import Messages, StaticTransform
from inertial_nav.settings.loader import load
from inertial_nav.settings.ownership import Survey
from inertial_nav.settings.streams import choose

POSE, TWIST, ODOMETRY = "PoseStamped", "TwistWithCovarianceStamped", "Odometry"
PARENTS = {"base_link": "base_footprint", "head": "base_link"}


def beside_an_imu(topic, kind, frame="", child="", others=(), **overrides):
    topics = {"/imu": "Imu", topic: kind, **dict(others)}
    survey = Survey({topic: (frame, child)}, PARENTS)
    return choose(load(["wheeled"], overrides), topics, survey=survey)


def topics_read(settings):
    return {settings.imu.topic, *(each.topic for each in settings.sensors.values())} - {""}


@pytest.mark.parametrize(
    "stream",
    [
        ("/dock_pose", POSE, "map"),
        ("/detected_dock_pose", POSE, "odom"),
        ("/aruco_single/pose", POSE, "map"),
        ("/camera/cup_pose", POSE, "map"),
        ("/pallet/pose", POSE, "map"),
        ("/arm_controller/current_pose", POSE, "map"),
        ("/pose", POSE, "head"),
        ("/pose", POSE, "camera_color_optical_frame"),
        ("/vicon/wand/pose", POSE, "world"),
        ("/conveyor/twist", TWIST, "belt"),
        ("/mavros/wind_estimation", TWIST, ""),
        ("/twist", TWIST, "tool0"),
        ("/twist", TWIST, "map"),
        ("/forklift/odom", ODOMETRY, "odom", "forklift"),
        ("/trailer/odom", ODOMETRY, "odom", "base_link"),
        ("/base_station/fix", "NavSatFix"),
    ],
    ids=lambda stream: f"{stream[0]}",
)
def test_what_is_not_the_robot_is_left_out_and_can_be_asked_for(stream):
    settings, findings = beside_an_imu(*stream)
    assert topics_read(settings) == {"/imu"}
    (left,) = [each for each in findings if each.code == "stream_left_out"]
    assert left.topic == stream[0]
    key = left.fix.split("`")[1]
    assert stream[0] in topics_read(beside_an_imu(*stream, **{key: stream[0]})[0])


@pytest.mark.parametrize(
    "stream",
    [
        ("/pose", POSE, "map"),
        ("/amcl_pose", POSE, "map"),
        ("/slam_toolbox/pose", POSE, "map"),
        ("/zed/zed_node/pose", POSE, "map"),
        ("/mavros/local_position/pose", POSE, "map"),
        ("/vrpn_client_node/Falcon/pose", POSE, "world"),
        ("/husky_velocity_controller/odom", ODOMETRY, "odom", "base_link"),
        ("/roboclaw/odom", ODOMETRY, "odom", "base_footprint"),
        ("/odom", ODOMETRY, "odom", "jackal"),
        ("/waterlinked_dvl/twist", TWIST, "sonar"),
        ("/gps/vel", TWIST, "map"),
        ("/swiftnav/fix", "NavSatFix"),
    ],
    ids=lambda stream: f"{stream[0]}",
)
def test_the_robots_own_are_taken(stream):
    settings, findings = beside_an_imu(*stream)
    assert topics_read(settings) == {"/imu", stream[0]}
    assert {each.code for each in findings} == {"stream_chosen"}


def test_none_of_several_tracked_bodies_is_guessed_at():
    settings, _ = beside_an_imu("/vicon/cup/pose", POSE, others={"/vicon/falcon/pose": POSE})
    assert topics_read(settings) == {"/imu"}


def test_a_pose_that_is_asked_for_may_have_any_name_but_a_docks():
    asked = {"sensors.pose.type": "pose"}
    settings, _ = beside_an_imu("/whereabouts", POSE, "odom", "", {"/dock_pose": POSE}, **asked)
    assert (settings.sensors["pose"].topic, settings.sensors["pose"].mode) == (
        "/whereabouts",
        "differential",
    )
    assert not beside_an_imu("/dock_pose", POSE, **asked)[0].sensors["pose"].topic


@pytest.mark.parametrize(
    ("topic", "frame", "others", "mode"),
    [
        ("/camera/pose", "map", {}, "absolute"),
        ("/camera/pose", "odom", {}, "differential"),
        ("/vins/pose", "world", {}, "differential"),
        ("/mocap/pose", "world", {}, "absolute"),
        ("/mocap/pose", "world", {"/fix": "NavSatFix"}, "differential"),
    ],
)
def test_a_pose_outside_the_map_gives_only_its_motion(topic, frame, others, mode):
    assert beside_an_imu(topic, POSE, frame, others=others)[0].sensors["pose"].mode == mode


@pytest.mark.parametrize(
    ("topic", "frame", "given", "mode", "said"),
    [
        ("pose", "map", "auto", "absolute", []),
        ("pose", "world", "auto", "absolute", []),
        ("vicon/rover/pose", "lab", "auto", "absolute", []),
        ("pose", "odom", "auto", "differential", ["info"]),
        ("pose", "lab", "auto", "differential", ["warning"]),
        ("pose", "odom", "absolute", "absolute", []),
        ("pose", "odom", "relative", "relative", []),
    ],
)
def test_a_named_pose_goes_by_its_frame_unless_its_mode_is_set(
    tmp_path, topic, frame, given, mode, said
):
    poses = Messages.of(f"/{topic}", POSE, stamps(399, 400, 10), None, frame)
    with BagWriter(tmp_path / "bag") as bag:
        bag.write([resting_imu(0, 400), poses])
    named = {"sensors.mine": {"type": "pose", "topic": topic, "mode": given}}
    settings, findings = choose_in(open_recording(tmp_path / "bag"), load(["wheeled"], named))
    assert settings.sensors["mine"].mode == mode
    assert [each.level for each in findings if each.code == "pose_differential"] == said


@pytest.mark.parametrize("other", ["/camera/imu/data_raw", "/oak/imu", "/gimbal/imu_raw"])
def test_the_bases_imu_comes_first_and_any_is_better_than_none(other):
    base = "/sensors/imu_0/data"
    assert choose(load([]), {other: "Imu", base: "Imu"})[0].imu.topic == base
    assert choose(load([]), {other: "Imu"})[0].imu.topic == other


def test_a_cameras_whole_imu_is_better_than_a_lone_gyro():
    assert choose(load([]), {"/gyro": "Imu", "/oak/imu": "Imu"})[0].imu.topic == "/oak/imu"


@pytest.mark.parametrize(
    ("offered", "overrides", "expected"),
    [
        ("/r1/imu /r1/wheel/odom /r2/imu /r2/odom /r2/fix", {}, "/r1/imu /r1/wheel/odom"),
        ("/tb3_0/imu /tb3_1/odom", {}, "/tb3_0/imu"),
        ("/a200_0001/imu /a200_0002/odom", {}, "/a200_0001/imu"),
        ("/ann/imu /ann/base/odom /bob/imu /bob/odom", {}, "/ann/imu /ann/base/odom"),
        ("/imu /wheel/odom /r2/imu_raw /r2/odom /r2/fix", {}, "/imu /wheel/odom"),
        ("/r1/imu /r1/odom /r2/imu /r2/odom", {"imu.topic": "/r2/imu"}, "/r2/imu /r2/odom"),
        ("/r1/imu /r1/odom /r2/imu /r2/odom", {"frames.base": "r2/base"}, "/r2/imu /r2/odom"),
        ("/r1/imu /r2/imu /r2/odom", {"sensors.odometry.topic": "/r2/odom"}, "/r2/imu /r2/odom"),
        ("/ann/imu /bob/imu /bob/odom", {"imu.topic": "/ann/imu"}, "/ann/imu"),
        ("/r1/imu /r1/odom", {"sensors.odometry.topic": "odom"}, "/r1/imu /r1/odom"),
        ("/acme/imu /roboclaw/odom /emlid/fix", {}, "/acme/imu /roboclaw/odom /emlid/fix"),
        ("/imu /scout/imu /scout/odom", {}, "/imu /scout/odom"),
    ],
)
def test_all_that_is_read_is_of_one_robot(offered, overrides, expected):
    kinds = {"imu": "Imu", "imu_raw": "Imu", "odom": ODOMETRY, "fix": "NavSatFix"}
    topics = {topic: kinds[topic.rpartition("/")[2]] for topic in offered.split()}
    assert topics_read(choose(load(["wheeled"], overrides), topics)[0]) == set(expected.split())


def test_a_recordings_frames_are_read_however_late_a_topic_starts(tmp_path):
    def poses(topic, frame):
        return Messages.of(topic, POSE, stamps(399, 400, 10), None, frame, orientation=[0, 0, 0, 1])

    head = StaticTransform("base_link", "head", np.zeros(3), np.eye(4)[3])
    streams = [resting_imu(0, 400), wheels(0, 400), poses("pose", "head")]
    with BagWriter(tmp_path / "bag") as bag:
        bag.write([head, *streams, poses("camera/pose", "odom")])
    pose = choose_in(open_recording(tmp_path / "bag"), load(["wheeled"]))[0].sensors["pose"]
    assert (pose.topic, pose.mode) == ("/camera/pose", "differential")
