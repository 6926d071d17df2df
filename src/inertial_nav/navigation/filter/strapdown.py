"""Integrating the IMU over one epoch.

IMU rows are `t, gyro(3), accelerometer(3), flags`, already in the base frame's axes. The first row
of an epoch is the last of the one before. The trace holds the state at every row.

Where the IMU gives nothing, a motion model stands in: the velocity stays as it is, and the turn
rate is a state, which the other sensors measure.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.geometry.blocks import floats, put_row
from inertial_nav.geometry.scalars import (
    Vector,
    cross,
    exp,
    multiply,
    plus,
    quaternion,
    rotate,
    scaled,
    vector,
)
from inertial_nav.navigation.filter.state import (
    ACCEL_BIAS,
    ACCEL_SCALE,
    GYRO_BIAS,
    GYRO_SCALE,
    POSITION,
    TURN_RATE,
    VELOCITY,
)
from inertial_nav.samples import Array

# Columns of an IMU row.
TIME, GYRO, ACCEL, FLAGS, IMU_WIDTH = 0, 1, 4, 7, 8
# Bits of its flags. `CLIPPED` has one for each of the six axes. A `FILLING` row is not reported.
CLIPPED, NO_RATE, NO_FORCE, FILLING = 63, 64, 128, 256
RATE_CLIPPED = 7  #: the gyro's part of `CLIPPED`

# Columns of a trace row. Rate is in the body's axes; acceleration is in `map`, without gravity.
AT_POSITION, AT_VELOCITY, AT_QUATERNION, AT_RATE, AT_ACCELERATION = 1, 4, 7, 11, 14
AT_MODELLED, TRACE_WIDTH = 17, 18  #: 1 where the rate is the motion model's


@jitable
def _rate(x: Any, sample: Any) -> Vector:
    u, v, w = plus(vector(sample, GYRO), vector(x, GYRO_BIAS), -1.0)
    M = GYRO_SCALE
    return (
        u + x[M] * u + x[M + 1] * v + x[M + 2] * w,
        v + x[M + 3] * u + x[M + 4] * v + x[M + 5] * w,
        w + x[M + 6] * u + x[M + 7] * v + x[M + 8] * w,
    )


@jitable
def _force(x: Any, sample: Any) -> Vector:
    return (
        sample[ACCEL] * (1.0 + x[ACCEL_SCALE]) - x[ACCEL_BIAS],
        sample[ACCEL + 1] * (1.0 + x[ACCEL_SCALE + 1]) - x[ACCEL_BIAS + 1],
        sample[ACCEL + 2] * (1.0 + x[ACCEL_SCALE + 2]) - x[ACCEL_BIAS + 2],
    )


@jitable
def integrate(state: Array, attitude: Array, imu: Array, gravity: float) -> Array:
    """The state at every IMU row, with the signal linear between samples."""
    trace, x, samples = np.empty((len(imu), TRACE_WIDTH)), floats(state), floats(imu)
    position, velocity, q = (
        vector(x, POSITION),
        vector(x, VELOCITY),
        quaternion(floats(attitude), 0),
    )
    rate = acceleration = (0.0, 0.0, 0.0)
    for k in range(len(imu)):
        sample, earlier_rate, earlier = samples[k], rate, acceleration
        flags, rate, modelled = int(sample[FLAGS]), _rate(x, sample), 0.0
        if flags & NO_RATE:
            rate, modelled = plus(rate, vector(x, TURN_RATE), 1.0), 1.0
        dt = sample[TIME] - samples[k - 1][TIME] if k else 0.0
        mean = plus(plus(earlier_rate, rate, 1.0), cross(earlier_rate, rate), dt / 6.0)  # coning
        q = multiply(q, exp(scaled(mean, 0.5 * dt)))

        east, north, up = rotate(q, _force(x, sample))
        acceleration = (0.0, 0.0, 0.0) if flags & NO_FORCE else (east, north, up - gravity)
        position = plus(position, plus(velocity, plus(acceleration, earlier, 2.0), dt / 6.0), dt)
        velocity = plus(velocity, plus(earlier, acceleration, 1.0), 0.5 * dt)
        put_row(trace, k, (sample[TIME], *position, *velocity, *q, *rate, *acceleration, modelled))
    return trace


trace_of = kernel(integrate)


@jitable
def at_end(x: Array, trace: Array) -> tuple[Array, Array]:
    """`x` with the position and velocity of a trace's last row, and that row's attitude."""
    x = x.copy()
    for i in range(6):
        x[POSITION + i] = trace[-1, AT_POSITION + i]
    return x, trace[-1, AT_QUATERNION:AT_RATE].copy()


def is_reported(imu: Array) -> Any:
    """A mask of the rows that are not the filling of a gap."""
    return imu[:, FLAGS] < FILLING
