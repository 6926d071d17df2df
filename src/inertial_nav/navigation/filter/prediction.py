"""Carrying the covariance across one epoch, with its derivatives in the noise levels."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.geometry import scalars
from inertial_nav.geometry.blocks import (
    add_mirrored,
    add_product,
    floats,
    place,
    put_block,
    put_row,
    scaled_rows,
    transposed,
)
from inertial_nav.geometry.scalars import cross, hat, plus, quaternion, scaled, to_matrix, vector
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
    TURN_RATE,
    VELOCITY,
)
from inertial_nav.navigation.filter.strapdown import (
    ACCEL,
    AT_MODELLED,
    AT_POSITION,
    AT_QUATERNION,
    AT_RATE,
    AT_VELOCITY,
    FLAGS,
    NO_FORCE,
    TIME,
    at_end,
    integrate,
)
from inertial_nav.samples import Array, Stamps

# What multiplies the rotation matrix in the integrals of an epoch: the time for which each source
# of the rate or the force held, and the rate and the force themselves.
_GYRO, _MODEL, _ACCELEROMETER, _RATE, _FORCE, _INPUTS = 0, 1, 2, 3, 6, 9


@jitable
def _effects(trace: Array, imu: Array) -> tuple[Array, float]:
    """The turn and the velocity, in `map`, that a unit error in each of the core's states makes.

    Also the time for which the force was measured.
    """
    rows, samples, last = floats(trace), floats(imu), len(trace) - 1
    inputs, matrices, measured = np.empty((last + 1, _INPUTS)), np.empty((last + 1, 9)), 0.0
    for k in range(last + 1):
        row, dt = rows[k], 0.5 * (rows[min(k + 1, last)][TIME] - rows[max(k - 1, 0)][TIME])
        felt = 0.0 if int(samples[k][FLAGS]) & NO_FORCE else dt
        rate, force = scaled(vector(row, AT_RATE), dt), scaled(vector(samples[k], ACCEL), felt)
        put_row(inputs, k, (-dt, dt * row[AT_MODELLED], -felt, *rate, *force))
        put_row(matrices, k, to_matrix(quaternion(row, AT_QUATERNION)))
        measured += felt
    sums, effects = floats(inputs.T @ matrices), floats(np.zeros((6, CORE)))
    for i in range(3):
        turn, velocity = effects[i], effects[3 + i]
        for j in range(3):
            k = 3 * i + j
            turn[GYRO_BIAS + j], turn[TURN_RATE + j] = sums[_GYRO][k], sums[_MODEL][k]
            velocity[ACCEL_BIAS + j] = sums[_ACCELEROMETER][k]
            velocity[ACCEL_SCALE + j] = sums[_FORCE + j][k]
            for m in range(3):
                turn[GYRO_SCALE + 3 * j + m] = sums[_RATE + m][k]
    return np.asarray(effects), measured


@jitable
def transition(x: Array, trace: Array, imu: Array, gravity: float) -> Array:
    """What an epoch adds to the errors that follow the IMU: Φ - I, of shape (MOVING, CORE)."""
    first, last = floats(trace[0]), floats(trace[-1])
    effects, measured = _effects(trace, imu)
    span, fall = last[TIME] - first[TIME], gravity * measured

    # The velocity and position gained, with gravity's part left out, and the sway at the end.
    velocity = vector(last, AT_VELOCITY)
    moved = plus(vector(last, AT_POSITION), vector(first, AT_POSITION), -1.0)
    felt = plus(plus(velocity, vector(first, AT_VELOCITY), -1.0), (0.0, 0.0, fall), 1.0)
    sway = plus(vector(x, SWAY), moved, 1.0)
    M = np.zeros((MOVING, 6))
    put_block(M, POSITION, 0, hat(felt, -span / 6.0))
    put_block(M, VELOCITY, 0, hat(plus(velocity, felt, -0.5), 1.0))
    put_block(M, SWAY, 0, hat(plus(sway, felt, -span / 6.0), 1.0))
    for i in range(3):
        M[POSITION + i, 3 + i] = M[SWAY + i, 3 + i] = 0.5 * span
        M[VELOCITY + i, 3 + i] = M[ATTITUDE + i, i] = 1.0
    F = M @ effects
    put_block(F, POSITION, ATTITUDE, hat(plus(moved, (0.0, 0.0, fall), 0.5 * span), -1.0))
    for row, leaning in ((VELOCITY, fall), (SWAY, 0.5 * fall * span)):
        F[row, ATTITUDE + 1], F[row + 1, ATTITUDE] = leaning, -leaning
    for i in range(3):
        F[POSITION + i, VELOCITY + i] = F[SWAY + i, VELOCITY + i] = span
    return F


@jitable
def _noise_inputs(trace: Array, sway: scalars.Vector) -> Array:
    """What a unit of noise on each of the three axes of each of the IMU's sources adds."""
    last = floats(trace[-1])
    half, R = 0.5 * (last[TIME] - trace[0, TIME]), to_matrix(quaternion(last, AT_QUATERNION))
    G, none = np.empty((3 * IMU_SOURCES, MOVING)), (0.0, 0.0, 0.0)
    for j in range(3):
        axis = (R[j], R[3 + j], R[6 + j])
        put_row(G, j, none + cross(vector(last, AT_VELOCITY), axis) + axis + cross(sway, axis))
        for source, push in ((1, (axis[0], axis[1], 0.0)), (2, (0.0, 0.0, axis[2]))):
            put_row(G, 3 * source + j, scaled(push, half) + push + none + scaled(push, half))
    return G


