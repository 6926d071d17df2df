"""Prediction: integrate the IMU over one epoch, and carry the covariance across it.

IMU rows are `t, gyro(3), accelerometer(3), flags`, already in the base frame's axes. The first row
of an epoch is the last of the one before. The trace holds the state at every row.
"""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.geometry.blocks import add_mirrored, add_product, place, product, transposed
from inertial_nav.geometry.quaternion import exp, multiply, to_matrix
from inertial_nav.geometry.so3 import hat
from inertial_nav.navigation.filter.layout import IMU_SOURCES
from inertial_nav.navigation.filter.state import (
    ACCEL_BIAS,
    ACCEL_SCALE,
    ATTITUDE,
    CORE,
    GYRO_BIAS,
    GYRO_SCALE,
    MOVING,
    POSITION,
    SWAY,
    VELOCITY,
)
from inertial_nav.samples import Array, Stamps

# Columns of an IMU row.
GYRO, ACCEL, FLAGS, IMU_WIDTH = 1, 4, 7, 8
MISSING = 64.0  #: as the flags. Otherwise they have a bit for each of the six axes that is clipped

# Columns of a trace row. Rate is in the body's axes; acceleration is in `map`, without gravity.
AT_POSITION, AT_VELOCITY, AT_QUATERNION, AT_RATE, AT_ACCELERATION = 1, 4, 7, 11, 14
TRACE_WIDTH = 17


@jitable
def integrate(x: Array, q: Array, imu: Array, gravity: float) -> tuple[Array, Array]:
    """An epoch's trace and its flat rotation matrices, with the IMU linear between samples."""
    trace, matrices = np.empty((len(imu), TRACE_WIDTH)), np.empty((len(imu), 9))
    turned = np.empty(3)
    for k in range(len(imu)):
        sample, now, before = imu[k], trace[k], trace[k - 1]
        now[0] = sample[0]
        gx = sample[GYRO] - x[GYRO_BIAS]
        gy = sample[GYRO + 1] - x[GYRO_BIAS + 1]
        gz = sample[GYRO + 2] - x[GYRO_BIAS + 2]
        for i in range(3):
            row = GYRO_SCALE + 3 * i
            now[AT_RATE + i] = sample[GYRO + i] - x[GYRO_BIAS + i]
            now[AT_RATE + i] += x[row] * gx + x[row + 1] * gy + x[row + 2] * gz

        dt = now[0] - before[0] if k else 0.0
        if k:
            for i in range(3):
                a, b = AT_RATE + (i + 1) % 3, AT_RATE + (i + 2) % 3
                coning = (before[a] * now[b] - before[b] * now[a]) * dt / 12.0
                turned[i] = (0.5 * (before[AT_RATE + i] + now[AT_RATE + i]) + coning) * dt
            q = multiply(q, exp(turned))
        for i in range(4):
            now[AT_QUATERNION + i] = q[i]

        R = to_matrix(q)
        fx = sample[ACCEL] * (1.0 + x[ACCEL_SCALE]) - x[ACCEL_BIAS]
        fy = sample[ACCEL + 1] * (1.0 + x[ACCEL_SCALE + 1]) - x[ACCEL_BIAS + 1]
        fz = sample[ACCEL + 2] * (1.0 + x[ACCEL_SCALE + 2]) - x[ACCEL_BIAS + 2]
        for i in range(3):
            acceleration = R[i, 0] * fx + R[i, 1] * fy + R[i, 2] * fz - (gravity if i == 2 else 0.0)
            if sample[FLAGS] == MISSING:
                acceleration = 0.0
            for j in range(3):
                matrices[k, 3 * i + j] = R[i, j]
            now[AT_ACCELERATION + i] = acceleration
            if k:
                earlier, velocity = before[AT_ACCELERATION + i], before[AT_VELOCITY + i]
                now[AT_VELOCITY + i] = velocity + 0.5 * (earlier + acceleration) * dt
                mean_velocity = velocity + (2.0 * earlier + acceleration) * dt / 6.0
                now[AT_POSITION + i] = before[AT_POSITION + i] + mean_velocity * dt
            else:
                now[AT_VELOCITY + i] = x[VELOCITY + i]
                now[AT_POSITION + i] = x[POSITION + i]
    return trace, matrices


