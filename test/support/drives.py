"""Drives that both a test and a benchmark use."""

import numpy as np
from support.journeys import Journey, ramp, run, seconds, without


def stop_in_an_outage(seed):
    """A car that shakes with its speed loses its fixes at 30 s, and stands from 60 s to 90 s."""
    speed = lambda t: (8 + 2 * np.sin(0.5 * t)) * (ramp(t, 3, 9) - ramp(t, 55, 60))  # noqa: E731
    journey = Journey.rolling(90, speed, lambda t: 0.01 * speed(t) * np.sin(0.3 * t), seed, seed)
    imu = journey.imu(50, bias=(0.002, 0.05))
    t = seconds(imu)
    imu.field("angular_velocity")[:] += journey.noise(0.003, t) * speed(t)[:, None]
    imu.field("linear_acceleration")[:] += journey.noise(0.08, t) * speed(t)[:, None]
    return run(journey, "wheeled", imu, without(journey.fixes(1, 0.5), 30, 90))
