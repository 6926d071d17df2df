"""Known answers, from each kind of sensor and platform."""

import gc
import tempfile
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.journeys import (
    HOME,
    G,
    Journey,
    diagonal,
    estimator_for,
    late,
    pieces,
    ramp,
    rms,
    run,
    stamps,
    without,
    worst,
)

from inertial_nav.navigation.filter import history
from inertial_nav.samples import Messages, StaticTransform

EXACT = (0, 0)
UNAIDED = {"motion__standstill": "off", "motion__velocity_prior": 0.0}


def test_at_rest_on_a_slope_it_stays_put():
    journey = Journey(10, rpy=lambda t: (0.3, -0.2, 0))
    result = run(journey, "handheld", journey.imu(noise=EXACT))
    assert worst(result.attitude_error()) < 1e-6
    assert worst(result.position_error()) < 1e-6
    assert result.estimator.health()["standstill"].fused > 60


def test_the_strapdown_alone_follows_a_tumbling_flight():
    journey = Journey.waving(10, rest=0.5)
    result = run(journey, "handheld", journey.imu(400, noise=EXACT), **UNAIDED)
    assert worst(result.attitude_error()) < 0.002
    assert worst(result.position_error()) < 0.005


@pytest.mark.parametrize("rate", [20, 200, 1000])
def test_the_same_turn_at_any_rate_with_jitter(rate):
    journey = Journey(6, rpy=lambda t: (0, 0, 2.0 * ramp(t, 1, 5)))
    t = journey.times(rate) + journey.rng.uniform(-0.3, 0.3, 6 * rate) / rate
    result = run(journey, "handheld", journey.imu(rate, t, noise=EXACT))
    assert worst(result.attitude_error(5)) < 0.25  # of 115°: its gentle start passes for rest


def test_the_filter_lag_is_predicted_away():
    journey = Journey(4, rpy=lambda t: (0, 0, 6 * ramp(t, 1, 3)))
    imu = replace(
        journey.imu(t=journey.times(100) - 0.003, noise=EXACT), stamp_ns=stamps(journey.times(100))
    )
    assert worst(run(journey, "handheld", imu).attitude_error()) > 0.9
    assert worst(run(journey, "handheld", imu, imu__filter_lag=0.003).attitude_error()) < 0.05


@pytest.mark.parametrize("mount", range(24))
def test_the_base_is_level_in_every_square_mount_through_a_chain(mount):
    turn, between = Rotation.create_group("O")[mount], Rotation.from_rotvec((0.4, 0.1, -1))
    journey = Journey(1.5, rpy=lambda t: (0, 0, ramp(t, 0.2, 1.4)))
    links = [
        StaticTransform("base_link", "camera", np.zeros(3), between.as_quat()),
        StaticTransform("camera", "imu_link", np.zeros(3), (between.inv() * turn).as_quat()),
    ]
    imu = replace(journey.imu(mount=turn, noise=EXACT), frame_id="/imu_link")
    assert worst(run(journey, "handheld", imu, *links).attitude_error()) < 0.02


def test_a_transform_that_comes_late_restarts_the_filter_and_one_that_never_comes_is_named():
    journey, turn = Journey(4), Rotation.from_rotvec((np.pi, 0, 0))
    imu = replace(journey.imu(mount=turn), frame_id="imu_link")
    link = StaticTransform("base_link", "imu_link", np.zeros(3), turn.as_quat(), int(stamps(0.5)))
    told, untold = run(journey, "handheld", imu, link), run(journey, "handheld", imu)
    assert worst(told.attitude_error(0.7)) < 0.5
    assert not told.codes()
    (finding,) = untold.estimator.findings()
    assert finding.code == "transform_missing"
    assert "imu_link" in finding.message


