"""How a frame fixed to the robot moves, and how that depends on the filter's errors.

Every aid, and the output, sees the state through here. Lever arms, mounts, the IMU's misalignment
and a sensor's delay are therefore written once.
"""

from __future__ import annotations

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.geometry.quaternion import conjugate, exp, multiply, rotate, to_matrix
from inertial_nav.geometry.so3 import hat, right_jacobian
from inertial_nav.navigation.state import (
    ATTITUDE,
    CORE,
    GYRO_BIAS,
    GYRO_SCALE,
    MISALIGNMENT,
    POSITION,
    VELOCITY,
)
from inertial_nav.navigation.strapdown import (
    AT_ACCELERATION,
    AT_POSITION,
    AT_QUATERNION,
    AT_RATE,
    AT_VELOCITY,
    TRACE_WIDTH,
)
from inertial_nav.samples import Array

# Columns of a frame's motion. The first five triples are also the rows of its Jacobian, where the
# attitude's is a small rotation about the axes of `map`. OWN means in the frame's own axes.
MAP_POSITION, MAP_ATTITUDE, MAP_VELOCITY, OWN_VELOCITY, OWN_RATE = 0, 3, 6, 9, 12
OWN_ACCELERATION, QUATERNION, MOTION_WIDTH = 15, 18, 22
JACOBIAN_ROWS = 15


@jitable
def cross(a: Array, b: Array) -> Array:
    """`np.cross`, many times quicker on one pair."""
    return np.array(
        (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])
    )


@jitable
def state_at(trace: Array, t: float) -> Array:
    """The trace's row at any time. Beyond its ends, the nearer end's motion carries on."""
    last = len(trace) - 1
    k = 0
    while k < last and t > 0.5 * (trace[k, 0] + trace[k + 1, 0]):
        k += 1
    row = trace[k].copy()
    dt = t - row[0]
    span = trace[last, 0] - trace[0, 0]
    for i in range(3):
        if span > 0.0:  # the epoch's mean, since one sample is mostly vibration
            gained = trace[last, AT_VELOCITY + i] - trace[0, AT_VELOCITY + i]
            row[AT_ACCELERATION + i] = gained / span
        row[AT_POSITION + i] += (row[AT_VELOCITY + i] + 0.5 * row[AT_ACCELERATION + i] * dt) * dt
        row[AT_VELOCITY + i] += row[AT_ACCELERATION + i] * dt
    q = multiply(row[AT_QUATERNION : AT_QUATERNION + 4], exp(row[AT_RATE : AT_RATE + 3] * dt))
    for i in range(4):
        row[AT_QUATERNION + i] = q[i]
    return row


@jitable
def frame_motion(row: Array, misalignment: Array, mount: Array, motion: Array) -> None:
    """Fill `motion` from a trace row. `mount` is the lever from the IMU, then `q_base_frame`."""
    q_imu = row[AT_QUATERNION : AT_QUATERNION + 4]
    q_base = multiply(q_imu, misalignment)
    q = multiply(q_base, mount[3:7])
    back = conjugate(q)
    arm = rotate(q_base, mount[0:3])
    spin = rotate(q_imu, row[AT_RATE : AT_RATE + 3])
    velocity = cross(spin, arm)
    for i in range(3):
        velocity[i] += row[AT_VELOCITY + i]
    own_velocity, own_rate = rotate(back, velocity), rotate(back, spin)
    own_acceleration = rotate(back, row[AT_ACCELERATION:TRACE_WIDTH])
    for i in range(3):
        motion[MAP_POSITION + i] = row[AT_POSITION + i] + arm[i]
        motion[MAP_ATTITUDE + i] = 0.0
        motion[MAP_VELOCITY + i] = velocity[i]
        motion[OWN_VELOCITY + i] = own_velocity[i]
        motion[OWN_RATE + i] = own_rate[i]
        motion[OWN_ACCELERATION + i] = own_acceleration[i]
    for i in range(4):
        motion[QUATERNION + i] = q[i]


