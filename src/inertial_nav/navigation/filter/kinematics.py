"""How a frame fixed to the robot moves, and how that depends on the filter's errors.

Every aid, and the output, sees the state through here. Lever arms, mounts, the IMU's misalignment
and a sensor's delay are therefore written once. A mount is the lever from the IMU, in the base
frame's axes, and then `q_base_frame`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.geometry import scalars
from inertial_nav.geometry.blocks import add_product, floats, place, put_block, put_row
from inertial_nav.geometry.scalars import (
    conjugate,
    cross,
    exp,
    hat,
    multiply,
    outer,
    plus,
    product,
    quaternion,
    rotate,
    scaled,
    times,
    to_matrix,
    vector,
)
from inertial_nav.geometry.so3 import right_jacobian
from inertial_nav.navigation.filter.state import (
    ATTITUDE,
    CORE,
    GYRO_BIAS,
    GYRO_SCALE,
    MISALIGNMENT,
    POSITION,
    TURN_RATE,
    VELOCITY,
)
from inertial_nav.navigation.filter.strapdown import (
    AT_ACCELERATION,
    AT_MODELLED,
    AT_POSITION,
    AT_QUATERNION,
    AT_RATE,
    AT_VELOCITY,
    TIME,
)
from inertial_nav.samples import Array

LEVER, TURN = 0, 3  #: where a mount's parts begin

# Columns of a frame's motion. The first five triples are also the rows of its Jacobian, where the
# attitude's is a small rotation about the axes of `map`. OWN means in the frame's own axes.
MAP_POSITION, MAP_ATTITUDE, MAP_VELOCITY, OWN_VELOCITY, OWN_RATE = 0, 3, 6, 9, 12
OWN_ACCELERATION, QUATERNION, MOTION_WIDTH = 15, 18, 22
JACOBIAN_ROWS = 15


@jitable
def nearest(trace: Any, t: float, k: int) -> int:
    """The row of a trace that is nearest in time, searching on from row `k`."""
    while k < len(trace) - 1 and t > 0.5 * (trace[k][TIME] + trace[k + 1][TIME]):
        k += 1
    return k


@jitable
def attitude_after(row: Any, dt: float) -> scalars.Quaternion:
    """The attitude of a trace row, after turning on for `dt`."""
    return multiply(quaternion(row, AT_QUATERNION), exp(scaled(vector(row, AT_RATE), dt)))


@jitable
def epoch_means(trace: Any) -> tuple[float, ...]:
    """A trace's mean columns from `AT_RATE` on. One sample's are mostly vibration."""
    last = len(trace) - 1
    rate, modelled = (0.0, 0.0, 0.0), 0.0
    for k in range(last + 1):
        weight = (1.0 if 0 < k < last else 0.5) / last
        rate = plus(rate, vector(trace[k], AT_RATE), weight)
        modelled += weight * trace[k][AT_MODELLED]
    gained = plus(vector(trace[last], AT_VELOCITY), vector(trace[0], AT_VELOCITY), -1.0)
    return (*rate, *scaled(gained, 1.0 / (trace[last][TIME] - trace[0][TIME])), modelled)


@jitable
def state_at(row: Any, means: tuple[float, ...], t: float) -> tuple[float, ...]:
    """A trace row, carried on to a time near its own, with the epoch's `means`."""
    dt, velocity = t - row[TIME], vector(row, AT_VELOCITY)
    acceleration = vector(means, AT_ACCELERATION - AT_RATE)
    position = plus(vector(row, AT_POSITION), plus(velocity, acceleration, 0.5 * dt), dt)
    return (t, *position, *plus(velocity, acceleration, dt), *attitude_after(row, dt), *means)


@jitable
def frame_motion(row: Any, misalignment: scalars.Quaternion, mount: Any) -> tuple[float, ...]:
    """The motion of a frame at a trace row."""
    q_imu = quaternion(row, AT_QUATERNION)
    q_base = multiply(q_imu, misalignment)
    q = multiply(q_base, quaternion(mount, TURN))
    back, arm = conjugate(q), rotate(q_base, vector(mount, LEVER))
    spin = rotate(q_imu, vector(row, AT_RATE))
    velocity = plus(vector(row, AT_VELOCITY), cross(spin, arm), 1.0)
    in_map = (*plus(vector(row, AT_POSITION), arm, 1.0), 0.0, 0.0, 0.0, *velocity)
    acceleration = rotate(back, vector(row, AT_ACCELERATION))
    return in_map + rotate(back, velocity) + rotate(back, spin) + acceleration + q


