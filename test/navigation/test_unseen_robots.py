"""Robots unlike what the presets assume: the filter must be right, or say that it is not."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.journeys import (
    HOME,
    Journey,
    diagonal,
    during,
    ramp,
    rms,
    run,
    seconds,
    without,
    worst,
)

from inertial_nav.geometry.geomagnetism import declination_at


def tour(duration, speed=1.0, heading=0.0, seed=0):
    turning = lambda t: 0.4 * np.sin(0.35 * t) * ramp(t, 5, 6)  # noqa: E731
    speeds = lambda t: speed * ramp(t, 3, 5) * (1 + 0.3 * np.sin(0.6 * t))  # noqa: E731
    return Journey.rolling(duration, speeds, turning, heading, seed)


def over_sigma(result, since):
    """The RMS of the position's error, in its own sigmas."""
    sigma = result.track.sigma[result.t >= since, :3]
    return np.sqrt(np.mean(np.square(result.position_error(since) / sigma)))


def smooth_noise(journey, count, sigma, width=15):
    """Errors too slow to show as roughness, so that only the innovations can reveal them."""
    window = np.hanning(width) / np.linalg.norm(np.hanning(width))
    white = journey.rng.normal(size=(3, count)) * sigma
    return np.column_stack([np.convolve(axis, window, "same") for axis in white])


def test_a_gyro_far_worse_than_its_signal_shows_is_learnt_from_the_poses():
    journey = Journey.waving(40)
    imu = journey.imu()
    imu.field("angular_velocity")[:] += smooth_noise(journey, len(imu), 0.04)
    result = run(journey, "aerial", imu, journey.poses(2))
    assert rms(result.position_error(20)) < 0.06
    assert 0.5 < over_sigma(result, 20) < 2


@pytest.mark.parametrize("stated", [0.002, 0.06])
def test_poses_that_misstate_their_noise_still_give_an_honest_sigma(stated):
    journey = Journey.waving(30)
    poses = journey.poses(sigma=0.02)
    poses.field("pose_covariance")[:] = diagonal(*[stated] * 6)
    result = run(journey, "aerial", journey.imu(50), poses)
    assert rms(result.position_error(15)) < 0.02
    assert 0.6 < over_sigma(result, 15) < 1.5


def test_wheels_that_overstate_their_noise_are_trusted_as_they_deserve():
    journey = tour(30)
    odom = journey.twist()
    honest = run(journey, "wheeled", journey.imu(50), odom)
    odom.field("twist_covariance")[:] = diagonal(*[1.0] * 6)
    modest = run(journey, "wheeled", journey.imu(50), odom)
    sigmas = [each.estimator.estimate().twist_covariance[0, 0] ** 0.5 for each in (honest, modest)]
    assert sigmas[1] < 1.5 * sigmas[0]


@pytest.mark.parametrize("step", [0.1, 2.0])
def test_a_step_in_the_poses_is_followed_without_overshoot(step):
    journey = Journey.waving(16)
    poses = journey.poses(5)
    poses.field("position")[during(poses, 12, 99), 0] += step
    result = run(journey, "aerial", journey.imu(50), poses)
    assert worst(result.position_error(12) - (step, 0, 0)) < 1.2 * step
    assert worst(result.position_error(13.5) - (step, 0, 0)) < 0.04


def test_one_wild_pose_is_not_followed():
    journey = Journey.waving(14)
    poses = journey.poses(5)
    poses.field("position")[60, 0] += 0.5
    result = run(journey, "aerial", journey.imu(50), poses)
    assert worst(result.position_error(11)) < 0.03
    assert not result.codes()


def test_with_only_coarse_encoders_the_distance_is_theirs():
    journey, tick = tour(40, 0.4), 0.006
    odom = journey.twist(rate=50, sigma=0.0)
    ticks = np.round(np.cumsum(odom.field("linear")[:, 0]) / 50 / tick)
    odom.field("linear")[:, 0] = np.diff(ticks, prepend=0) * tick * 50
    imu = journey.imu(50, bias=(0.003, 0.1))
    imu.field("linear_acceleration")[:] *= 1.02
    result = run(journey, "wheeled", imu, odom)
    assert result.estimator.learnt()["sensors"]["odometry"]["scale"] == pytest.approx(1, abs=1e-6)
    assert worst(result.position_error()[:, :2]) < 0.2  # of 14 m