def test_a_compass_gives_the_heading_and_teaches_its_delay_and_hard_iron():
    journey = Journey.waving(60)
    compass = journey.compass(iron=(1e-6, -0.5e-6, 0), delay=0.015, declination=0.2)
    result = run(journey, "handheld", journey.imu(), compass, world__magnetic_declination=0.2)
    assert rms(result.attitude_error(40)) < 1.0
    assert result.estimator.learnt()["sensors"]["magnetometer"]["delay"] == pytest.approx(
        0.015, abs=0.004
    )


def test_poses_with_a_lever_arm_and_a_delay():
    journey, xyz = Journey.waving(30), [0.2, -0.1, 0.3]
    imu = journey.imu(bias=((0.01, -0.02, 0.005), (0.1, 0.2, -0.1)))
    result = run(
        journey, "handheld", imu, journey.poses(xyz=xyz, delay=0.02), sensors__pose__xyz=xyz
    )
    assert rms(result.position_error(15)) < 0.01
    learnt = result.estimator.learnt()
    assert learnt["sensors"]["pose"]["delay"] == pytest.approx(0.02, abs=0.003)
    np.testing.assert_allclose(learnt["imu"]["gyroscope_bias"], (0.01, -0.02, 0.005), atol=1e-3)


@pytest.mark.parametrize("mode", ["relative", "differential"])
def test_poses_in_a_frame_of_their_own(mode):
    journey, frame = Journey.waving(15), Rotation.from_rotvec((0, 0, 2.0))
    poses = journey.poses(20, sigma=1e-4)
    poses.field("position")[:] = frame.apply(poses.field("position")) + (40, -7, 2)
    poses.field("orientation")[:] = (
        frame * Rotation.from_quat(poses.field("orientation"))
    ).as_quat()
    result = run(journey, "handheld", journey.imu(), poses, sensors__pose__mode=mode)
    assert worst(result.position_error(1)) < 0.08


def test_positions_alone_reveal_the_heading():
    journey = Journey(20, lambda t: (np.sin(t), np.sin(1.4 * t), 0), lambda t: (0, 0, 2.5))
    result = run(
        journey, "aerial", journey.imu(), journey.poses(), sensors__pose__axes=["x", "y", "z"]
    )
    assert worst(result.attitude_error(12)) < 2


def test_an_orientation_relative_to_power_on_does_not_bend_the_heading():
    journey = Journey.rolling(30, lambda t: 2 * ramp(t, 2, 4), lambda t: 0.2 * ramp(t, 5, 6), 1.0)
    imu = journey.imu(50)
    own = Rotation.from_rotvec((0, 0, 2.0)) * journey.attitude(journey.times(50))
    imu.field("orientation_covariance")[:] = 0
    imu.field("orientation")[:] = own.as_quat()
    result = run(journey, "wheeled", imu, journey.fixes(), journey.twist())
    assert worst(result.attitude_error(20)) < 1.5
    assert result.estimator.health()["imu_orientation"].rejected == 0


def test_where_a_pose_and_an_absolute_orientation_disagree_the_pose_wins():
    journey = Journey.waving(12)
    wrong = Rotation.from_rotvec((0, 0, 2.0)) * journey.attitude(journey.times(20))
    other = Messages.of("ahrs", "Imu", stamps(journey.times(20)), orientation=wrong.as_quat())
    sensor = {"type": "orientation", "topic": "ahrs", "absolute_yaw": True}
    result = run(journey, "handheld", journey.imu(), journey.poses(), other, sensors__ahrs=sensor)
    assert worst(result.attitude_error(1)) < 1.5
    assert result.codes() == {"sensor_rejected"}


def test_a_dvl_and_a_depth_gauge_dead_reckon():
    journey = Journey(40, lambda t: (t, 0, -20 - 2 * ramp(t, 5, 25)))
    t = journey.times(10)
    pressure = 101325 - 1025 * G * journey.position(t)[:, 2]
    depth = Messages.of("pressure", "FluidPressure", stamps(t), fluid_pressure=pressure)
    result = run(
        journey, "underwater", journey.imu(50), journey.twist("dvl", 5), depth, journey.compass(10)
    )
    assert worst(result.position_error(1)[:, 2]) < 0.03
    assert worst(result.position_error(1)) < 0.8


