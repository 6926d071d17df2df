"""Made-up journeys, for rules whose purpose is in none of the recordings. Each gives an error."""

import sys
from pathlib import Path

import numpy as np

from inertial_nav.samples import SECOND

sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))
from support.drives import stop_in_an_outage  # noqa: E402
from support.journeys import Journey, during, ramp, rms, run, seconds, without  # noqa: E402

SEEDS = range(8)


def short_stop(seed):
    """A robot with wheel speed stops for 2 s, still turning by 0.06° a second. Heading, degrees"""
    journey = Journey.rolling(
        150,
        lambda t: ramp(t, 3, 4) - ramp(t, 80, 81) + ramp(t, 83, 84),
        lambda t: 0.001 * (ramp(t, 79, 80) - ramp(t, 83, 84)),
        seed=seed,
    )
    batch = journey.imu(50, bias=(0.003, 0.02)), journey.twist(sigma=0)
    return rms(
        run(journey, "wheeled", *batch, sensors__odometry__axes=["x"]).attitude_error(84)[:, 2:]
    )


def parking(seed):
    """A car whose speedometer has no sign drives on, and then reverses. Position, metres"""
    journey = Journey.rolling(25, lambda t: 3 * ramp(t, 3, 6) - 4 * ramp(t, 12, 17), seed=seed)
    wheels = journey.twist(rate=10)
    np.abs(wheels.field("linear"), out=wheels.field("linear"))
    return rms(run(journey, "wheeled", journey.imu(50), wheels).position_error())


def parked_aircraft(seed):
    """A drone waits for take-off, where the declination is 12.7°. Heading, degrees"""
    journey = Journey(15, rpy=lambda t: (0, 0, seed), seed=seed)
    compass = journey.compass(declination=np.radians(12.7))
    batch = journey.imu(50), compass, journey.fixes(sigma=0.5, home=(-35.36, 149.16, 590.0))
    return rms(run(journey, "aerial", *batch).attitude_error(5)[:, 2:])


def warming_gyro(seed):
    """A robot with only wheels, whose gyro's biases drift by 0.1° a second. Heading, sigmas"""
    journey = Journey.rolling(90, lambda t: 0.5 * ramp(t, 4, 5), seed=seed)
    imu = journey.imu(50)
    imu.field("angular_velocity")[:] += np.radians(0.1) * ramp(seconds(imu), 0, 60)[:, None]
    result = run(journey, "wheeled", imu, journey.twist(), sensors__odometry__axes=["x"])
    return abs(np.radians(result.attitude_error()[-1, 2])) / result.track.sigma[-1, 5]


def late_fixes(seed):
    """A car starts at speed, with fixes at 1 Hz that are stamped 0.5 s late. Position, metres"""
    speed, turning = lambda t: 12 + 3 * np.sin(0.25 * t), lambda t: 0.15 * np.sin(0.2 * t)
    journey = Journey.rolling(80, speed, turning, seed, seed)
    fixes = journey.fixes(1, 0.5)
    fixes.stamp_ns[:] = fixes.arrival_ns[:] = fixes.stamp_ns + SECOND // 2
    return rms(run(journey, "wheeled", journey.imu(50), fixes).position_error(50))


def ragged_fixes(seed):
    """A drone's fixes have Student's t errors, with two degrees of freedom. Position, metres"""
    journey = Journey.waving(60, seed=seed)
    fixes = journey.fixes(
        1, 0.0, 0.3, offset=lambda t: 0.3 * journey.rng.standard_t(2, (len(t), 3))
    )
    return rms(run(journey, "aerial", journey.imu(50), fixes).position_error(20))


def late_first_fix(seed):
    """A car starts at speed, and has its first fix after 20 s. Attitude, degrees"""
    speed, turning = lambda t: 8 + 6 * np.sin(0.3 * t + seed), lambda t: 0.15 * np.sin(0.2 * t)
    journey = Journey.rolling(70, speed, turning, 1.5 * seed, seed)
    batch = journey.imu(50, bias=(0.002, 0.05)), without(journey.fixes(1, 1.0), 0, 20)
    return rms(run(journey, "wheeled", *batch).attitude_error(50))


def red_light(seed):
    """A car with no wheel speed loses its fixes, and then stands for 30 s. Position, metres"""
    return rms(stop_in_an_outage(seed).position_error(60)[:, :2])