@kernel
def trace_of(x: Array, q: Array, imu: Array, gravity: float) -> Array:
    """The state at every IMU row, with no covariance."""
    return integrate(x, q, imu, gravity)[0]


@jitable
def transition(x: Array, trace: Array, matrices: Array, imu: Array, gravity: float) -> Array:
    """What an epoch adds to the errors that follow the IMU: Φ - I, of shape (MOVING, CORE)."""
    last = len(trace) - 1
    span = trace[last, 0] - trace[0, 0]

    # The turn and the velocity, in `map`, that a unit error in each of the IMU's parameters makes.
    inputs = np.empty((7, last + 1))
    for k in range(last + 1):
        weight = 0.5 * (trace[min(k + 1, last), 0] - trace[max(k - 1, 0), 0])
        inputs[0, k] = -weight
        for i in range(3):
            inputs[1 + i, k] = weight * trace[k, AT_RATE + i]
            inputs[4 + i, k] = weight * imu[k, ACCEL + i]
    sums = product(inputs, matrices)
    effects = np.zeros((6, CORE))
    for i in range(3):
        for j in range(3):
            effects[i, GYRO_BIAS + j] = effects[3 + i, ACCEL_BIAS + j] = sums[0, 3 * i + j]
            effects[3 + i, ACCEL_SCALE + j] = sums[4 + j, 3 * i + j]
            for m in range(3):
                effects[i, GYRO_SCALE + 3 * j + m] = sums[1 + m, 3 * i + j]

    # The velocity and position gained, with gravity's part left out, and the sway at the end.
    felt, swept, sway = np.empty(3), np.empty(3), np.empty(3)
    for i in range(3):
        fall = gravity * span if i == 2 else 0.0
        felt[i] = trace[last, AT_VELOCITY + i] - trace[0, AT_VELOCITY + i] + fall
        swept[i] = trace[last, AT_POSITION + i] - trace[0, AT_POSITION + i] + 0.5 * fall * span
        sway[i] = x[SWAY + i] + trace[last, AT_POSITION + i] - trace[0, AT_POSITION + i]
    Felt, Swept, Sway = hat(felt), hat(swept), hat(sway)
    Velocity, M = hat(trace[last, AT_VELOCITY : AT_VELOCITY + 3]), np.zeros((MOVING, 6))
    for i in range(3):
        M[POSITION + i, 3 + i] = M[SWAY + i, 3 + i] = 0.5 * span
        M[VELOCITY + i, 3 + i] = M[ATTITUDE + i, i] = 1.0
        for j in range(3):
            M[POSITION + i, j] = -Felt[i, j] * span / 6.0
            M[SWAY + i, j] = M[POSITION + i, j] + Sway[i, j]
            M[VELOCITY + i, j] = Velocity[i, j] - 0.5 * Felt[i, j]
    F = product(M, effects)
    place(F, POSITION, ATTITUDE, transposed(Swept))
    for first, fall in ((VELOCITY, gravity * span), (SWAY, 0.5 * gravity * span * span)):
        F[first, ATTITUDE + 1], F[first + 1, ATTITUDE] = fall, -fall
    for i in range(3):
        F[POSITION + i, VELOCITY + i] = F[SWAY + i, VELOCITY + i] = span
    return F