def test_gnss_velocities_hold_the_velocity_and_find_the_heading():
    journey = Journey.rolling(30, lambda t: 5 * ramp(t, 2, 6), lambda t: 0.3 * ramp(t, 8, 9), -2.0)
    result = run(journey, "wheeled", journey.imu(50), journey.twist("fix_velocity", 5, 0.05))
    assert worst((result.track.velocity - journey.velocity(result.t))[result.t > 15]) < 0.2
    assert worst(result.attitude_error(20)) < 3


def test_a_wheeled_robot_learns_its_mount_and_its_wheels_scale():
    journey = Journey.rolling(
        60,
        lambda t: 3 * ramp(t, 2, 5) + np.sin(t) * ramp(t, 2, 5),
        lambda t: 0.3 * np.sin(0.4 * t) * ramp(t, 5, 7),
    )
    imu = journey.imu(50, mount=Rotation.from_euler("xyz", (0, 0.08, -0.1)))
    result = run(journey, "wheeled", imu, journey.fixes(), journey.twist(scale=1.03))
    learnt = result.estimator.learnt()
    np.testing.assert_allclose(learnt["imu"]["rpy"], (0, 0.08, -0.1), atol=0.012)
    assert learnt["sensors"]["odometry"]["scale"] == pytest.approx(1.03, abs=0.004)
    assert worst(result.attitude_error(50)) < 1


def test_a_noisier_imu_than_configured_is_measured():
    journey = Journey(20)
    learnt = run(journey, "aerial", journey.imu(noise=(1.5e-3, 9e-3))).estimator.learnt()["imu"]
    assert learnt["gyroscope_noise_density"] == pytest.approx(1.5e-3, rel=0.35)
    assert learnt["accelerometer_noise_density"] == pytest.approx(9e-3, rel=0.35)


def test_a_foot_walks_its_strides():
    def strides(t, shape):
        return sum(shape(t, start) for start in np.arange(2, 12, 1.1))

    def lift(t, start):
        return ramp(t, start, start + 0.3) * (1 - ramp(t, start + 0.3, start + 0.6))

    journey = Journey(
        14,
        lambda t: (1.3 * strides(t, lambda t, s: ramp(t, s, s + 0.6)), 0, 0.1 * strides(t, lift)),
        lambda t: (0, 0.8 * strides(t, lift), 0),
    )
    result = run(journey, "foot", journey.imu(200, bias=(0.005, 0.05)))
    assert worst(result.position_error(13)) < 0.15


def test_planar_output_has_no_height_or_tilt():
    journey = Journey.rolling(10, lambda t: ramp(t, 1, 2), lambda t: 0.3 * ramp(t, 2, 3))
    imu = journey.imu(50, bias=(0, 0.1))
    result = run(journey, "wheeled", imu, journey.twist(), motion__planar=True)
    assert not result.track.values[:, [2, 3, 4, 9]].any()
    now = result.estimator.estimate()
    assert now.position[2] == now.odom_position[2] == now.quaternion[0] == 0
    assert worst(result.position_error()) < 0.15


def test_a_datum_is_the_origin():
    journey, datum = Journey(3), [45.501, 9.0, 10.0]
    result = run(journey, "wheeled", journey.imu(), journey.fixes(), world__datum=datum)
    assert result.estimator.origin == tuple(datum)
    np.testing.assert_allclose(result.track.position[-1], (0, -111.1, HOME[2] - 10), atol=0.1)


