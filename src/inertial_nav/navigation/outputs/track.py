"""From the filter's state to the base frame's: track rows, their sigmas, and the `odom` frame."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.geometry import euler, scalars
from inertial_nav.geometry.blocks import floats, product, put_block, put_row, transposed
from inertial_nav.geometry.quaternion import about_vertical
from inertial_nav.geometry.scalars import (
    cross,
    exp,
    hat,
    multiply,
    plus,
    quaternion,
    rotate,
    to_matrix,
    vector,
)
from inertial_nav.navigation.filter.hypotheses import heading_between
from inertial_nav.navigation.filter.kinematics import LEVER, attitude_after
from inertial_nav.navigation.filter.state import (
    ACCEL_BIAS,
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
    TIME,
)
from inertial_nav.navigation.outputs.results import QUATERNIONS, TRACK_COLUMNS
from inertial_nav.samples import Array

TRACK_WIDTH = len(TRACK_COLUMNS)
_Q = QUATERNIONS.start
_VERTICAL = [TRACK_COLUMNS.index(name) for name in ("z", "vz")]
#: The base frame's mount has one more entry: how far ahead in time the output is predicted.
LAG = 7
_LONGEST_TURN = 0.01  # s: attitude predicted further than this from one sample is mostly vibration

# The record of `odom`: its pose in `map`, and the variances that dead reckoning has built up in it.
ODOM_POSITION, ODOM_HEADING, ODOM_VARIANCE, ODOM_HEADING_VARIANCE, _ODOM_AGE = 0, 3, 4, 7, 8
ODOM_WIDTH = 9
_DRIFT_MEMORY = 10.0  # s for which an error of velocity or gyro bias is taken to last


def turned(vectors: Array, heading: float) -> Array:
    """Vectors, (..., 3), turned about the vertical."""
    return vectors @ np.reshape(to_matrix(floats(about_vertical(heading))), (3, 3)).T


@jitable
def ahead(row: Any, lag: float) -> tuple[scalars.Vector, scalars.Quaternion]:
    """A trace row's position and attitude, predicted on by the IMU's lag."""
    position = plus(vector(row, AT_POSITION), vector(row, AT_VELOCITY), lag)
    return position, attitude_after(row, min(lag, _LONGEST_TURN))


@jitable
def _fill(rows: Array, trace: Array, state: Array, mount: Array, quality: Array) -> None:
    path, x, base, known = floats(trace), floats(state), floats(mount), floats(quality)
    misalignment = exp(vector(x, MISALIGNMENT))
    lever = rotate(misalignment, vector(base, LEVER))
    rest = vector(x, GYRO_BIAS) + vector(x, ACCEL_BIAS) + vector(known, 0) + quaternion(known, 3)
    for k in range(len(trace)):
        (position, q), velocity = ahead(path[k], base[LAG]), vector(path[k], AT_VELOCITY)
        if lever != (0.0, 0.0, 0.0):
            position = plus(position, rotate(q, lever), 1.0)
            velocity = plus(velocity, rotate(q, cross(vector(path[k], AT_RATE), lever)), 1.0)
        put_row(rows, k, position + multiply(q, misalignment) + velocity + rest)


#: `fill_rows(rows, trace, x, base, quality)` writes the track row of each row of a trace.
fill_rows = kernel(_fill)


@jitable
def _pose_covariance(x: Array, attitude: Array, P: Array, base: Array) -> Array:
    """Of the base frame's position and attitude. The misalignment is taken to be small."""
    q = floats(attitude)
    R = to_matrix(multiply(q, exp(floats(x[MISALIGNMENT : MISALIGNMENT + 3]))))
    Arm, J = hat(rotate(q, floats(base)), -1.0), np.zeros((6, MISALIGNMENT + 3))
    put_block(J, 0, ATTITUDE, Arm)
    put_block(J, 0, MISALIGNMENT, scalars.product(Arm, R))
    put_block(J, 3, MISALIGNMENT, R)
    for i in range(3):
        J[i, POSITION + i] = J[3 + i, ATTITUDE + i] = 1.0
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
    predicted, now = floats(rows[last].copy()), trace[last:].copy()
    covariance = _pose_covariance(x, q, P, base)
    for i in range(6):
        now[0, AT_POSITION + i] = x[POSITION + i]
        quality[i] = math.sqrt(max(covariance[i, i], 0.0) + margin[i])
    quality[6] = integrity
    for i in range(4):
        now[0, AT_QUATERNION + i] = q[i]
    base[LAG] = lag
    _fill(rows[last:], now, x, base, quality)

    angle = heading_between(quaternion(floats(rows[last]), _Q), quaternion(predicted, _Q))
    behind = rotate(exp((0.0, 0.0, angle)), plus(floats(odom), predicted, -1.0))
    span = trace[last, TIME] - trace[0, TIME]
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
    return about_vertical(euler.from_quaternion(q)[2])


def flatten(rows: Array) -> None:
    """Put track rows on the plane, in place: no height, climb, roll or pitch."""
    for row in rows:
        row[QUATERNIONS] = level(row[QUATERNIONS])
    rows[:, _VERTICAL] = 0.0