@jitable
def _add_imu_noise(
    P: Array, parts: Array, level: Array, G: Array, densities: Array, span: float
) -> None:
    squares, total = floats(densities), np.empty(3 * IMU_SOURCES)
    for j in range(IMU_SOURCES):
        first, rows = 3 * min(j, 1), G[3 * j : 3 * j + 3]
        learnt = scaled(vector(squares, 6 + first), math.exp(level[j]) * span)
        add_product(parts[j], 1.0, transposed(rows), scaled_rows(rows, learnt))
        for i in range(3):
            total[3 * j + i] = learnt[i] + squares[first + i] * span
    add_product(P, 1.0, transposed(G), scaled_rows(G, total))


@jitable
def _propagate(P: Array, F: Array, wide: Array, kept: Array) -> None:
    """`Φ P Φᵀ` in place. Φ is the identity plus `F` in its corner, and then the decay.

    `wide` is `F` with zeros for the other states' columns.
    """
    moved = F @ P[: F.shape[1]]
    add_mirrored(P, moved, moved @ wide.T, kept)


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
    trace = integrate(x, q, imu, gravity)
    F, span = transition(x, trace, imu, gravity), trace[-1, TIME] - trace[0, TIME]
    P, parts, kept = P.copy(), parts.copy(), np.exp(decay * -span)

    # The model's rate changes at the epoch's start, so that measuring it corrects this very turn.
    for i in range(TURN_RATE, TURN_RATE + 3):
        if trace[-1, AT_MODELLED]:
            P[i, i] += diffusion[i] * span
        else:
            kept[i] = 0.0

    wide, column = np.zeros((MOVING, len(x))), kept.reshape((-1, 1))
    place(wide, 0, 0, F)
    both, slopes, moved = column @ column.T, slopes.copy(), slopes @ wide.T
    _propagate(P, F, wide, both)
    for j in range(len(parts)):
        _propagate(parts[j], F, wide, both)
    add_product(slopes, 1.0, moved, np.eye(MOVING))
    _add_imu_noise(P, parts, level, _noise_inputs(trace, vector(x, SWAY)), densities, span)

    rates, fading, sources = floats(diffusion), floats(decay), floats(source)
    for i in range(len(x)):
        if rates[i] > 0.0 and not TURN_RATE <= i < TURN_RATE + 3:
            lasted = (1.0 - both[i, i]) / (2.0 * fading[i]) if fading[i] > 0.0 else span
            gained = rates[i] * lasted
            if sources[i] >= 0:
                gained *= math.exp(level[sources[i]])
                parts[sources[i], i, i] += gained
            P[i, i] += gained

    # A wide heading error also shortens what is travelled, by δψ²/2, which no linear term holds.
    # Left out, it would be learnt as a scale error. It stays the same for about a second.
    shortening = min(P[ATTITUDE + 2, ATTITUDE + 2], 1.0) ** 2 * span
    for i in range(2):
        for j in range(2):
            travel = trace[-1, AT_VELOCITY + i] * trace[-1, AT_VELOCITY + j]
            P[POSITION + i, POSITION + j] += shortening * travel

    end, q = at_end(x * kept, trace)
    for i in range(3):
        end[SWAY + i] += end[POSITION + i] - x[POSITION + i]
    return end, q, P, parts, slopes * kept, trace, F


@kernel
def turn_errors(
    P: Array, parts: Array, slopes: Array, R: scalars.Matrix, with_velocity: bool
) -> Array:
    """Turn by `R`, in place, the errors that turn with the robot. Returns that change's Φ - I."""
    F, same = np.zeros((MOVING, len(P))), np.ones(P.shape)
    for first in (VELOCITY, ATTITUDE, SWAY):
        if with_velocity or first != VELOCITY:
            put_block(F, first, first, R)
            for i in range(first, first + 3):
                F[i, i] -= 1.0
    narrow = F[:, :MOVING].copy()
    _propagate(P, narrow, F, same)
    for j in range(len(parts)):
        _propagate(parts[j], narrow, F, same)
    add_product(slopes, 1.0, slopes @ F.T, np.eye(MOVING))
    return narrow
