"""From the filter's state to the base frame's: track rows, their sigmas, and the `odom` frame."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.geometry import euler
from inertial_nav.geometry.blocks import cross, product, transposed
from inertial_nav.geometry.quaternion import exp, multiply, rotate, to_matrix
from inertial_nav.navigation.filter.hypotheses import heading_between
from inertial_nav.navigation.filter.kinematics import (
    attitude_after,
)
from inertial_nav.navigation.filter.state import (
    ATTITUDE,
    GYRO_BIAS,
    MISALIGNMENT,
    POSITION,
    VELOCITY,
)
from inertial_nav.navigation.filter.strapdown import (
    AT_POSITION,
    AT_QUATERNION,
    AT_RATE,
    AT_VELOCITY,
)
from inertial_nav.navigation.outputs.results import TRACK_COLUMNS
from inertial_nav.samples import Array

TRACK_WIDTH = len(TRACK_COLUMNS)
SIGMA = TRACK_COLUMNS.index("sigma_x")
#: The base frame's mount has one more entry: how far ahead in time the output is predicted.
LAG = 7
_LONGEST_TURN = 0.01  # s: attitude predicted further than this from one sample is mostly vibration

# The record of `odom`: its pose in `map`, and the variances that dead reckoning has built up in it.
ODOM_POSITION, ODOM_HEADING, ODOM_VARIANCE, ODOM_HEADING_VARIANCE, _ODOM_AGE = 0, 3, 4, 7, 8
ODOM_WIDTH = 9
_DRIFT_MEMORY = 10.0  # s for which an error of velocity or gyro bias is taken to last


def turned(vectors: Array, heading: float) -> Array:
    """Vectors, (..., 3), turned about the vertical."""
    return vectors @ to_matrix(exp(np.array((0.0, 0.0, heading)))).T


@jitable
def ahead(row: Array, lag: float, position: Array) -> Array:
    """A trace row's pose, predicted on by the IMU's lag: writes `position`, returns attitude."""
    for i in range(3):
        position[i] = row[AT_POSITION + i] + row[AT_VELOCITY + i] * lag
    return attitude_after(row, min(lag, _LONGEST_TURN))


@jitable
def _fill(rows: Array, trace: Array, x: Array, base: Array, quality: Array) -> None:
    misalignment = exp(x[MISALIGNMENT : MISALIGNMENT + 3])
    lever = rotate(misalignment, base[:3])
    offset, lag = lever[0] != 0.0 or lever[1] != 0.0 or lever[2] != 0.0, base[LAG]
    for k in range(len(trace)):
        row = trace[k]
        q = ahead(row, lag, rows[k])
        for i in range(3):
            rows[k, 7 + i] = row[AT_VELOCITY + i]
        if offset:
            arm, swing = rotate(q, lever), rotate(q, cross(row[AT_RATE : AT_RATE + 3], lever))
            for i in range(3):
                rows[k, i] += arm[i]
                rows[k, 7 + i] += swing[i]
        if misalignment[3] != 1.0:
            q = multiply(q, misalignment)
        for i in range(4):
            rows[k, 3 + i] = q[i]
        for i in range(6):
            rows[k, 10 + i] = x[GYRO_BIAS + i]
        for i in range(7):
            rows[k, SIGMA + i] = quality[i]


#: `fill_rows(rows, trace, x, base, quality)` writes the track row of each row of a trace.
fill_rows = kernel(_fill)


@jitable
def _pose_covariance(x: Array, q: Array, P: Array, base: Array) -> Array:
    """Of the base frame's position and attitude. The misalignment is taken to be small."""
    R = to_matrix(multiply(q, exp(x[MISALIGNMENT : MISALIGNMENT + 3])))
    arm = rotate(q, base[:3])
    J = np.zeros((6, MISALIGNMENT + 3))
    for i in range(3):
        J[i, POSITION + i] = J[3 + i, ATTITUDE + i] = 1.0
        for j in range(3):
            J[3 + i, MISALIGNMENT + j] = R[i, j]
    for i in range(3):
        a, b = (i + 1) % 3, (i + 2) % 3
        for j in range(ATTITUDE, MISALIGNMENT + 3):
            J[i, j] = J[3 + a, j] * arm[b] - J[3 + b, j] * arm[a]
    return product(J, transposed(product(J, P)))


@kernel
def publish(
    rows: Array,
    trace: Array,
    earlier_x: Array,
    x: Array,
    q: Array,
    P: Array,
    base: Array,
    margin: Array,
    integrity: int,
    lag: float,
    quality: Array,
    odom: Array,
) -> None:
    """Write an epoch's causal rows: as predicted from `earlier_x`, but the last as corrected.

    `quality` becomes the six sigmas of the corrected pose, with the variances `margin` added, and
    the integrity. `odom` moves in `map` by as much as the correction moved the robot, so that the
    robot does not move in `odom`.
    """
    _fill(rows, trace, earlier_x, base, quality)
    last = len(trace) - 1
    predicted, now = rows[last].copy(), trace[last:].copy()
    covariance = _pose_covariance(x, q, P, base)
    for i in range(6):
        now[0, AT_POSITION + i] = x[POSITION + i]
        quality[i] = math.sqrt(max(covariance[i, i], 0.0) + margin[i])
    quality[6] = integrity
    for i in range(4):
        now[0, AT_QUATERNION + i] = q[i]
    base[LAG] = lag
    _fill(rows[last:], now, x, base, quality)

    angle = heading_between(rows[last, 3:7], predicted[3:7])
    behind = np.array((odom[0] - predicted[0], odom[1] - predicted[1], odom[2] - predicted[2]))
    behind = rotate(exp(np.array((0.0, 0.0, angle))), behind)
    span = trace[last, 0] - trace[0, 0]
    odom[_ODOM_AGE] += span
    lasting = 2.0 * min(odom[_ODOM_AGE], _DRIFT_MEMORY) * span
    odom[ODOM_HEADING] += angle
    odom[ODOM_HEADING_VARIANCE] += P[GYRO_BIAS + 2, GYRO_BIAS + 2] * lasting
    for i in range(3):
        odom[ODOM_POSITION + i] = rows[last, i] + behind[i]
        sideways = x[VELOCITY + 1 - i] ** 2 * odom[ODOM_HEADING_VARIANCE] if i < 2 else 0.0
        odom[ODOM_VARIANCE + i] += (min(P[VELOCITY + i, VELOCITY + i], 1.0) + sideways) * lasting


def level(q: Array) -> Array:
    """`q` without its roll and pitch."""
    return exp(np.array((0.0, 0.0, euler.from_quaternion(q)[2])))


def flatten(rows: Array) -> None:
    """Put track rows on the plane, in place: no height, climb, roll or pitch."""
    for row in rows:
        row[3:7] = level(row[3:7])
    rows[:, [2, 9]] = 0.0