@pytest.mark.parametrize("unused", [1.797e308, np.inf, np.nan, 1e6, -1.0])
def test_axes_are_masked_by_their_variance_before_any_rotation(unused):
    journey = Journey.rolling(8, lambda t: ramp(t, 1, 2))
    dvl = journey.twist("dvl")
    dvl.field("linear")[:] = dvl.field("linear")[:, [1, 0, 2]] * (1, -1, 1)  # turned by 90°
    dvl.field("linear")[:, 0] = 50
    dvl.field("twist_covariance")[:] = diagonal(0, 0.01, 0, 0, 0, 0)
    dvl.field("twist_covariance")[:, [0, 21, 28, 35]] = unused
    result = run(
        journey, "wheeled", journey.imu(), dvl, sensors__body_velocity__rpy=[0, 0, np.pi / 2]
    )
    assert worst(result.position_error()) < 0.15
    assert result.estimator.health()["body_velocity"].rejected == 0


def test_the_smoother_beats_the_filter_and_mends_start_up_and_outages():
    causal, hindsight = [], []
    for seed in range(3):  # one outage alone may happen to drift no further than the fixes' noise
        journey = Journey.rolling(
            60,
            lambda t: 3 * ramp(t, 4, 7),
            lambda t: 0.3 * np.sin(0.4 * t) * ramp(t, 5, 7),
            2.5,
            seed,
        )
        fixes = without(without(journey.fixes(), 0, 10), 30, 50)
        imu = journey.imu(50, bias=(0.002, 0.05))
        result = run(journey, "wheeled", imu, fixes, journey.twist(), smooth=True)
        smoothed = result.smoothed()
        np.testing.assert_array_equal(smoothed.track.stamp_ns, result.track.stamp_ns)
        assert worst(result.attitude_error(0, 10)) > 100
        assert worst(smoothed.attitude_error(0, 10)) < 2
        assert worst(smoothed.position_error(0, 10)) < 0.5
        causal.append(result.position_error(30, 50))
        hindsight.append(smoothed.position_error(30, 50))
    assert rms(np.vstack(hindsight)) < 0.5 * rms(np.vstack(causal))


@pytest.mark.parametrize("folder", [".", "missing"])
def test_the_smoother_gives_the_same_from_its_file_and_where_it_can_have_none(
    folder, tmp_path, monkeypatch
):
    journey = Journey.rolling(20, lambda t: 3 * ramp(t, 2, 4), lambda t: 0.3 * np.sin(t), 2.5)
    batch = journey.imu(50), late(journey.fixes(), 0.7), journey.twist()
    expected = run(journey, "wheeled", *batch, smooth=True).estimator.smoothed()

    files, opened = [], tempfile.TemporaryFile

    def noted(**options):
        files.append(opened(dir=tmp_path / folder, **options))
        return files[-1]

    monkeypatch.setattr(tempfile, "TemporaryFile", noted)
    monkeypatch.setattr(history, "_BLOCK", 4)  # fewer than a late fix rewinds
    estimator = estimator_for("wheeled", batch, smooth=True)
    for piece in pieces(batch, stamps([7, 14])):
        estimator.process(piece)
        found = estimator.smoothed()
    np.testing.assert_array_equal(found.stamp_ns, expected.stamp_ns)
    np.testing.assert_array_equal(found.values, expected.values)
    assert any(not file.closed for file in files) == (folder == ".")
    estimator.reset()
    gc.collect()
    assert all(file.closed for file in files)
    assert not list(tmp_path.iterdir())


def test_a_late_imu_is_predicted_ahead_and_its_delay_seeds_the_next_run():
    journey = Journey.waving(25)
    imu = replace(journey.imu(t=journey.times(100) - 0.008), stamp_ns=stamps(journey.times(100)))
    imu = replace(imu, arrival_ns=imu.stamp_ns)
    result = run(journey, "handheld", imu, journey.poses(sigma=0.001))
    assert rms(result.position_error(15)) < 0.003  # of 6 mm that the delay would cost
    learnt = result.estimator.learnt()
    assert learnt["imu"]["delay"] == pytest.approx(0.008, abs=0.0015)
    assert learnt["sensors"]["pose"]["delay"] == pytest.approx(0, abs=0.001)