def test_a_speedometer_without_a_sign_does_not_hide_reversing():
    journey = Journey.rolling(24, lambda t: 2 * ramp(t, 2, 4) - 3.5 * ramp(t, 10, 14))
    odom = journey.twist(rate=10)
    odom.field("linear")[:] = np.abs(odom.field("linear"))
    assert worst(run(journey, "wheeled", journey.imu(50), odom).position_error()) < 0.5


def test_the_speed_of_one_wheel_is_learnt_not_to_be_the_middle_s():
    journey = Journey.rolling(
        50, lambda t: 2 * ramp(t, 2, 4), lambda t: 0.5 * np.sin(0.25 * t) * ramp(t, 4, 5)
    )
    odom = journey.twist(rate=10)
    odom.field("linear")[:, 0] -= 0.3 * odom.field("angular")[:, 2]
    result = run(journey, "wheeled", journey.imu(25), odom, without(journey.fixes(), 38, 99))
    assert worst(result.position_error(38)) < 0.25  # a metre, if the speed were taken as it is


def test_a_base_far_ahead_of_the_axle():
    axle = tour(30, 3.0)
    journey = Journey(
        30, lambda t: axle.point(t, (1.4, 0, 0)).T - [[1.4], [0], [0]], lambda t: axle.rpy(t).T
    )
    result = run(journey, "wheeled", journey.imu(50), axle.twist())
    assert worst(result.position_error()) < 0.6
    assert not result.codes()


def test_a_pitched_imu_does_not_lift_a_robot_off_its_floor():
    journey = tour(60)
    imu = journey.imu(25, mount=Rotation.from_euler("y", 0.06))
    result = run(journey, "wheeled", imu, journey.twist(rate=10))
    assert worst(result.position_error()[:, 2]) < 0.3  # 3.5 m, along the IMU's own axis


def test_a_ramp_is_still_climbed():
    t = np.arange(-1, 41, 0.01)
    slope, speed = 0.1 * (ramp(t, 20, 21) - ramp(t, 30, 31)), ramp(t, 2, 4)
    way = np.cumsum(speed * np.exp(1j * slope)) * 0.01
    journey = Journey(40, lambda _: (way.real, 0, way.imag), lambda _: (0, -slope, 0))
    result = run(journey, "wheeled", journey.imu(25), journey.twist(rate=10))
    assert result.track.position[-1, 2] == pytest.approx(1.0, abs=0.15)


def test_a_steady_bend_is_no_bias_for_an_imu_alone():
    journey = Journey.rolling(25, lambda t: 0.5 * ramp(t, 4, 5), lambda t: 0.6 * ramp(t, 8, 9))
    result = run(journey, "handheld", journey.imu(bias=(0.005, 0.05)))
    assert worst(result.attitude_error()[:, 2]) < 4


@pytest.mark.parametrize("heading", [0.3, 2.0, -2.4])
def test_a_drifting_boat_keeps_to_its_compass(heading):
    def rocking(t):
        return 0.15 * np.sin(1.9 * t), 0.08 * np.sin(1.4 * t), heading

    journey = Journey(30, lambda t: (0.8 * t, -0.5 * t, 0.2 * np.sin(1.4 * t)), rocking)
    batch = journey.imu(50, bias=(0.005, 0.07)), journey.compass(20), journey.fixes(sigma=0.3)
    assert worst(run(journey, "handheld", *batch).attitude_error(10)) < 12


def test_a_fix_gives_the_declination():
    pytest.importorskip("pygeomag")
    home = (-35.36, 149.16, 590.0)
    assert np.degrees(declination_at(*home[:2])) == pytest.approx(12.7, abs=0.5)
    assert np.degrees(declination_at(*HOME[:2])) == pytest.approx(3.7, abs=0.5)
    journey = Journey(8, rpy=lambda t: (0, 0, 1.0))
    batch = journey.compass(declination=np.radians(12.7)), journey.fixes(home=home)
    assert worst(run(journey, "aerial", journey.imu(50), *batch).attitude_error(6)) < 1.5


