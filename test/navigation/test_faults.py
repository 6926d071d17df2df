"""What goes wrong in the field, and the right behaviour."""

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

from inertial_nav.samples import Messages


def cruise(duration, speed=2.0, heading=0.5):
    turning = lambda t: 0.1 * np.sin(0.3 * t) * ramp(t, 4, 6)  # noqa: E731
    return Journey.rolling(duration, lambda t: speed * ramp(t, 2, 5), turning, heading)


def test_one_bad_sample_of_each_kind_is_dropped_and_counted():
    journey = cruise(15)
    imu, odom = journey.imu(), journey.twist()
    clean = run(journey, "wheeled", imu, odom)
    imu.field("angular_velocity")[700, 1] = np.nan
    imu.field("linear_acceleration")[900] = 0
    odom.field("angular")[200, 2] = -144
    result = run(journey, "wheeled", imu, odom)
    before, after = clean.estimator.health(), result.estimator.health()
    assert after["imu"].dropped == 2
    assert after["odometry"].dropped == before["odometry"].dropped + 1
    assert worst(result.track.position[-1] - clean.track.position[-1]) < 0.02


def test_an_absent_gyro_is_not_fused_until_that_is_overridden():
    journey = Journey(1)
    imu = journey.imu()
    imu.field("angular_velocity_covariance")[:, 0] = -1
    refused = run(journey, "handheld", imu)
    assert len(refused.track) == 0
    assert "ignore_covariance" in refused.estimator.findings()[0].fix
    assert len(run(journey, "handheld", imu, imu__ignore_covariance=True).track) > 80


def test_the_second_pass_of_a_loop_equals_the_first():
    journey = cruise(8)
    first = [journey.imu(), journey.twist(), journey.fixes()]
    result = run(journey, "wheeled", *first, *(late(messages, 8.5) for messages in first))
    once, again = np.split(result.track.values, 2)
    np.testing.assert_allclose(again, once, atol=1e-9)
    assert "time_jump" in result.codes()


@pytest.mark.parametrize("rows", [2, 300])
def test_one_late_imu_message_resets_nothing(rows):
    journey = cruise(10, heading=0.0)
    imu = journey.imu()
    order = np.insert(np.delete(np.arange(len(imu)), 600), 600 + rows, 600)
    result = run(
        journey, "wheeled", replace(imu.take(order), arrival_ns=imu.arrival_ns), journey.twist()
    )
    assert (np.diff(result.t) > 0).all()
    assert worst(result.position_error()) < 0.2


def test_a_silent_sensor_shows_stale_while_the_covariance_grows():
    journey = cruise(15)
    batch = [journey.imu(), without(journey.fixes(), 10, 99)]
    # A cruise does not show the fixes' delay, which would be most of the sigma.
    estimator, seen = estimator_for("wheeled", batch, sensors__gnss__delay_sigma=0.0), []
    for piece in pieces(batch, [stamps(10)]):
        sigma = estimator.process(piece).sigma[-1, 0]
        seen.append((estimator.health()["gnss"].stale, sigma))
    assert [stale for stale, _ in seen] == [False, True]
    assert seen[1][1] > 5 * seen[0][1]


def test_a_sensor_shows_stale_when_the_integrity_misses_it():
    journey = cruise(13)
    batch = [journey.imu(), journey.fixes(), without(journey.twist(), 10, 99)]
    estimator, seen = estimator_for("wheeled", batch), []
    for piece in pieces(batch, [stamps(11.7)]):
        estimator.process(piece)
        seen.append((estimator.health()["odometry"].stale, estimator.estimate().integrity))
    assert seen == [(False, "good"), (True, "degraded")]


