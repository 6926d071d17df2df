"""Finding that the robot rests, where something speaks against it."""

import numpy as np
import pytest
from support.drives import stop_in_an_outage
from support.journeys import Journey, ramp, run, worst


@pytest.mark.parametrize("seed", range(3))
def test_a_car_that_stops_late_in_an_outage_is_seen_to_stand(seed):
    result = stop_in_an_outage(seed)
    assert worst(result.track.velocity[result.t > 70]) < 0.1


def test_a_slow_turn_that_was_taken_for_bias_is_unlearnt_at_the_first_true_rest():
    journey = Journey.rolling(40, lambda t: 0 * t, lambda t: 0.02 * (1 - ramp(t, 10, 11)))
    result = run(journey, "handheld", journey.imu(50))
    assert np.ptp(result.attitude_error(20)[:, 2]) < 0.3
