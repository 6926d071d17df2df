"""Switched on while already moving, so that there is no rest to level by or to learn from."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.journeys import G, Journey, during, ramp, rms, run, seconds, without, worst

from inertial_nav.navigation.aids.base import gates
from inertial_nav.navigation.aids.channel import Channel
from inertial_nav.navigation.aids.innovations import Past
from inertial_nav.navigation.filter import imu_signal, startup
from inertial_nav.navigation.filter.state import POSITION, State, picking
from inertial_nav.navigation.filter.step import Measurement, Step
from inertial_nav.settings.estimator import EstimatorSettings


def attitude_in_sigmas(result, since=0.0):
    return np.radians(result.attitude_error(since)) / result.track.sigma[result.t >= since, 3:]


def position_in_sigmas(result, since):
    return result.position_error(since) / result.track.sigma[result.t >= since, :3]


def in_a_bend(speed, turning, sigma, seed):
    bend = lambda t: (-1) ** seed * turning * np.cos(0.15 * t)  # noqa: E731
    journey = Journey.rolling(40, lambda t: speed + np.sin(0.3 * t), bend, 1.05 * seed, seed)
    return run(journey, "wheeled", journey.imu(50, bias=(0.002, 0.05)), journey.fixes(1, sigma))


def with_fixes_half_a_second_late(rate, sigma, seed):
    """The result, and the delay that was learnt."""
    speed, turning = lambda t: 10 + 4 * np.sin(0.3 * t), lambda t: 0.2 * np.sin(0.2 * t)
    journey = Journey.rolling(70, speed, turning, seed, seed)
    fixes = journey.fixes(rate, sigma)
    late = fixes.stamp_ns + 500_000_000
    fixes = replace(fixes, stamp_ns=late, arrival_ns=late)
    result = run(journey, "wheeled", journey.imu(50), fixes)
    return result, result.estimator.learnt()["sensors"]["gnss"]["delay"]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("speed", "turning", "sigma"), [(15, 0.15, 0.5), (20, 0.1, 1.5)])
def test_a_car_in_a_bend_finds_its_heading_from_fixes_alone(speed, turning, sigma, seed):
    result = in_a_bend(speed, turning, sigma, seed)
    assert worst(result.attitude_error(5)[:, 2]) < 10
    assert worst(result.attitude_error(30)[:, 2]) < 2
    assert worst(attitude_in_sigmas(result, 5)[:, 2]) < 3


@pytest.mark.parametrize("seed", range(6))
def test_the_force_of_a_tight_bend_is_not_taken_for_a_roll(seed):
    assert worst(in_a_bend(8, 0.3, 0.02, seed).attitude_error(30)[:, 2]) < 2


@pytest.mark.parametrize("seed", range(2))
def test_the_delay_of_precise_fixes_is_learnt_from_a_start_at_speed(seed):
    result, delay = with_fixes_half_a_second_late(5, 0.02, seed)
    assert delay == pytest.approx(0.5, abs=0.03)
    assert worst(position_in_sigmas(result, 60)) < 4


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("reach", "spin"), [(0.5, 10), (0.8, 4)])
def test_a_hand_in_violent_motion_finds_north_and_keeps_its_compass(reach, spin, seed):
    def swinging(t):
        size = reach * (1 - 0.8 * ramp(t, 2, 5))
        return size * np.cos(6 * t), 0.5 * size * np.sin(4.2 * t), 0.05 * np.sin(5 * t)

    def spinning(t):
        return 0.6 * np.sin(3 * t), 0.5 * np.sin(2.3 * t), 3.2 * seed + spin * np.sin(t)

    journey = Journey(15, swinging, spinning, seed)
    imu = journey.imu()
    force = journey.attitude(seconds(imu)[:8]).apply(imu.field("linear_acceleration")[:8])
    assert (force[:, 2] / np.linalg.norm(force, axis=1)).max() < np.cos(np.radians(50))

    result = run(journey, "handheld", imu, journey.compass(), smooth=True)
    assert worst(result.attitude_error(10)) < 2
    assert worst(attitude_in_sigmas(result, 10)) < 3
    assert "sensor_rejected" not in result.codes()
    smoothed = result.smoothed()
    assert worst(smoothed.attitude_error()) < 10
    assert worst(smoothed.attitude_error(2)) < 1
    assert worst(attitude_in_sigmas(smoothed)) < 3


@pytest.mark.parametrize("seed", range(3))
def test_fixes_stamped_half_a_second_late_have_their_delay_learnt_in_a_minute(seed):
    result, delay = with_fixes_half_a_second_late(1, 0.5, seed)
    assert delay == pytest.approx(0.5, abs=0.1)
    assert rms(result.position_error(60)) < 1.5  # the delay alone would make it 5 m
    assert worst(position_in_sigmas(result, 60)) < 3


def test_a_miss_across_a_narrow_ellipse_lasts_though_each_axis_is_within_the_gate():
    layout = startup.core_layout(EstimatorSettings(), np.eye(3))
    size, imu = len(layout.initial), np.array([(t, 0, 0, 0, 0, 0, G, 0) for t in (99.9, 100.0)])
    state = State(layout.initial, np.eye(4)[3], np.eye(size), layout.first_noise(), G)
    step = Step(state, layout, imu, np.zeros(imu_signal.WIDTH))
    H, along, across = picking(size, POSITION)[:2], np.array((1.0, 1.0)), np.array((1.0, -1.0))
    step.state.P = H.T @ (np.outer(along, along) + 0.01 * np.eye(2)) @ H
    channel = Channel(gates(0.999), judges_imu=True)

    def lasting(residual):
        """After it has repeated for 20 s. It is one sigma on each axis."""
        channel.past[step.state] = Past(agreed=80.0, missed_since=80.0, miss=(*residual, 0.0))
        return channel.lasting_miss(step, Measurement(residual, H, np.full(2, 0.01)), 1.0)

    assert lasting(along) is None
    miss = lasting(across)
    assert miss.last == across.tolist()
    assert miss.ratio == pytest.approx(across @ across / 0.02 / gates(0.999)[2])

    # In a filter that has diverged, the axes are judged one by one.
    step.state.P[POSITION, POSITION + 1] = step.state.P[POSITION + 1, POSITION] = -5.0
    assert lasting(across) is None
    assert lasting(10 * across) is not None
    step.state.P[:] = np.nan
    assert lasting(across) is None


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("period", [3, 5])
def test_a_slow_rover_that_has_never_stood_is_not_taken_to_rest(period, seed):
    journey = Journey.rolling(60, lambda t: 0.2 + 0 * t, heading=2.0 * seed, seed=seed)
    result = run(journey, "wheeled", journey.imu(50, noise=(1e-3, 1e-2)), journey.fixes(1 / period))
    rests = result.estimator.take_innovations(everything=True)["standstill"]
    assert not rests.fused[seconds(rests) > 3 * period + 0.2].any()  # from the third fix on
    assert "sensor_rejected" not in result.codes()
    assert np.sqrt(np.mean(position_in_sigmas(result, 20) ** 2)) < 2


def test_a_pose_of_tilt_alone_is_followed_although_there_is_never_a_heading():
    journey = Journey.waving(20, rest=0.0)
    imu = journey.imu(bias=(0.01, 0.05))
    result = run(journey, "aerial", imu, journey.poses(), sensors__pose__axes=["roll", "pitch"])
    up = Rotation.from_quat(result.track.quaternion).inv().apply((0, 0, 1))
    true_up = journey.attitude(result.t).inv().apply((0, 0, 1))
    assert np.degrees(np.linalg.norm(up - true_up, axis=1)[result.t > 5].max()) < 0.5


@pytest.mark.parametrize("seed", range(4))
def test_driving_before_the_first_fix_is_not_taken_for_errors_of_the_imu(seed):
    speed, turning = lambda t: 8 + 6 * np.sin(0.3 * t + seed), lambda t: 0.15 * np.sin(0.2 * t)
    journey = Journey.rolling(70, speed, turning, 1.5 * seed, seed)
    fixes = without(journey.fixes(1, 1.0), 0, 20)
    result = run(journey, "wheeled", journey.imu(50, bias=(0.002, 0.05)), fixes)
    assert worst(result.track.gyro_bias) < 0.015
    assert worst(result.attitude_error(50)) < 2
    assert worst(attitude_in_sigmas(result, 50)) < 3


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("turned_round", [14, 28])
def test_a_heading_by_which_the_robot_mostly_reverses_is_searched_for_again(turned_round, seed):
    """It is switched on in a steady reverse, which looks just like going forwards."""
    speed = lambda t: -1 + 3 * ramp(t, 0.3 * turned_round, turned_round)  # noqa: E731
    journey = Journey.rolling(70, speed, heading=seed, seed=seed)
    result = run(journey, "wheeled", journey.imu(50, noise=(1e-3, 3e-2)), journey.fixes(5, 0.1))
    assert worst(result.attitude_error(60)) < 3


@pytest.mark.parametrize("seed", [0, 4, 5])
@pytest.mark.parametrize("wheels", [False, True])
def test_a_search_for_the_heading_gains_nothing_while_the_fixes_are_lost(wheels, seed):
    speed, turning = lambda t: 1.5 + 0.5 * np.sin(0.5 * t), lambda t: 0.3 * np.sin(0.4 * t)
    journey = Journey.rolling(40, speed, turning, seed, seed)
    fixes = without(journey.fixes(1, 2.0), 4, 40)
    imu = journey.imu(50, noise=(2e-3, 5e-2), bias=(0.005, 0.1))
    result = run(journey, "wheeled", imu, fixes, *[journey.twist()] * wheels)
    sigma = result.track.sigma[result.t >= 4, 5]
    assert (sigma / np.maximum.accumulate(sigma)).min() > 0.9
    assert worst(np.diff(np.unwrap(np.radians(result.attitude_error(4)[:, 2])))) < 0.1


@pytest.mark.parametrize("seed", range(2))
def test_a_car_that_has_driven_forwards_may_reverse_for_long(seed):
    journey = Journey.rolling(100, lambda t: 4 - 6 * ramp(t, 20, 25), heading=seed, seed=seed)
    result = run(journey, "wheeled", journey.imu(50), journey.fixes(5, 0.1))
    assert worst(result.attitude_error(10)) < 2


@pytest.mark.parametrize("seed", range(3))
def test_what_a_dvl_corrects_of_a_poor_imu_does_not_pass_for_a_delay_of_the_fixes(seed):
    journey = Journey.rolling(120, lambda t: 1 + 0 * t, heading=seed, seed=seed)
    imu = journey.imu(10, noise=(1e-3, 1e-2))
    imu.field("linear_acceleration")[:, 0] += 0.3 * np.sin(seconds(imu))
    result = run(journey, "underwater", imu, journey.twist("dvl", 5), journey.fixes(1, 0.05))
    assert abs(result.estimator.learnt()["sensors"]["gnss"]["delay"]) < 0.02
    assert rms(result.position_error(30)) < 0.06


def circling(seed, bank):
    """An aeroplane at 25 m/s, in turns that its accelerometer takes for level flight."""
    t = np.arange(-1, 41, 0.01)
    roll = (-1) ** seed * bank * np.cos(0.25 * t)
    flight = Journey.rolling(40, lambda t: 25 + 0 * t, lambda _: -G * np.tan(roll) / 25, seed)
    return Journey(
        40, lambda t: flight.position(t).T, lambda t: (roll, 0, flight.rpy(t)[:, 2]), seed
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("compass", [False, True])
def test_an_aeroplane_switched_on_in_a_steep_turn_is_aligned_by_its_fixes(compass, seed):
    journey = circling(seed, bank=1.2)
    batch = [journey.imu(50, bias=(0.003, 0.05)), journey.fixes(5, 0.5)]
    batch += [journey.compass(10, declination=np.radians(3.7))] * compass
    result = run(journey, "aerial", *batch, smooth=True)
    assert worst(result.attitude_error(0, 0.2)) > 60
    assert worst(result.attitude_error(20)) < 3
    assert worst(attitude_in_sigmas(result, 0.3)) < 4
    assert "filter_diverged" not in result.codes()
    assert worst(result.smoothed().attitude_error(10)) < 3


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rate", [1, 5])
def test_an_attitude_lost_to_false_gyro_readings_is_found_again_from_fixes(rate, seed):
    journey = Journey(70, lambda t: (15 * np.sin(0.4 * t), 10 * np.sin(0.55 * t), 0), seed=seed)
    imu = journey.imu(50)
    imu.field("angular_velocity")[during(imu, 20, 22)] += (1.0, -0.7, 0.8)
    result = run(journey, "aerial", imu, journey.fixes(rate, 0.3))
    assert "filter_diverged" in result.codes()
    assert worst(result.attitude_error(55)) < 3
    assert worst(attitude_in_sigmas(result, 55)) < 4


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("fault", [lambda t: 30.0 * (t > 22), lambda t: 40 * ramp(t, 20, 24)])
def test_fixes_that_jump_or_slide_are_not_taken_for_a_lost_attitude(fault, seed):
    journey = Journey.rolling(45, lambda t: 8 + 3 * np.sin(0.4 * t), heading=seed, seed=seed)
    fixes = journey.fixes(5, 0.3, offset=lambda t: np.outer(fault(t), (0.6, 0.8, 0)))
    assert "filter_diverged" not in run(journey, "wheeled", journey.imu(50), fixes).codes()


def test_fixes_too_sparse_to_check_a_lively_start_do_not_leave_it_in_doubt():
    journey = Journey.waving(40, rest=-3.0)
    result = run(journey, "aerial", journey.imu(50), journey.fixes(0.25), journey.compass(10))
    assert result.track.sigma[result.t < 5][-1, 3] > 0.3
    assert result.track.sigma[-1, 3] < 0.05


def test_fixes_in_a_turned_frame_do_not_restart_a_filter_that_has_poses():
    def flight(turn):
        path = lambda t: turn * (15 * np.sin(0.6 * t) + 10j * np.sin(0.8 * t))  # noqa: E731
        return Journey(25, lambda t: (path(t).real, path(t).imag, 0))

    journey = flight(1.0)
    result = run(journey, "aerial", journey.imu(50), journey.poses(), flight(1j).fixes(5, 0.3))
    assert "filter_diverged" not in result.codes()
    assert worst(result.attitude_error(15)) < 3