@jitable
def attitude_jacobian(row: Any, misalignment: scalars.Vector) -> Array:
    """The (3, CORE + 1) Jacobian of any frame's attitude. The last column is the rate in time."""
    q, J = quaternion(row, AT_QUATERNION), np.zeros((3, CORE + 1))
    R_base = np.array(to_matrix(multiply(q, exp(misalignment)))).reshape((3, 3))
    place(J, 0, MISALIGNMENT, R_base @ right_jacobian(np.array(misalignment)))
    spin = rotate(q, vector(row, AT_RATE))
    for i in range(3):
        J[i, ATTITUDE + i], J[i, CORE] = 1.0, spin[i]
    return J


@jitable
def frame_jacobian(row: Any, misalignment: scalars.Vector, mount: Any) -> Array:
    """The (15, CORE + 1) Jacobian of a frame's motion, in the errors at the row's own time."""
    q_imu, rate = quaternion(row, AT_QUATERNION), vector(row, AT_RATE)
    q_base = multiply(q_imu, exp(misalignment))
    R_imu = to_matrix(q_imu)
    R_own = to_matrix(conjugate(multiply(q_base, quaternion(mount, TURN))))
    arm, spin = rotate(q_base, vector(mount, LEVER)), rotate(q_imu, rate)
    velocity = vector(row, AT_VELOCITY)

    # First the errors of the IMU's position, the base's attitude, and the IMU's velocity and spin.
    D = np.zeros((12, CORE + 1))
    place(D, 3, 0, attitude_jacobian(row, misalignment))
    put_block(D, 6, ATTITUDE, hat(velocity, -1.0))
    put_block(D, 9, ATTITUDE, hat(spin, -1.0))
    put_block(D, 9, GYRO_BIAS, times(R_imu, -1.0))
    if row[AT_MODELLED]:
        put_block(D, 9, TURN_RATE, times(R_imu, row[AT_MODELLED]))
    for i in range(3):
        put_block(D, 9, GYRO_SCALE + 3 * i, outer((R_imu[i], R_imu[3 + i], R_imu[6 + i]), rate))
        D[i, POSITION + i], D[i, CORE] = 1.0, velocity[i]
        D[6 + i, VELOCITY + i], D[6 + i, CORE] = 1.0, row[AT_ACCELERATION + i]

    # Then the frame's motion, from those.
    M, Arm = np.eye(JACOBIAN_ROWS, 12), hat(arm, -1.0)
    put_block(M, MAP_POSITION, 3, Arm)
    put_block(M, MAP_VELOCITY, 3, product(hat(spin, 1.0), Arm))
    put_block(M, MAP_VELOCITY, 9, Arm)
    put_block(M, OWN_RATE, 3, product(R_own, hat(spin, 1.0)))
    put_block(M, OWN_RATE, 9, R_own)
    place(M, OWN_VELOCITY, 0, M[MAP_VELOCITY:OWN_VELOCITY])
    swing = hat(plus(velocity, cross(spin, arm), 1.0), 1.0)
    for k in range(9):
        M[OWN_VELOCITY + k // 3, 3 + k % 3] += swing[k]
    place(M, OWN_VELOCITY, 0, np.array(R_own).reshape((3, 3)) @ M[OWN_VELOCITY:OWN_RATE])
    return M @ D


@jitable
def at_epoch_end(then: Array, t: float, trace: Array, F: Array, size: int, delay: int) -> Array:
    """A Jacobian in the errors at time `t`, rewritten in all `size` errors at the epoch's end.

    `delay` is the index of a state that says how much earlier `t` really is, or -1.
    """
    age = (trace[-1, TIME] - t) / (trace[-1, TIME] - trace[0, TIME])
    J = np.zeros((len(then), size))
    place(J, 0, 0, then[:, :CORE])
    if delay >= 0:
        place(J, 0, delay, -then[:, CORE:])
    add_product(J, -age, then, F)
    return J


@kernel
def locate(
    trace: Array, F: Array, x: Array, mount: Array, rows: Array, delay: int
) -> tuple[Array, Array, Array]:
    """A frame's motion at the times of `rows` less the delay, its mean, and the mean's Jacobian."""
    path, frame, values, count = floats(trace), floats(mount), floats(x), len(rows)
    late, misalignment = values[delay] if delay >= 0 else 0.0, vector(values, MISALIGNMENT)
    means, turn, stamps = epoch_means(path), exp(misalignment), floats(rows[:, TIME])
    motions, middle = np.empty((count, MOTION_WIDTH)), 0.0
    at = 0
    for k in range(count):
        t = stamps[k] - late
        at, middle = nearest(path, t, at), middle + t / count
        put_row(motions, k, frame_motion(state_at(path[at], means, t), turn, frame))
    row = state_at(path[nearest(path, middle, 0)], means, middle)
    then = frame_jacobian(row, misalignment, frame)
    mean = np.full(count, 1.0 / count) @ motions
    return motions, mean, at_epoch_end(then, middle, trace, F, len(x), delay)