@pytest.mark.parametrize("gap", [0.4, 5.0])
def test_a_gap_in_the_imu_is_crossed_honestly(gap):
    journey = cruise(25, heading=0.0)
    imu = without(journey.imu(), 12, 12 + gap)
    alone = run(journey, "wheeled", imu, journey.twist())
    after = alone.t >= 12 + gap
    assert worst(alone.attitude_error(12 + gap)[:, 2]) < 3 * np.degrees(alone.track.sigma[-1, 5])
    assert len(alone.track) > len(imu) - 10
    assert "imu_gap" in alone.codes()
    assert (np.abs(alone.position_error(12 + gap)) < 3 * alone.track.sigma[after, :3]).all()
    blind = run(journey, "wheeled", imu, journey.twist(), sensors__odometry__axes=["x"])
    sigma = blind.track.sigma[:, 5]
    assert sigma[blind.t >= 12 + gap][0] > 3 * sigma[blind.t < 11.99][-1]
    aided = run(journey, "wheeled", imu, journey.twist(), journey.fixes())
    assert worst(aided.position_error(12)) < 0.2


def test_first_fixes_that_are_none_do_not_set_the_origin():
    journey = cruise(12)
    fixes = journey.fixes()
    fixes.field("status")[:2, 0] = -1, -2
    fixes.field("geodetic")[:4] = 0
    fixes.field("geodetic")[4:30, 2] = np.nan
    result = run(journey, "wheeled", journey.imu(), fixes, journey.twist())
    np.testing.assert_allclose(result.estimator.origin, (45.5, 9.0, 30.0), atol=0.1)
    assert worst(result.position_error(1.5)) < 0.2


def test_crossing_the_date_line_makes_no_jump():
    journey, home = cruise(15, heading=0.0), (-17.0, 179.9999, 5.0)
    fixes = journey.fixes(home=home)
    assert np.ptp(fixes.field("geodetic")[:, 1]) > 359
    result = run(journey, "wheeled", journey.imu(), fixes, journey.twist())
    assert worst(result.position_error(1, home=home)) < 0.15


def test_after_a_long_outage_with_unmodelled_drift_fixes_are_taken_again():
    journey = cruise(160)
    imu = journey.imu(25)
    imu.field("angular_velocity")[during(imu, 20, 140), 2] += 0.01
    fixes = without(journey.fixes(sigma=0.3), 20, 140)
    result = run(
        journey, "wheeled", imu, fixes, journey.twist(rate=10), sensors__odometry__axes=["x"]
    )
    assert worst(result.position_error(139, 140)) > 50
    assert worst(result.position_error(146)) < 6
    assert worst(result.position_error(155)) < 1.5


def test_consistent_false_fixes_after_an_outage_give_way_to_true_ones():
    journey = cruise(90)
    fixes = journey.fixes(sigma=0.3, offset=lambda t: np.outer((t > 50) & (t < 70), (700, 0, 0)))
    result = run(
        journey, "wheeled", journey.imu(25), without(fixes, 20, 50), journey.twist(rate=10)
    )
    assert worst(result.position_error(75)) < 1.5
    assert worst(result.attitude_error(85)) < 5
    assert "sensor_reacquired" in result.codes()


def test_one_spike_hardly_moves_map_and_odom_not_at_all():
    journey = cruise(32)
    clean = [journey.imu(50), journey.twist(), journey.fixes(1, sigma=1.0, stated=3.0)]
    spiked = replace(clean[2], values=clean[2].values.copy())
    spiked.field("geodetic")[30, 0] += 15 / 111_000
    a, b = (run(journey, "wheeled", *clean[:2], f).estimator.estimate() for f in (clean[2], spiked))
    assert worst(a.position - b.position) < 0.5
    assert worst(a.odom_position - b.odom_position) < 0.01


@pytest.mark.parametrize("wheels", [True, False])
@pytest.mark.parametrize("speed", [2.0, -2.0])
@pytest.mark.parametrize("heading", [0, 90, 179])
def test_the_heading_is_found_from_motion(heading, speed, wheels):
    journey = cruise(18, speed, np.radians(heading))
    batch = [journey.imu(25, bias=(0.002, 0.05)), journey.fixes(sigma=0.05)]
    result = run(journey, "wheeled", *batch, *[journey.twist(rate=10)] * wheels)
    assert result.track.sigma[result.t < 2, 5].min() > 0.5
    assert worst(result.attitude_error(14)) < 5
    assert worst(result.position_error(1)) < 0.5