def test_hard_iron_ten_times_its_prior_is_learnt():
    journey = Journey.rolling(50, lambda t: ramp(t, 3, 4), lambda t: 0.4 * ramp(t, 4, 5))
    compass = journey.compass(20, iron=(5e-6, 2e-6, 0))
    result = run(journey, "wheeled", journey.imu(25), journey.twist(rate=10), compass)
    assert abs(result.attitude_error(0, 3)[-1, 2]) > 8
    assert worst(result.attitude_error(35)) < 3
    sigma = np.degrees(result.track.sigma[:, 5])
    assert abs(result.attitude_error(0, 3)[-1, 2]) < 3 * sigma[result.t < 3][-1]
    assert sigma[-1] < 4.2  # of 5° while the iron was unknown


def test_a_gyro_that_clips_without_a_flat_top_is_noticed_and_the_tilt_mended():
    def flicks(t):
        return sum(ramp(t, at, at + 0.2) - ramp(t, at + 1, at + 2.5) for at in (4, 8, 12, 16))

    journey = Journey(20, rpy=lambda t: (flicks(t), 0, 0))
    imu = journey.imu(200)
    gyro = imu.field("angular_velocity")
    gyro[:] = np.clip(gyro, -7.3, 7.3) + journey.noise(0.002, gyro)
    result = run(journey, "handheld", imu, journey.compass())
    assert "clipping" in result.codes()
    assert worst(result.attitude_error(19)) < 2


def with_own_yaw(journey, bias, drift):
    imu = journey.imu(25, bias=((0.002, -0.003, bias), 0))
    t = seconds(imu)
    own = Rotation.from_rotvec(np.outer(1.0 + drift * t, (0, 0, 1))) * journey.attitude(t)
    imu.field("orientation")[:], imu.field("orientation_covariance")[:] = own.as_quat(), 0
    return imu


def test_an_imus_own_yaw_holds_the_heading_where_it_proves_a_compass():
    journey = Journey(120, lambda t: (0.5 * t, 0, -5))
    result = run(journey, "underwater", with_own_yaw(journey, 0.01, 0), journey.twist("dvl", 2))
    assert worst(result.attitude_error(60)) < 5  # the gyro alone is 70° off


def test_an_imus_own_yaw_that_only_sums_the_gyro_does_not_undo_its_bias():
    journey = tour(60)
    result = run(journey, "wheeled", with_own_yaw(journey, 0.005, 0.005), journey.twist(rate=10))
    assert worst(result.attitude_error()) < 4  # its own is 17° off


def test_fixes_that_are_stamped_late_are_followed_all_the_same():
    journey = tour(200, 6.0, heading=1.0)
    fixes = journey.fixes(1, sigma=0.3, stated=1.0)
    late = fixes.stamp_ns + 400_000_000
    result = run(
        journey, "wheeled", journey.imu(25), replace(fixes, stamp_ns=late, arrival_ns=late)
    )
    assert result.estimator.learnt()["sensors"]["gnss"]["delay"] == pytest.approx(0.4, abs=0.1)
    assert rms(result.position_error(40)) < 2.4  # as far as the fixes are behind


def test_an_imu_alone_keeps_its_tilt_through_strokes_that_clip_one_way():
    def roll(t):  # a quick stroke every 1.5 s, and a slow return
        phase = np.maximum(t - 4, 0) % 1.5
        return ramp(phase, 0, 0.25) - ramp(phase, 0.3, 1.4), 0, 0

    journey = Journey(40, rpy=roll)
    imu = journey.imu()
    np.clip(imu.field("angular_velocity"), -5, 5, out=imu.field("angular_velocity"))
    result = run(journey, "handheld", imu)
    error, sigma = result.attitude_error(20)[:, 0], result.track.sigma[result.t >= 20, 3]
    assert rms(error[:, None]) < 15
    assert np.mean(np.abs(error) > 3 * np.degrees(sigma)) < 0.1


@pytest.mark.parametrize("offset", [-2.0, 1.5])
def test_a_cheap_chips_vertical_offset_does_not_send_a_rover_through_the_floor(offset):
    journey = Journey.rolling(15, lambda t: 0.5 * ramp(t, 4, 5), lambda t: 0.3 * ramp(t, 7, 8))
    result = run(journey, "wheeled", journey.imu(bias=(0, (0, 0, offset))), journey.twist())
    assert worst(result.position_error()) < 0.2


