"""How a frame fixed to the robot moves, and how that depends on the filter's errors.

Every aid, and the output, sees the state through here. Lever arms, mounts, the IMU's misalignment
and a sensor's delay are therefore written once. A mount is the lever from the IMU, in the base
frame's axes, and then `q_base_frame`.
"""

from __future__ import annotations

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.geometry.blocks import add_product, cross, place, product, transposed
from inertial_nav.geometry.quaternion import conjugate, exp, multiply, rotate, to_matrix
from inertial_nav.geometry.so3 import hat, right_jacobian
from inertial_nav.navigation.filter.state import (
    ATTITUDE,
    CORE,
    GYRO_BIAS,
    GYRO_SCALE,
    MISALIGNMENT,
    POSITION,
    VELOCITY,
)
from inertial_nav.navigation.filter.strapdown import (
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
def nearest(trace: Array, t: float, k: int) -> int:
    """The row of a trace that is nearest in time, searching on from row `k`."""
    while k < len(trace) - 1 and t > 0.5 * (trace[k, 0] + trace[k + 1, 0]):
        k += 1
    return k


@jitable
def attitude_after(row: Array, dt: float) -> Array:
    """The attitude of a trace row, after turning on for `dt`."""
    turn = exp(np.array((row[AT_RATE] * dt, row[AT_RATE + 1] * dt, row[AT_RATE + 2] * dt)))
    return multiply(row[AT_QUATERNION : AT_QUATERNION + 4], turn)


@jitable
def state_at(trace: Array, t: float) -> Array:
    """The trace's row at any time. Beyond its ends, the nearer end's motion carries on.

    Its rate and acceleration are the epoch's means, since one sample is mostly vibration.
    """
    last = len(trace) - 1
    row = trace[nearest(trace, t, 0)].copy()
    dt, span = t - row[0], trace[last, 0] - trace[0, 0]
    q = attitude_after(row, dt)
    for i in range(4):
        row[AT_QUATERNION + i] = q[i]
    for i in range(3):
        acceleration = (trace[last, AT_VELOCITY + i] - trace[0, AT_VELOCITY + i]) / span
        row[AT_POSITION + i] += (row[AT_VELOCITY + i] + 0.5 * acceleration * dt) * dt
        row[AT_VELOCITY + i] += acceleration * dt
        row[AT_ACCELERATION + i] = acceleration
        total = 0.0
        for k in range(last):
            total += trace[k, AT_RATE + i] + trace[k + 1, AT_RATE + i]
        row[AT_RATE + i] = 0.5 * total / last
    return row


@jitable
def frame_motion(row: Array, misalignment: Array, mount: Array, motion: Array) -> None:
    """Fill `motion` from a trace row."""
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
def attitude_jacobian(row: Array, x: Array) -> Array:
    """The (3, CORE + 1) Jacobian of any frame's attitude. The last column is the rate in time."""
    q, misalignment = row[AT_QUATERNION : AT_QUATERNION + 4], x[MISALIGNMENT : MISALIGNMENT + 3]
    J = np.zeros((3, CORE + 1))
    R_base = to_matrix(multiply(q, exp(misalignment)))
    place(J, 0, MISALIGNMENT, product(R_base, right_jacobian(misalignment)))
    spin = rotate(q, row[AT_RATE : AT_RATE + 3])
    for i in range(3):
        J[i, ATTITUDE + i], J[i, CORE] = 1.0, spin[i]
    return J


@jitable
def frame_jacobian(row: Array, x: Array, mount: Array) -> Array:
    """The (15, CORE + 1) Jacobian of a frame's motion, in the errors at the row's own time."""
    q_imu, rate = row[AT_QUATERNION : AT_QUATERNION + 4], row[AT_RATE : AT_RATE + 3]
    q_base = multiply(q_imu, exp(x[MISALIGNMENT : MISALIGNMENT + 3]))
    R_imu, R_own = to_matrix(q_imu), to_matrix(conjugate(multiply(q_base, mount[3:7])))
    arm, spin = rotate(q_base, mount[0:3]), rotate(q_imu, rate)
    Arm, Spin = hat(arm), hat(spin)
    Velocity, Swing = hat(row[AT_VELOCITY : AT_VELOCITY + 3]), hat(cross(spin, arm))

    # First the errors of the IMU's position, the base's attitude, and the IMU's velocity and spin.
    D = np.zeros((12, CORE + 1))
    place(D, 3, 0, attitude_jacobian(row, x))
    for i in range(3):
        D[i, POSITION + i], D[i, CORE] = 1.0, row[AT_VELOCITY + i]
        D[6 + i, VELOCITY + i], D[6 + i, CORE] = 1.0, row[AT_ACCELERATION + i]
        for j in range(3):
            D[6 + i, ATTITUDE + j], D[9 + i, ATTITUDE + j] = -Velocity[i, j], -Spin[i, j]
            D[9 + i, GYRO_BIAS + j] = -R_imu[i, j]
            for m in range(3):
                D[9 + i, GYRO_SCALE + 3 * j + m] = R_imu[i, j] * rate[m]

    # Then the frame's motion, from those.
    M, whirl = np.zeros((JACOBIAN_ROWS, 12)), product(Spin, Arm)
    for i in range(3):
        M[MAP_POSITION + i, i] = M[MAP_ATTITUDE + i, 3 + i] = M[MAP_VELOCITY + i, 6 + i] = 1.0
        for j in range(3):
            M[MAP_POSITION + i, 3 + j] = M[MAP_VELOCITY + i, 9 + j] = -Arm[i, j]
            M[MAP_VELOCITY + i, 3 + j] = -whirl[i, j]
            Swing[i, j] += Velocity[i, j] - whirl[i, j]
    place(M, OWN_VELOCITY, 3, product(R_own, Swing))
    place(M, OWN_VELOCITY, 6, R_own)
    place(M, OWN_VELOCITY, 9, product(R_own, transposed(Arm)))
    place(M, OWN_RATE, 3, product(R_own, Spin))
    place(M, OWN_RATE, 9, R_own)
    return product(M, D)


@jitable
def at_epoch_end(then: Array, t: float, trace: Array, F: Array, size: int, delay: int) -> Array:
    """A Jacobian in the errors at time `t`, rewritten in all `size` errors at the epoch's end.

    `delay` is the index of a state that says how much earlier `t` really is, or -1.
    """
    age = (trace[-1, 0] - t) / (trace[-1, 0] - trace[0, 0])
    J = np.zeros((len(then), size))
    place(J, 0, 0, then[:, :CORE])
    for i in range(len(then)):
        if delay >= 0:
            J[i, delay] = -then[i, CORE]
    add_product(J, -age, then, F)
    return J


@kernel
def locate(
    trace: Array, F: Array, x: Array, mount: Array, times: Array, delay: int
) -> tuple[Array, Array, Array]:
    """A frame's motion at `times[:, 0]` less the delay, its mean, and the mean's Jacobian."""
    late = x[delay] if delay >= 0 else 0.0
    misalignment = exp(x[MISALIGNMENT : MISALIGNMENT + 3])
    motions, mean = np.empty((len(times), MOTION_WIDTH)), np.zeros(MOTION_WIDTH)
    middle = 0.0
    for k in range(len(times)):
        frame_motion(state_at(trace, times[k, 0] - late), misalignment, mount, motions[k])
        middle += (times[k, 0] - late) / len(times)
        for i in range(QUATERNION):
            mean[i] += motions[k, i] / len(times)
    then = frame_jacobian(state_at(trace, middle), x, mount)
    return motions, mean, at_epoch_end(then, middle, trace, F, len(x), delay)