@pytest.mark.parametrize("heading", [1.0, -2.8])
def test_a_car_without_wheel_odometry_starts_at_speed(heading):
    journey = Journey.rolling(20, lambda t: 25 + 0 * t, lambda t: 0.03 * np.sin(0.5 * t), heading)
    result = run(journey, "wheeled", journey.imu(50), journey.fixes(sigma=0.3))
    assert worst(result.attitude_error(6)) < 4
    assert worst(result.position_error(3)) < 1.5


def test_gnss_overrules_a_compass_that_is_far_wrong():
    journey = cruise(30)
    compass = journey.compass(10, declination=2.0)
    result = run(journey, "wheeled", journey.imu(25), journey.fixes(), journey.twist(), compass)
    assert worst(result.attitude_error(20)) < 4


@pytest.mark.parametrize("bias", [(0, 0, 0.01), (0.08, 0.001, 0.02)])
def test_a_gyro_bias_is_learnt_at_rest(bias):
    journey = Journey(15)
    result = run(journey, "handheld", journey.imu(bias=(bias, 0)))
    np.testing.assert_allclose(result.track.gyro_bias[-1], bias, atol=5e-4)
    assert np.ptp(result.attitude_error(8), axis=0).max() < 0.3


def test_a_slow_turn_that_the_wheels_confirm_is_no_bias():
    journey = Journey.rolling(30, lambda t: 0 * t, lambda t: 0.01)
    result = run(journey, "wheeled", journey.imu(50), journey.twist())
    assert abs(result.track.gyro_bias[-1, 2]) < 0.002
    assert worst(result.attitude_error()) < 3  # of 17° turned


def test_spinning_on_the_spot_with_sensors_off_centre():
    journey = Journey.rolling(25, lambda t: 0 * t, lambda t: ramp(t, 2, 4), 2.0)
    imu, antenna = [0.3, 0.0, 0.1], [0.0, 0.3, 0.5]
    batch = journey.imu(xyz=imu), journey.fixes(xyz=antenna), journey.twist()
    result = run(journey, "wheeled", *batch, imu__xyz=imu, sensors__gnss__xyz=antenna)
    assert worst(result.position_error(12)) < 0.06  # three sigmas of one fix


def test_a_fast_circle_has_no_sawtooth():
    journey = Journey.rolling(30, lambda t: 5 * ramp(t, 1, 4), lambda t: 0.5 * ramp(t, 1, 4))
    error = run(journey, "wheeled", journey.imu(), journey.fixes(1)).position_error(15)
    assert worst(error) < 0.12
    assert worst(np.diff(error, axis=0)) < 0.08


def test_wheels_that_spin_against_a_wall_are_not_believed():
    journey = Journey.rolling(16, lambda t: 0.5 * (ramp(t, 1, 2) - ramp(t, 6, 6.2)))
    odom = journey.twist()
    odom.field("linear")[during(odom, 6, 14), 0] = 0.5
    result = run(journey, "wheeled", journey.imu(), odom)
    assert "wheel_slip" in result.codes()
    assert worst(result.position_error()) < 0.4  # of 4 m reported


@pytest.mark.parametrize("moving", [False, True])
def test_a_motors_field_is_rejected_and_never_tilts(moving):
    journey = Journey.waving(45) if moving else Journey(45)
    imu, compass = journey.imu(50), journey.compass(25)
    clean = run(journey, "handheld", imu, compass)
    compass.field("magnetic_field")[during(compass, 15, 35), 0] += 30e-6
    result = run(journey, "handheld", imu, compass)
    assert result.estimator.health()["magnetometer"].rejected > 50
    assert worst((result.attitude_error() - clean.attitude_error())[:, :2]) < 0.3
    assert worst(result.attitude_error(10)[:, 2]) < 3