def test_a_tilt_that_a_slow_imu_misread_does_not_slide_the_robot_sideways():
    journey = Journey.rolling(16, lambda t: 0.15 * ramp(t, 2, 3))
    imu = journey.imu(20)
    imu.field("angular_velocity")[during(imu, 8, 8.5), 0] += 0.16 * np.hanning(10)  # 2° of roll
    assert worst(run(journey, "wheeled", imu, journey.twist()).position_error()[:, 1]) < 0.3


@pytest.mark.parametrize("turned", [0, 1])
def test_a_sideways_miss_casts_doubt_on_the_roll_and_none_on_the_pitch(turned):
    turning = lambda t: turned * np.pi / 4 * (ramp(t, 4, 5) - ramp(t, 6, 7))  # noqa: E731
    journey = Journey.rolling(16, lambda t: 3 * ramp(t, 2, 4), turning)
    imu = journey.imu(50)
    imu.field("linear_acceleration")[during(imu, 12, 12.2), 1] += 3.0
    result = run(journey, "wheeled", imu, journey.twist())
    before, after = (result.track.sigma[during(result.track, t, t + 2), 3:5] for t in (10, 12))
    grown = after.max(axis=0) / before.max(axis=0)  # about east and north
    assert grown[turned] > 3
    assert grown[1 - turned] < 1.2


@pytest.mark.parametrize("seed", range(3))
def test_the_last_of_a_turn_at_a_short_stop_is_not_taken_for_bias(seed):
    def speed(t):
        return ramp(t, 1.5, 2.5) - ramp(t, 60, 61) + ramp(t, 62.8, 63.5)

    def turning(t):  # springs and tyres unwind
        return 0.001 * (ramp(t, 59, 60) - ramp(t, 62.8, 63.5))

    journey = Journey.rolling(120, speed, turning, seed=seed)
    imu, wheels = journey.imu(bias=(0.003, 0.02)), journey.twist(sigma=0)
    result = run(journey, "wheeled", imu, wheels, sensors__odometry__axes=["x"])
    rests = result.estimator.take_innovations(everything=True)["standstill"]
    assert rests.fused[during(rests, 61, 63)].any()
    assert abs(result.attitude_error(119)[-1, 2]) < 1.5 * np.degrees(result.track.sigma[-1, 5])


@pytest.mark.parametrize("seed", range(3))
def test_a_filter_that_a_faulty_imu_has_driven_away_starts_afresh_and_says_so(seed):
    journey = tour(90, speed=5.0, seed=seed)
    imu = journey.imu(40)
    imu.field("linear_acceleration")[during(imu, 10, 20)] += (2000.0, 0.0, 0.0)
    result = run(journey, "wheeled", imu, without(journey.fixes(1, 0.5), 9, 21), smooth=True)
    assert "filter_diverged" in result.codes()
    assert np.isfinite(result.track.sigma).all()
    assert worst(result.position_error(70)) < 10
    assert np.isfinite(result.smoothed().track.position).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_gyro_whose_biases_all_wander_widens_a_heading_that_nothing_holds(seed):
    def ending(wander):
        journey = Journey.rolling(90, lambda t: 0.5 * ramp(t, 4, 5), seed=seed)
        imu = journey.imu(50)
        imu.field("angular_velocity")[:] += wander * ramp(seconds(imu), 5, 50)[:, None]
        result = run(journey, "wheeled", imu, journey.twist(), sensors__odometry__axes=["x"])
        return abs(result.attitude_error(89)[-1, 2]), np.degrees(result.track.sigma[-1, 5])

    (error, sigma), (_, steady) = ending(0.002), ending(0.0)
    assert 3 * steady < error < 2 * sigma
    assert steady < 2


@pytest.mark.parametrize("seed", range(2))
def test_a_wide_stated_turn_rate_does_not_hide_a_gyro_that_misses_a_slow_turn(seed):
    turning = lambda t: 0.025 * ramp(t, 10, 11)  # noqa: E731
    journey = Journey.rolling(40, lambda t: 0.3 * ramp(t, 3, 4), turning, seed=seed)
    imu, wheels = journey.imu(50), journey.twist()
    imu.field("angular_velocity")[:, 2] -= turning(seconds(imu))
    wheels.field("twist_covariance")[:, -1] = 0.1**2
    result = run(journey, "wheeled", imu, wheels)
    assert result.codes() & {"sensors_disagree", "sensor_rejected"}
    assert abs(result.attitude_error()[-1, 2]) < 3 * np.degrees(result.track.sigma[-1, 5])
