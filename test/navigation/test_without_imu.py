"""Wheels carry on where the IMU is silent, absent, or only a yaw gyro."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.journeys import (
    Journey,
    during,
    estimator_for,
    late,
    pieces,
    ramp,
    run,
    seconds,
    stamps,
    without,
    worst,
)

from inertial_nav.navigation import Track
from inertial_nav.samples import Messages, StaticTransform


def bends(duration=24, heading=0.0):
    return Journey.rolling(
        duration, lambda t: ramp(t, 2, 3), lambda t: 0.6 * np.sin(0.5 * t) * ramp(t, 5, 6), heading
    )


@pytest.mark.parametrize("pause", [0.4, 1.0, 3.0])
def test_a_pause_in_a_turn_is_crossed_on_the_wheels(pause):
    journey = Journey.rolling(
        16, lambda t: 0.5 * ramp(t, 2, 3), lambda t: 0.7 * (ramp(t, 8, 8.3) - ramp(t, 10.5, 10.8))
    )
    result = run(journey, "wheeled", without(journey.imu(), 7.9, 7.9 + pause), journey.twist())
    assert worst(result.attitude_error(12)) < 4
    assert worst(result.position_error()) < 0.25
    assert result.track.integrity[-1] == 0


def test_an_imu_that_dies_is_reported_and_the_rows_go_on():
    journey = bends()
    result = run(journey, "wheeled", without(journey.imu(), 8, 99), journey.twist(), smooth=True)
    assert result.t[-1] > 23.9
    assert np.diff(result.t).max() < 0.03
    assert worst(result.position_error()) < 0.5
    assert (np.abs(result.position_error(9)) < 3 * result.track.sigma[result.t >= 9, :3]).all()
    assert set(result.track.integrity[result.t > 9]) == {1}
    assert "imu_gap" in result.codes()
    assert result.estimator.health()["imu"].fused == 800
    np.testing.assert_array_equal(result.estimator.smoothed().stamp_ns, result.track.stamp_ns)


@pytest.mark.parametrize("sensor", ["fixes", "poses"])
def test_wheels_and_an_absolute_sensor_need_no_imu(sensor):
    journey = bends(30, heading=2.0)
    result = run(journey, "wheeled", journey.twist(), getattr(journey, sensor)(), imu__topic="")
    assert worst(result.position_error(12)[:, :2]) < 0.15
    assert worst(result.attitude_error(12)) < 6
    assert result.track.integrity[-1] == 0
    assert not result.codes()


def test_with_no_imu_a_wheeled_robot_stays_level():
    journey = bends(60)
    result = run(journey, "wheeled", journey.twist(), journey.fixes(1, 1.0), imu__topic="")
    assert worst(result.attitude_error(20)[:, :2]) < 3


@pytest.mark.parametrize("marked", [True, False])
def test_a_yaw_gyro_alone_holds_the_heading_against_wheels_that_skid(marked):
    journey = bends(30)
    imu, wheels = journey.imu(bias=(0.005, 0)), journey.twist()
    imu.field("angular_velocity")[:, :2] = imu.field("linear_acceleration")[:] = 0
    imu.field("linear_acceleration_covariance")[:, 0] = -marked
    wheels.field("angular")[:] *= 1.25
    result = run(journey, "wheeled", imu, wheels)
    assert worst(result.attitude_error()) < 2
    assert worst(result.position_error()) < 0.3
    assert result.track.integrity[-1] == 0
    assert result.codes() == {"imu_partial"}


def test_part_of_an_imu_is_refused_where_nothing_makes_up_for_the_rest():
    journey = bends(3)
    imu = journey.imu()
    imu.field("linear_acceleration_covariance")[:, 0] = -1
    result = run(journey, "wheeled", imu)
    assert not len(result.track)
    assert result.codes() == {"covariance_absent"}


def test_an_aircraft_is_not_flown_on_without_its_imu():
    journey = Journey.waving(8)
    assert run(journey, "aerial", without(journey.imu(), 5, 99), journey.poses()).t[-1] < 5


def test_batches_make_no_difference_while_the_imu_comes_and_goes():
    journey = bends(16)
    imu = without(without(journey.imu(), 3, 3.7), 7, 9)
    batch = [imu, journey.twist(), late(journey.fixes(), 0.1)]
    whole, estimator = run(journey, "wheeled", *batch), estimator_for("wheeled", batch)
    edges = stamps(np.sort(journey.rng.uniform(0, 16, 500)))
    cut = Track.join([estimator.process(piece) for piece in pieces(batch, edges)])
    np.testing.assert_array_equal(cut.stamp_ns, whole.track.stamp_ns)
    np.testing.assert_allclose(cut.values, whole.track.values, atol=1e-9)


def test_an_imu_that_arrives_in_bursts_is_soon_waited_for():
    journey = bends()
    imu = journey.imu()
    bursts = replace(imu, arrival_ns=stamps(np.floor(seconds(imu) / 1.5 + 1) * 1.5))
    result = run(journey, "wheeled", bursts, journey.twist())
    assert result.estimator.health()["imu"].dropped < 160
    assert (np.diff(result.t) > 0).all()
    assert "time_jump" not in result.codes()
    assert worst(result.position_error()) < 0.5


def test_a_wild_stamp_does_not_run_away_with_the_clock_and_a_loop_starts_afresh():
    journey = bends(12)
    wheels = journey.twist()
    wild = replace(wheels, stamp_ns=wheels.stamp_ns + 50 * 10**9 * during(wheels, 6, 6.04))
    again = replace(wheels, arrival_ns=wheels.arrival_ns + 12 * 10**9)
    result = run(journey, "wheeled", Messages.join([wild, again]), imu__topic="")
    assert result.t.max() < 12
    assert np.sum(np.diff(result.t) < 0) == 1
    assert worst(result.position_error(11)) < 0.6


def odom_poses(batch, link):
    estimator, seen = estimator_for("wheeled", batch), []
    for k, piece in enumerate(pieces(batch, stamps(np.arange(0.02, 16, 0.02)))):
        due = [link] if link.arrival_ns == stamps(0.02 * k) else []
        if len(estimator.process([*due, *piece])):
            seen.append(estimator.estimate())
    turns = Rotation.from_quat([now.odom_quaternion for now in seen])
    steps = np.diff([now.odom_position for now in seen], axis=0)
    return worst(steps), worst((turns[1:] * turns[:-1].inv()).as_rotvec()[:, 2]), seen[-1]


def test_an_imu_that_is_named_is_waited_for():
    journey = bends(6)
    assert run(journey, "wheeled", without(journey.imu(), 0, 4), journey.twist()).t[0] > 4


@pytest.mark.parametrize("placed", [False, True])
def test_a_mount_that_arrives_late_makes_no_jump_in_odom(placed):
    journey, mount = bends(16), Rotation.from_euler("z", 90, degrees=True)
    imu = replace(journey.imu(mount=mount), frame_id="imu_link")
    link = StaticTransform("base_link", "imu_link", np.zeros(3), mount.as_quat(), int(stamps(9.0)))
    step, turn, last = odom_poses([imu, journey.twist(), *[journey.fixes()] * placed], link)
    assert step < 0.16  # what is driven while the new filter levels itself
    assert turn < 0.1
    assert last.body_velocity[0] == pytest.approx(1, abs=0.05)
    assert not placed or worst((last.position - journey.position(15.99))[:2]) < 0.1


def test_a_gyro_alone_may_read_exactly_zero():
    journey = bends(12)
    imu = journey.imu()
    imu.field("linear_acceleration")[:] = imu.field("angular_velocity")[5::7] = 0
    result = run(journey, "wheeled", imu, journey.twist())
    assert result.codes() == {"imu_partial"}
    assert result.estimator.health()["imu"].dropped == 0


def test_a_gyro_alone_learns_its_bias_while_the_wheels_stand():
    journey = Journey.rolling(6, lambda t: 0 * t, lambda t: 0 * t)
    imu, wheels = journey.imu(), journey.twist()
    imu.field("angular_velocity")[:, 2] += 0.01
    imu.field("linear_acceleration")[:] = wheels.field("linear")[:] = wheels.field("angular")[:] = 0
    wheels.field("twist_covariance")[:, 35] = np.inf
    bias = run(journey, "wheeled", imu, wheels).track.gyro_bias[-1, 2]
    assert bias == pytest.approx(imu.field("angular_velocity")[:, 2].mean(), abs=0.002)