def test_height_holds_through_a_gust():
    journey = Journey(25, lambda t: (0, 0, 5 * ramp(t, 3, 9)))
    barometer = journey.barometer()
    barometer.field("fluid_pressure")[during(barometer, 18, 19.5)] += 20  # 1.7 m
    result = run(journey, "aerial", journey.imu(50, bias=(0, 0.05)), barometer)
    assert worst(result.position_error(12)[:, 2]) < 0.4


def test_noise_is_raised_while_the_accelerometer_clips():
    journey = Journey(
        14, lambda t: (0, 0, 0.12 * np.sin(4 * np.pi * t) * ramp(t, 7, 7.3) * (1 - ramp(t, 8, 8.3)))
    )
    imu = journey.imu(200)
    np.clip(imu.field("linear_acceleration"), -19.6, 19.6, out=imu.field("linear_acceleration"))
    result = run(journey, "aerial", imu, journey.poses(5))
    assert result.codes() == {"clipping"}
    assert result.estimator.health()["pose"].rejected == 0
    assert worst(result.position_error(9.5)) < 0.03


def test_the_short_way_through_half_a_turn_and_either_sign_of_a_quaternion():
    journey = Journey(12, rpy=lambda t: (0, 0, 2.5 + 8 * ramp(t, 1, 11)))
    poses = journey.poses()
    poses.field("orientation")[::2] *= -1
    result = run(journey, "handheld", journey.imu(), poses, smooth=True)
    assert worst(result.attitude_error(0.5)) < 1
    assert worst(result.smoothed().attitude_error()) < 0.5


def test_a_late_tilted_start_in_a_smooth_cruise():
    slope = Rotation.from_euler("y", -0.15)
    along = slope.apply((1, 0, 0))
    journey = Journey(82, lambda t: np.outer(along, t - 22), lambda t: (0, -0.15, 0))
    t = journey.times(10)
    odom = Messages.of("odom", "Odometry", stamps(t), linear=(1, 0, 0))
    imu = journey.imu(25, noise=(0, 0))
    result = run(journey, "wheeled", imu.take(seconds(imu) >= 22), odom)
    assert worst(result.position_error()) < 0.3
    assert worst(result.attitude_error()) < 0.2


def test_a_smooth_creep_is_not_rest_when_fixes_show_it():
    journey = Journey.rolling(50, lambda t: 0.1 * ramp(t, 10, 20), heading=1.0)
    result = run(journey, "wheeled", journey.imu(25), journey.fixes())
    assert worst(result.position_error(1)) < 0.25
    assert worst(result.position_error(35)) < 0.08


def test_an_hdop_that_is_stated_as_metres_is_doubled():
    journey = Journey(10)
    imu, fixes = journey.imu(25), journey.fixes(1, 0.2, 1.6)
    known = run(journey, "wheeled", imu, fixes).track.sigma
    fixes.field("position_covariance")[:] /= 2**2
    fixes.field("position_covariance_type")[:] = 1
    np.testing.assert_allclose(run(journey, "wheeled", imu, fixes).track.sigma, known)


def test_rtk_comes_and_goes():
    journey = cruise(45)
    fixes = journey.fixes(offset=lambda t: np.outer((t < 15) | (t > 30), (0.6, -0.4, 0.5)))
    fixes.field("position_covariance")[~during(fixes, 15, 30)] *= 25**2
    result = run(journey, "wheeled", journey.imu(25), journey.twist(), fixes)
    assert worst(result.position_error(16, 30)) < 0.08
    assert not result.codes()


def test_an_aircraft_with_no_sensor_of_position_stays_level():
    journey = Journey.waving(50)
    batch = journey.imu(50, bias=(0.01, 0.05)), journey.compass(25), journey.barometer()
    assert worst(run(journey, "aerial", *batch).attitude_error(20)[:, :2]) < 1.5