@jitable
def frame_jacobian(row: Array, x: Array, mount: Array, rate: Array) -> Array:
    """The (15, CORE + 1) Jacobian of a frame's motion, at the trace row's own time.

    The last column is the derivative in time. `rate` stands in for the row's own, which is noisier.
    """
    misalignment = x[MISALIGNMENT : MISALIGNMENT + 3]
    q_imu = row[AT_QUATERNION : AT_QUATERNION + 4]
    q_base = multiply(q_imu, exp(misalignment))
    R_imu = to_matrix(q_imu)
    R_own = to_matrix(conjugate(multiply(q_base, mount[3:7])))
    arm, spin = rotate(q_base, mount[0:3]), rotate(q_imu, rate)
    velocity = row[AT_VELOCITY : AT_VELOCITY + 3]
    Arm, Spin, Velocity = hat(arm), hat(spin), hat(velocity)
    tilted = to_matrix(q_base) @ right_jacobian(misalignment)

    d_attitude, d_spin = np.zeros((3, CORE + 1)), np.zeros((3, CORE + 1))
    d_position, d_velocity = np.zeros((3, CORE + 1)), np.zeros((3, CORE + 1))
    for i in range(3):
        d_position[i, POSITION + i] = d_velocity[i, VELOCITY + i] = 1.0
        d_attitude[i, ATTITUDE + i] = 1.0
        d_position[i, CORE], d_attitude[i, CORE] = velocity[i], spin[i]
        d_velocity[i, CORE] = row[AT_ACCELERATION + i]
        for j in range(3):
            d_attitude[i, MISALIGNMENT + j] = tilted[i, j]
            d_velocity[i, ATTITUDE + j] = -Velocity[i, j]
            d_spin[i, ATTITUDE + j] = -Spin[i, j]
            d_spin[i, GYRO_BIAS + j] = -R_imu[i, j]
            for m in range(3):
                d_spin[i, GYRO_SCALE + 3 * j + m] = R_imu[i, j] * rate[m]

    d_arm = Arm.T @ d_attitude
    d_position += d_arm
    d_velocity += Spin @ d_arm - Arm @ d_spin
    d_own_velocity = R_own @ (d_velocity + (Velocity + hat(cross(spin, arm))) @ d_attitude)
    d_own_rate = R_own @ (d_spin + Spin @ d_attitude)
    return np.concatenate((d_position, d_attitude, d_velocity, d_own_velocity, d_own_rate), axis=0)


@kernel
def locate(
    trace: Array, F: Array, x: Array, mount: Array, rows: Array, delay: int
) -> tuple[Array, Array, Array]:
    """A frame's motion at the times `rows[:, 0]`, its mean, and the mean's (15, n) Jacobian.

    The Jacobian is in the errors at the end of the epoch. `delay` is the index of a state that
    says how late those times are, or -1. Rates are the epoch's mean, which vibration spoils less.
    """
    late = x[delay] if delay >= 0 else 0.0
    misalignment = exp(x[MISALIGNMENT : MISALIGNMENT + 3])
    motions, mean = np.empty((len(rows), MOTION_WIDTH)), np.zeros(MOTION_WIDTH)
    last = len(trace) - 1
    rate = np.zeros(3)
    for i in range(3):
        for k in range(last):
            rate[i] += 0.5 * (trace[k, AT_RATE + i] + trace[k + 1, AT_RATE + i]) / last
    middle = 0.0
    for k in range(len(rows)):
        row = state_at(trace, rows[k, 0] - late)
        for i in range(3):
            row[AT_RATE + i] = rate[i]
        frame_motion(row, misalignment, mount, motions[k])
        middle += (rows[k, 0] - late) / len(rows)
        for i in range(MOTION_WIDTH):
            mean[i] += motions[k, i] / len(rows)

    then = frame_jacobian(state_at(trace, middle), x, mount, rate)
    age = (trace[last, 0] - middle) / (trace[last, 0] - trace[0, 0])
    since = np.ascontiguousarray(then[:, :9]) @ F
    J = np.zeros((JACOBIAN_ROWS, len(x)))
    for i in range(JACOBIAN_ROWS):
        for j in range(CORE):
            J[i, j] = then[i, j] - age * since[i, j]
        if delay >= 0:
            J[i, delay] = -then[i, CORE]
    return motions, mean, J
