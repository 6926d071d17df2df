"""The measurement update: heavy-tailed, and with consider states.

With the innovation ν and its covariance S = H P Hᵀ + R, the gain is K = w P Hᵀ S⁻¹. The weight

    w = 1 / (1 + (NIS / gate)³)

is the chance that the measurement is sound, and acts as a larger R would. The covariance follows
Joseph's form, which holds for any gain, so any state may be left uncorrected.
"""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.geometry.blocks import (
    add_product,
    floats,
    place,
    product,
    put_row,
    subtract_outer,
    whitener,
)
from inertial_nav.samples import Array, Stamps

HEAVY = 3.0  #: the power in the weight
ALL_OR_NOTHING = 0.0  #: in its place: the weight is 1 within the gate, and 0 beyond it

# The log of an epoch's updates has a row for each whitened axis, in each of these planes: its
# Jacobian in the errors before any update, its gain, and its pull on each state.
JACOBIAN, GAIN, PULLS, NOTES, PLANES = 0, 1, 2, 3, 4
# The last plane's columns: the innovation within Huber's bound, its weight, the rows that begin and
# end its update, and how far it is evidence of the IMU's noise and of any other.
PULL, WEIGHT, FIRST, END, OF_IMU, OF_OTHERS = 0, 1, 2, 3, 4, 5


@jitable
def joseph(P: Array, HP: Array, S: Array, gain: Array) -> None:
    """`(I - K H) P (I - K H)ᵀ + K R Kᵀ` in place, given `H P`, `S = H P Hᵀ + R` and `Kᵀ`."""
    rest = HP.copy()
    add_product(rest, -0.5, S, gain)
    subtract_outer(P, gain, rest)


@jitable
def _in_use(
    residual: Array, H: Array, variance: Array, correlation: Array
) -> tuple[list[int], Array, Array, Array]:
    """The indices of the axes in use, and their residuals, their rows of `H`, and their `R`."""
    noise = floats(variance)
    used = [i for i in range(len(noise)) if noise[i] < np.inf]
    count = len(used)
    kept, rows, R = np.empty(count), np.empty((count, H.shape[1])), np.zeros((count, count))
    for i in range(count):
        put_row(rows, i, H[used[i]])
        R[i, i], kept[i] = noise[used[i]], residual[used[i]]
        for j in range(i if len(correlation) else 0):
            R[i, j] = R[j, i] = correlation[used[i], used[j]] * math.sqrt(R[i, i] * R[j, j])
    return used, kept, rows, R


@jitable
def given(held: Stamps, P: Array, HP: Array) -> Array:
    """`H P`, with `P` conditioned on the `held` states."""
    rows = np.empty((len(HP) + len(held), len(P)))
    place(rows, 0, 0, HP)
    for k in range(len(held)):
        put_row(rows, len(HP) + k, P[held[k]])
    for k in range(len(held) - 1, -1, -1):
        last, index = len(HP) + k, held[k]
        if rows[last, index] > 0.0:
            column = rows[:last, index : index + 1].copy()
            add_product(rows, -1.0 / rows[last, index], column, rows[last : last + 1])
    return rows[: len(HP)]


@jitable
def updated(
    P: Array,
    error: Array,
    log: Array,
    logged: int,
    residual: Array,
    H: Array,
    variance: Array,
    correlation: Array,
    gates: Array,
    tails: float,
    consider: Array,
    held: Stamps,
    teaches: float,
    judges_imu: bool,
    trust: float,
) -> tuple[int, float, float, Array]:
    """Fuse `residual = H error + noise`, changing the first three arguments in place.

    Args:
        logged: How many rows `log` has. One is added for each axis, unless the NIS is infinite.
        correlation: Of the noise on different axes, or else empty.
        gates: The bound on the NIS, for each number of axes.
        consider: For each of the first states, the share of its correction that it goes without.
        held: States that the gain takes for exactly known. `P` still carries their uncertainty.
        teaches: The NIS, over its gate, up to which the innovation is evidence of process noise.
        trust: How much such evidence counts.

    Returns:
        The number of axes in use, the NIS, log det S, and rows of the innovations and variances.
    """
    seen = np.zeros((2, len(variance)))
    seen[1] = np.inf
    used, innovation, rows, R = _in_use(residual, H, variance, correlation)
    count = len(used)
    if count == 0:
        return 0, 0.0, 0.0, seen
    innovation -= rows @ error
    HP = product(rows, P)
    believed = given(held, P, HP) if len(held) else HP
    expected = believed @ rows.T + R
    whiten = whitener(expected)
    whitened = whiten @ innovation

    nis, log_det, z = 0.0, 0.0, floats(whitened)
    for i in range(count):
        if not (whiten[i, i] > 0.0 and abs(z[i]) < 1e12):
            return count, np.inf, 0.0, seen
        nis += z[i] ** 2
        log_det -= 2.0 * math.log(whiten[i, i])
        seen[0, used[i]], seen[1, used[i]] = innovation[i], expected[i, i]
    ratio = nis / float(gates[count])
    weight = 1.0 / (1.0 + ratio**tails) if tails > 0.0 else (1.0 if ratio <= 1.0 else 0.0)

    # From here on the axes are whitened, so that the innovation's covariance is the identity.
    share = np.full(len(P), weight)
    if len(consider):
        share[: len(consider)] -= weight * consider
    gain, jacobian = product(whiten, believed) * share, product(whiten, rows)
    error += whitened @ gain
    S = whiten @ (HP @ rows.T + R) @ whiten.T if len(held) else np.eye(count)
    for i in range(count):
        S[i, i] += 1.0 / max(weight, 1e-100) - 1.0
    joseph(P, product(whiten, HP), S, gain)

    if logged:
        jacobian -= jacobian @ log[GAIN, :logged].T @ log[JACOBIAN, :logged]
    place(log[JACOBIAN], logged, 0, jacobian)
    place(log[GAIN], logged, 0, gain)
    trust = trust if ratio < teaches else 0.0
    about = (weight, float(logged), float(logged + count), trust if judges_imu else 0.0, trust)
    for i in range(count):
        pull = z[i] / math.sqrt(max(ratio, 1.0))
        put_row(log[PULLS], logged + i, share * pull)
        put_row(log[NOTES], logged + i, (pull, *about))
    return count, nis, log_det, seen


fuse = kernel(updated)