def creeping(seed):
    """A rover with only RTK sets off very gently, to 0.1 m/s. Position, metres"""
    journey = Journey.rolling(50, lambda t: 0.1 * ramp(t, 10, 20), heading=seed, seed=seed)
    return rms(run(journey, "wheeled", journey.imu(25), journey.fixes()).position_error(10))


def turntable(seed):
    """An IMU alone is switched on in a slow turn, which then ends. Its turning at rest, degrees"""
    journey = Journey.rolling(
        50, lambda t: 0 * t, lambda t: 0.02 * (1 - ramp(t, 10, 11)), seed=seed
    )
    return np.ptp(run(journey, "handheld", journey.imu(50)).attitude_error(20)[:, 2])


def wheels_alone(seed):
    """A robot has wheels and fixes, and no IMU. Tilt, degrees"""
    journey = _cruise(seed)
    result = run(journey, "wheeled", journey.twist(), journey.fixes(1, 1.0), imu__topic="")
    return rms(result.attitude_error(20)[:, :2])


def steady_road(seed):
    """A car with only fixes starts at a steady speed, on a straight road. Heading, degrees"""
    journey = Journey.rolling(40, lambda t: 5 + 0 * t, heading=seed, seed=seed)
    imu = journey.imu(50, noise=(1e-3, 1e-2))
    return rms(run(journey, "wheeled", imu, journey.fixes(1, 1.0)).attitude_error(20)[:, 2:])


def _cruise(seed):
    turning = lambda t: 0.2 * np.sin(0.3 * t) * ramp(t, 4, 5)  # noqa: E731
    return Journey.rolling(60, lambda t: 2 * ramp(t, 2, 4), turning, seed=seed)


def passing_rtk(seed):
    """A rover's fixes are 0.9 m off, but for 15 s of RTK. Position in those, metres"""
    journey = _cruise(seed)
    fixes = journey.fixes(offset=lambda t: np.outer((t < 15) | (t > 30), (0.6, -0.4, 0.5)))
    fixes.field("position_covariance")[~during(fixes, 15, 30)] *= 25**2
    result = run(journey, "wheeled", journey.imu(25), journey.twist(), fixes)
    return rms(result.position_error(16, 30))


def hdop_for_metres(seed):
    """A driver states an HDOP of 0.8 as metres, for fixes that are 1.6 m off. Position, sigmas"""
    journey = _cruise(seed)
    off = journey.rng.normal(0, 1.6, 3)
    fixes = journey.fixes(1, 0.2, 0.8, offset=lambda t: off)
    fixes.field("position_covariance_type")[:] = 1
    result = run(journey, "wheeled", journey.imu(25), journey.twist(), fixes)
    sigma = result.track.sigma[result.t >= 20, :2]
    return rms(result.position_error(20)[:, :2] / sigma) / np.sqrt(2)


def unturned_iron(seed):
    """A compass with 3 µT of hard iron has not yet been turned. Heading, sigmas"""
    journey = Journey(10, seed=seed)
    result = run(journey, "handheld", journey.imu(50), journey.compass(iron=(3e-6, 0, 0)))
    return abs(np.radians(result.attitude_error()[-1, 2])) / result.track.sigma[-1, 5]


def clipped_strokes(seed):
    """An IMU alone is flicked every 1.5 s, and its gyro clips one way. Roll, degrees"""

    def roll(t):
        phase = np.maximum(t - 4, 0) % 1.5
        return ramp(phase, 0, 0.25) - ramp(phase, 0.3, 1.4), 0, 0

    journey = Journey(40, rpy=roll, seed=seed)
    imu = journey.imu()
    np.clip(imu.field("angular_velocity"), -5, 5, out=imu.field("angular_velocity"))
    return rms(run(journey, "handheld", imu).attitude_error(20)[:, :1])


#: By the name of the rule.
JOURNEYS = {
    "Heavy tails, for a hard gate": ragged_fixes,
    "Retiming the position's error": late_fixes,
    "Learning no bias from assumptions": late_first_fix,
    "Favouring forwards": steady_road,
    "Settling after a stop": short_stop,
    "A speedometer's missing sign": parking,
    "The declination model": parked_aircraft,
    "Widening an unaided heading": warming_gyro,
    "Rest once the vibration ceases": red_light,
    "Testing rest by positions": creeping,
    "Freeing a wrong bias at rest": turntable,
    "Level, with no accelerometer": wheels_alone,
    "Noticing another kind of fix": passing_rtk,
    "Widening a covariance made from HDOP": hdop_for_metres,
    "Widening for unknown hard iron": unturned_iron,
    "Doubting the tilt after clipping": clipped_strokes,
}
