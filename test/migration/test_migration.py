"""`inertial-nav convert-config`."""

import math

import numpy as np
import pytest
import yaml
from support.live import resting_imu, wheels

from inertial_nav.cli.main import main
from inertial_nav.geometry import euler
from inertial_nav.navigation import Estimator
from inertial_nav.settings.loader import load
from inertial_nav.settings.streams import choose

STATES = "x y z roll pitch yaw vx vy vz vroll vpitch vyaw ax ay az".split()  # noqa: SIM905
INERTIAL = "vroll vpitch vyaw ax ay az"


def source(name, topic, states, **options):
    mask = [state in states.split() for state in STATES]
    return {name: topic, f"{name}_config": mask, **{f"{name}_{k}": v for k, v in options.items()}}


IMU = source("imu0", "imu/data", f"roll pitch yaw {INERTIAL}")
WHEELS = source("odom0", "wheel/odom", "vx vy vyaw")


@pytest.fixture
def convert(tmp_path, capsys):
    """The converted settings, and what was said of them, on one line."""

    def convert(document=None, **nodes):
        document = document or {name: {"ros__parameters": each} for name, each in nodes.items()}
        (tmp_path / "ekf.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
        status = main(
            ["convert-config", str(tmp_path / "ekf.yaml"), "-o", str(tmp_path / "our.yaml")]
        )
        said = " ".join("".join(capsys.readouterr()).split())
        return load([tmp_path / "our.yaml"]) if status == 0 else status, said

    return convert


def test_a_nav2_robot(convert):
    general = {"frequency": 20, "two_d_mode": True, "base_link_frame": "/base_footprint"}
    general |= {"transform_time_offset": 0.1, "smooth_lagged_data": True, "history_length": 3}
    settings, said = convert(ekf={**general, **WHEELS, **source("imu0", "imu", "vyaw")})
    assert (settings.imu.topic, settings.imu.use_orientation) == ("imu", False)
    assert {name: (s.type, s.topic, s.axes) for name, s in settings.sensors.items()} == {
        "odom0": ("odometry", "wheel/odom", ("x", "y", "yaw"))
    }
    output = settings.output
    assert (output.rate, output.tf_offset, output.odom_tf, output.map_tf) == (20, 0.1, True, False)
    assert (settings.frames.base, settings.motion.planar) == ("base_footprint", True)
    assert settings.filter.buffer == 3
    assert "imu0_config: All axes" in said and "Not carried over" not in said


@pytest.mark.parametrize(
    ("topic", "states", "kind"),
    [
        ("odom", "x y yaw vx vy vyaw", "odometry"),
        ("/jackal_velocity_controller/odom", "x y vyaw", "odometry"),
        ("diff_drive_controller/odom", "x y yaw", "odometry"),
        ("lidar/odom", "x y yaw", "pose"),
    ],
)
def test_the_wheels_own_pose_is_fused_as_their_twist(convert, topic, states, kind):
    settings, said = convert(ekf=IMU | source("odom0", topic, states, differential=False))
    (sensor,) = [each for each in settings.sensors.values() if each.topic == topic]
    assert (sensor.type, sensor.axes) == (kind, ("x", "y", "yaw"))
    assert "Not carried over" not in said


def test_a_skid_steered_base_follows_the_gyro_and_not_its_wheels_pose(convert):
    inputs = source("imu0", "imu", "vyaw") | source("odom0", "odom", "x y yaw vx vy")
    settings, _ = convert(ekf=inputs | {"two_d_mode": True})
    parts = []
    for start, turn in ((0, 0.0), (3, 0.5)):
        imu = resting_imu(start, start + 3, topic="imu", turn=turn)
        odometry = wheels(start, start + 3, turn=1.3 * turn)  # they slip in a turn
        yaw = 1.3 * turn * np.arange(len(odometry)) / 20
        odometry.field("orientation")[:, 2:] = np.c_[np.sin(yaw / 2), np.cos(yaw / 2)]
        parts += [imu, odometry]
    track = Estimator(settings).process(parts)
    assert euler.from_quaternion(track.quaternion[-1])[2] == pytest.approx(1.5, abs=0.05)


def test_a_map_filter_alone_keeps_its_output_in_the_map(convert):
    settings, said = convert(ekf=IMU | {"world_frame": "map", "publish_acceleration": True})
    assert settings.output.world_frame == "map" and "publish_acceleration" not in said
    assert convert(ekf=IMU)[0].output.world_frame == "odom"


def test_masks_modes_and_gates(convert):
    inputs = source("odom0", "vo", "x y vz", relative=True, pose_rejection_threshold=3.0)
    inputs |= source("pose0", "slam", "x yaw vx", differential=True, relative=True)
    inputs |= source("twist0", "dvl", "x vx", rejection_threshold=0.5)
    inputs |= source("imu0", "compass", "yaw") | source(
        "imu1", "fog", f"roll {INERTIAL}", relative=True
    )
    settings, said = convert(ekf=inputs)
    sensors = settings.sensors
    assert settings.imu.topic == "fog"
    assert {name: (each.type, each.axes) for name, each in sensors.items()} == {
        "imu1_orientation": ("orientation", ("roll",)),
        "imu0_orientation": ("orientation", ("yaw",)),
        "odom0": ("odometry", ("z",)),
        "odom0_pose": ("pose", ("x", "y")),
        "pose0": ("pose", ("x", "yaw")),
        "twist0": ("body_velocity", ("x",)),
    }
    assert (sensors["odom0_pose"].mode, sensors["pose0"].mode) == ("relative", "differential")
    assert sensors["odom0_pose"].gate == pytest.approx(1 - math.exp(-(3.0**2) / 2))
    assert sensors["twist0"].gate == 0.95 and "0.5 sigma would refuse 62%" in said


@pytest.mark.parametrize(
    ("others", "absolute"),
    [
        ({}, True),
        ({"imu0_relative": True}, False),
        (source("pose0", "slam", "x y"), False),
        (source("pose0", "slam", "x y", differential=True), True),
    ],
)
def test_the_imus_yaw_is_absolute_only_if_nothing_else_fixes_the_heading(convert, others, absolute):
    assert convert(ekf=IMU | others)[0].sensors["imu0_orientation"].absolute_yaw is absolute


def test_two_filters_and_navsat_become_one_estimator(convert):
    local = {**IMU, **WHEELS, **source("odom1", "vo", "x y")}
    world = {**IMU, **WHEELS, **source("odom1", "odometry/gps", "x y z"), "world_frame": "map"}
    navsat = {"magnetic_declination_radians": 0.1, "zero_altitude": True, "wait_for_datum": True}
    settings, said = convert(
        local=local, world=world, navsat={**navsat, "datum": [48.1, 11.5, 0.3]}
    )
    assert list(settings.sensors) == ["imu0_orientation", "odom0", "gnss", "odom1_pose"]
    assert settings.sensors["gnss"].axes == ("x", "y")
    assert settings.sensors["odom1_pose"].mode == "differential"
    assert settings.world.datum == (48.1, 11.5, 0)  # the third number there is a heading
    assert settings.world.magnetic_declination == -0.1
    assert settings.output.odom_tf and settings.output.map_tf
    assert "navsat datum: Its heading, 0.3" in said
    assert choose(settings, {"/fix": "NavSatFix"})[0].sensors["gnss"].topic == "/fix"


def test_all_that_is_lost_is_listed_in_the_file_too(convert, tmp_path):
    lost = {"process_noise_covariance": [0.1] * 15, "use_control": True, "odom0_queue_size": 5}
    lost |= {"imu0_twist_rejection_threshold": 1.0, "odom2": "skipped", "frequncy": 10}
    navsat = {"datum": [1, 2, 0], "yaw_offset": 1.57}
    settings, said = convert(ekf={**IMU, **WHEELS, **lost}, navsat=navsat, amcl={"alpha1": 0.2})
    assert settings.world.datum is None
    for name in [*lost, *navsat, "amcl"]:
        assert name in said.partition("Not carried over")[2]
        assert name in (tmp_path / "our.yaml").read_text()


def test_an_imu_alone_gains_no_other_sensors(convert):
    settings, _ = convert(ekf=source("imu0", "imu", INERTIAL))
    settings, _ = choose(settings, {"/imu": "Imu", "/odom": "Odometry"})
    assert not any(sensor.enabled for sensor in settings.sensors.values())


def test_ros_1_files_and_wildcards_convert_alike(convert):
    inputs, rate = {**IMU, **WHEELS}, {"frequency": 10}
    expected, _ = convert(ekf=inputs | rate)
    assert convert(inputs | rate)[0] == expected
    assert convert({"ekf_se": inputs | rate})[0] == expected
    assert convert(**{"/**": inputs | rate})[0] == expected
    assert convert(**{"/**": rate, "/robot/ekf": inputs})[0] == expected


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"alpha1": 0.2}, "configures no robot_localization node"),
        ({**IMU, "imu0_config": [True] * 12}, "line 4: `imu0_config` must have 15 values"),
        ({**IMU, "frequency": "fast"}, "`frequency` must be a number"),
        ({**IMU, "frequency": -1}, "`output.rate` must be at least"),
    ],
)
def test_unusable_files_are_refused_and_nothing_is_saved(convert, tmp_path, parameters, message):
    status, said = convert(ekf=parameters)
    assert status == 2 and message in said
    assert not (tmp_path / "our.yaml").exists()
