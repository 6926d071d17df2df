"""Errors against the reported covariance, from both sides, over Monte Carlo runs."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import chi2
from support.journeys import Journey, ramp, run, without

RUNS = 30


def biased(journey, rate):
    """An IMU whose errors are drawn from the default priors."""
    gyro, accel = journey.rng.normal(size=(2, 3)) * [[0.01], [0.15]]
    imu = journey.imu(rate, bias=(gyro, accel))
    skew, scale = journey.rng.normal(size=(3, 3)) * 0.003, journey.rng.normal(size=3) * 0.003
    imu.field("angular_velocity")[:] += imu.field("angular_velocity") @ skew
    # Real IMUs also err in proportion to their signal. Without that the filter is too modest.
    t = journey.times(rate)
    turning = np.linalg.norm(journey.rate(t), axis=1, keepdims=True)
    shaking = np.linalg.norm(journey.position(t, 2), axis=1, keepdims=True)
    imu.field("angular_velocity")[:] += journey.noise(7e-4 * rate**0.5 * turning, t)
    imu.field("linear_acceleration")[:] += journey.noise(2e-3 * rate**0.5 * shaking, t)
    imu.field("linear_acceleration")[:] *= 1 + scale
    return imu


def final_nees(result):
    now = result.estimator.estimate()
    error = np.append(result.position_error()[-1], np.radians(result.attitude_error()[-1]))
    return error @ np.linalg.solve(now.pose_covariance, error)


def assert_within_95_percent(nees):
    low, high = chi2.ppf([0.025, 0.975], 6 * len(nees)) / len(nees)
    assert low < np.mean(nees) < high


def test_a_flight_with_poses():
    nees = []
    for seed in range(RUNS):
        journey = Journey.waving(10, seed=seed)
        nees.append(final_nees(run(journey, "aerial", biased(journey, 100), journey.poses())))
    assert_within_95_percent(nees)


def test_a_flight_that_has_lost_its_poses():
    nees = []
    for seed in range(RUNS):
        journey = Journey.waving(12, seed=seed)
        poses = without(journey.poses(), 9, 99)
        nees.append(final_nees(run(journey, "aerial", biased(journey, 100), poses)))
    assert_within_95_percent(nees)


def test_a_drive_with_wandering_fixes():
    nees = []
    for seed in range(RUNS):
        speed, turning = (
            (lambda t: 4 * ramp(t, 1, 4)),
            (lambda t: 0.3 * np.sin(0.5 * t) * ramp(t, 3, 5)),
        )
        journey = Journey.rolling(25, speed, turning, heading=seed, seed=seed)
        wander, kept = journey.rng.normal(size=(125, 3)), np.exp(-0.2 / 60)
        for k in range(1, len(wander)):
            wander[k] = kept * wander[k - 1] + np.sqrt(1 - kept**2) * wander[k]
        fixes = journey.fixes(sigma=0.3, stated=1.05, offset=lambda t, wander=wander: wander)
        odom = journey.twist(rate=10, scale=1 + 0.02 * journey.rng.normal())
        imu = biased(journey, 25)
        mount = Rotation.from_rotvec(journey.rng.normal(size=3) * (0, 0.05, 0.05))
        for name in ("angular_velocity", "linear_acceleration"):
            imu.field(name)[:] = mount.apply(imu.field(name))
        nees.append(final_nees(run(journey, "wheeled", imu, fixes, odom)))
    assert_within_95_percent(nees)


@pytest.mark.parametrize("preset", ["handheld", "wheeled", "underwater"])
def test_heading_gains_no_certainty_from_sensors_that_cannot_see_it(preset):
    journey = Journey.rolling(
        30, lambda t: ramp(t, 3, 5), lambda t: 0.4 * np.sin(t) * ramp(t, 5, 6)
    )
    twist = {"handheld": [], "wheeled": [journey.twist()], "underwater": [journey.twist("dvl")]}
    batch = [journey.imu(50), *twist[preset]]
    result = run(
        journey, preset, batch[0].take(slice(10)), batch[-1].take(slice(0)), imu__mount_sigma=0.0
    )
    result.estimator.set_pose((0, 0, 0), (0, 0, 0, 1), np.eye(6) * 0.3**2)
    track = result.estimator.process([batch[0].take(slice(10, None)), *batch[1:]])
    assert track.sigma[:, 5].min() > 0.3 * 0.999


def test_fixes_at_rest_say_nothing_of_the_heading():
    journey = Journey(40)
    result = run(journey, "wheeled", journey.imu(25), journey.fixes(sigma=0.5))
    assert result.track.sigma[:, 5].min() > 1.0