@jitable
def imu_noise(trace: Array, sway: Array, densities: Array) -> Array:
    """The covariance that each of the IMU's sources adds, given six squared densities."""
    span = trace[-1, 0] - trace[0, 0]
    R = to_matrix(trace[-1, AT_QUATERNION : AT_QUATERNION + 4])
    carried = product(hat(trace[-1, AT_VELOCITY : AT_VELOCITY + 3]), R)
    swayed = product(hat(sway), R)
    G, Q = np.zeros((IMU_SOURCES, 3, MOVING)), np.zeros((IMU_SOURCES, MOVING, MOVING))
    for j in range(3):
        turn, push = math.sqrt(densities[j] * span), math.sqrt(densities[3 + j] * span)
        for i in range(3):
            G[0, j, ATTITUDE + i], G[0, j, VELOCITY + i] = R[i, j] * turn, carried[i, j] * turn
            G[0, j, SWAY + i] = swayed[i, j] * turn
            pushed = G[1 + i // 2, j]
            pushed[VELOCITY + i] = R[i, j] * push
            pushed[POSITION + i] = pushed[SWAY + i] = R[i, j] * push * 0.5 * span
    for j in range(IMU_SOURCES):
        add_product(Q[j], 1.0, transposed(G[j]), G[j])
    return Q


@jitable
def propagate(P: Array, F: Array, kept: Array) -> None:
    """`Φ P Φᵀ` in place. Φ is the identity plus `F` in its first rows, times `kept` in each."""
    moved = product(F, P)
    add_product(moved, 0.5, product(moved, transposed(F)), np.eye(MOVING))
    add_mirrored(P, moved, kept)


@kernel
def predict(
    x: Array,
    q: Array,
    P: Array,
    parts: Array,
    slopes: Array,
    level: Array,
    imu: Array,
    gravity: float,
    densities: Array,
    decay: Array,
    diffusion: Array,
    source: Stamps,
) -> tuple[Array, Array, Array, Array, Array, Array, Array]:
    """`x`, `q`, `P`, `parts` and `slopes` at the end of an epoch, with its trace and its Φ - I.

    `densities` holds twelve squared densities: those that are fixed, and then those that the
    learnt `level` scales, each of the gyro's axes and then the accelerometer's.
    """
    trace, matrices = integrate(x, q, imu, gravity)
    F = transition(x, trace, matrices, imu, gravity)
    span = trace[-1, 0] - trace[0, 0]
    x, P, parts, slopes = x.copy(), P.copy(), parts.copy(), slopes.copy()
    kept = np.exp(-decay * span)

    propagate(P, F, kept)
    add_product(slopes, 1.0, slopes.copy(), transposed(F))
    for j in range(len(parts)):
        propagate(parts[j], F, kept)
        slopes[j] *= kept

    sway, same = x[SWAY : SWAY + 3], np.eye(MOVING)
    fixed, learnt = imu_noise(trace, sway, densities[:6]), imu_noise(trace, sway, densities[6:])
    for j in range(IMU_SOURCES):
        add_product(P, 1.0, same, fixed[j])
        add_product(P, math.exp(level[j]), same, learnt[j])
        add_product(parts[j], math.exp(level[j]), same, learnt[j])
    for i in range(len(x)):
        x[i] *= kept[i]
        gained = diffusion[i] * span
        if decay[i] > 0.0:
            gained = diffusion[i] * (1.0 - kept[i] ** 2) / (2.0 * decay[i])
        if source[i] >= 0:
            gained *= math.exp(level[source[i]])
            parts[source[i], i, i] += gained
        P[i, i] += gained

    # A wide heading error also shortens what is travelled, by δψ²/2, which no linear term holds.
    # Left out, it would be learnt as a scale error. It stays the same for about a second.
    shortening = min(P[ATTITUDE + 2, ATTITUDE + 2], 1.0) ** 2 * span
    for i in range(2):
        for j in range(2):
            travel = trace[-1, AT_VELOCITY + i] * trace[-1, AT_VELOCITY + j]
            P[POSITION + i, POSITION + j] += shortening * travel

    for i in range(3):
        x[SWAY + i] += trace[-1, AT_POSITION + i] - x[POSITION + i]
    for i in range(6):
        x[POSITION + i] = trace[-1, AT_POSITION + i]
    return x, trace[-1, AT_QUATERNION : AT_QUATERNION + 4].copy(), P, parts, slopes, trace, F
