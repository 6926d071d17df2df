"""Finding that the robot rests, where something speaks against it."""

import numpy as np
import pytest
from support.journeys import Journey, ramp, run, seconds, without, worst


@pytest.mark.parametrize("seed", range(3))
def test_a_car_that_stops_late_in_an_outage_is_seen_to_stand(seed):
    speed = lambda t: (8 + 2 * np.sin(0.5 * t)) * (ramp(t, 3, 9) - ramp(t, 55, 60))  # noqa: E731
    journey = Journey.rolling(90, speed, lambda t: 0.01 * speed(t) * np.sin(0.3 * t), seed, seed)
    imu = journey.imu(50, bias=(0.002, 0.05))
    t = seconds(imu)
    imu.field("angular_velocity")[:] += journey.noise(0.003, t) * speed(t)[:, None]
    imu.field("linear_acceleration")[:] += journey.noise(0.08, t) * speed(t)[:, None]
    result = run(journey, "wheeled", imu, without(journey.fixes(1, 0.5), 30, 90))
    assert worst(result.track.velocity[result.t > 70]) < 0.1


def test_a_slow_turn_that_was_taken_for_bias_is_unlearnt_at_the_first_true_rest():
    journey = Journey.rolling(40, lambda t: 0 * t, lambda t: 0.02 * (1 - ramp(t, 10, 11)))
    result = run(journey, "handheld", journey.imu(50))
    assert np.ptp(result.attitude_error(20)[:, 2]) < 0.3
