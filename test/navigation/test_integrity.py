"""What the filter says of itself."""

import numpy as np
from support.journeys import Journey, during, ramp, run, without

GOOD, DEGRADED, LOST = 0, 1, 2


def drive(duration):
    return Journey.rolling(
        duration, lambda t: 2 * ramp(t, 1, 3), lambda t: 0.2 * np.sin(t / 2) * ramp(t, 3, 4)
    )


def levels(result, start, end):
    return set(result.track.integrity[during(result.track, start, end)].tolist())


def test_it_is_lost_until_placed_degraded_until_oriented_and_then_good():
    journey = drive(15)
    result = run(
        journey, "wheeled", journey.imu(25), without(journey.fixes(), 0, 0.5), journey.twist()
    )
    assert levels(result, 0, 0.5) == {LOST}
    assert levels(result, 0.7, 1.2) == {DEGRADED}
    assert levels(result, 8, 15) == {GOOD}
    assert result.estimator.estimate().integrity == "good"


def test_an_outage_is_degraded_while_the_wheels_carry_on():
    journey = drive(25)
    result = run(
        journey, "wheeled", journey.imu(25), without(journey.fixes(), 10, 18), journey.twist()
    )
    assert levels(result, 12.5, 18) == {DEGRADED}
    assert levels(result, 21, 25) == {GOOD}


def test_an_aircraft_without_its_only_poses_is_lost():
    journey = Journey.waving(12)
    result = run(journey, "aerial", journey.imu(50), without(journey.poses(), 8, 99))
    assert levels(result, 3, 9.5) == {GOOD}
    assert levels(result, 10.1, 12) == {LOST}
    assert result.estimator.estimate().integrity == "lost"


def test_an_imu_alone_is_good_for_what_it_is_asked():
    journey = Journey.waving(8)
    assert levels(run(journey, "handheld", journey.imu(50), journey.compass()), 0.5, 8) == {GOOD}


def test_fixes_that_are_not_yet_followed_widen_the_covariance():
    journey = drive(20)
    fixes = journey.fixes(offset=lambda t: np.outer(t > 12, (30, 0, 0)))
    result = run(journey, "wheeled", journey.imu(25), fixes, journey.twist())
    later = result.t > 12.3
    off = np.abs(result.position_error(12.3)[:, 0] - 30)
    assert off[0] > 25
    assert (off < 4 * result.track.sigma[later, 0] + 0.05).all()
    assert GOOD not in levels(result, 12.3, 16)


def test_wheels_and_a_gyro_that_keep_disagreeing_are_both_named_and_the_sigma_covers_it():
    journey = Journey.rolling(40, lambda t: 0.3 * ramp(t, 3, 4), lambda t: 0.04 * ramp(t, 10, 11))
    imu = journey.imu(50)
    imu.field("angular_velocity")[:, 2] = journey.rng.normal(0, 0.001, len(imu))
    result = run(journey, "wheeled", imu, journey.twist())
    (finding,) = result.estimator.findings()
    assert finding.code == "sensors_disagree"
    assert "`odometry`" in finding.message
    assert "the IMU" in finding.message
    assert abs(result.attitude_error()[-1, 2]) < 3 * np.degrees(result.track.sigma[-1, 5])
    assert levels(result, 18, 25) == {DEGRADED}
