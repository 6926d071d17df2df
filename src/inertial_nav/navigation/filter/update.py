"""The measurement update: heavy-tailed, with consider states, and with its gradient in the noise.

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
    place,
    product,
    subtract_outer,
    transposed,
    whitener,
)
from inertial_nav.samples import Array, Stamps

HEAVY = 3.0  #: the power in the weight
ALL_OR_NOTHING = 0.0  #: in its place: the weight is 1 within the gate, and 0 beyond it
SCORE, INFORMATION = 0, 1  #: the rows of `evidence`


@jitable
def joseph(P: Array, HP: Array, S: Array, gain: Array) -> None:
    """`(I - K H) P (I - K H)ᵀ + K R Kᵀ` in place, given `H P`, `S = H P Hᵀ + R` and `Kᵀ`."""
    rest = HP.copy()
    add_product(rest, -0.5, S, gain)
    subtract_outer(P, gain, rest)


@jitable
def _in_use(residual: Array, H: Array, variance: Array) -> tuple[Stamps, Array, Array, Array]:
    """The indices of the axes in use, and their rows of `H` and `R`, and residuals as a row."""
    used, count = np.empty(len(variance), np.int64), 0
    for i in range(len(variance)):
        if variance[i] < np.inf:
            used[count] = i
            count += 1
    rows, R, kept = np.empty((count, H.shape[1])), np.zeros((count, count)), np.empty((1, count))
    for i in range(count):
        place(rows, i, 0, H[used[i] : used[i] + 1])
        R[i, i], kept[0, i] = variance[used[i]], residual[used[i]]
    return used[:count], rows, R, kept


@jitable
def given(held: Stamps, P: Array, HP: Array) -> Array:
    """`H P`, with `P` conditioned on the `held` states."""
    rows = np.empty((len(HP) + len(held), len(P)))
    place(rows, 0, 0, HP)
    for k in range(len(held)):
        place(rows, len(HP) + k, 0, P[held[k] : held[k] + 1])
    for k in range(len(held) - 1, -1, -1):
        last, index = len(HP) + k, held[k]
        if rows[last, index] > 0.0:
            column = rows[:last, index : index + 1].copy()
            add_product(rows, -1.0 / rows[last, index], column, rows[last : last + 1])
    return rows[: len(HP)]


@jitable
def _differentiate(
    part: Array, slope: Array, H: Array, gain: Array, inverse: Array, pull: Array, share: Array
) -> tuple[float, float]:
    """Carry one source's ∂P and ∂x through an update. Returns its score and information.

    `inverse` is S⁻¹ and `pull` is the row νᵀ S⁻¹. The log likelihood's derivative is
    νᵀ S⁻¹ H ∂x + ½ νᵀ S⁻¹ ∂S S⁻¹ ν - ½ tr(S⁻¹ ∂S), where ∂S = H ∂P Hᵀ.
    """
    spread = product(H, part)
    dS = product(H, transposed(spread))
    moved = transposed(product(H, transposed(slope)))
    ratio, pulled, scaled = product(inverse, dS), product(pull, dS), product(moved, inverse)
    score, information = 0.0, 0.0
    for i in range(len(H)):
        score += pull[0, i] * (moved[0, i] + 0.5 * pulled[0, i]) - 0.5 * ratio[i, i]
        information += scaled[0, i] * moved[0, i]
        for k in range(len(H)):
            information += 0.5 * ratio[i, k] * ratio[k, i]
    slope += product(pull, spread) * share
    add_product(slope, -1.0, moved + pulled, gain)
    joseph(part, spread, dS, gain)
    return score, information


@kernel
def fuse(
    P: Array,
    parts: Array,
    slopes: Array,
    error: Array,
    evidence: Array,
    residual: Array,
    H: Array,
    variance: Array,
    gates: Array,
    tails: float,
    consider: Array,
    held: Stamps,
    teaches: float,
    first_taught: int,
    trust: float,
) -> tuple[int, float, float, Array, Array]:
    """Fuse `residual = H error + noise`, changing the first five arguments in place.

    Args:
        gates: The bound on the NIS, for each number of axes.
        consider: For each of the first states, the share of its correction that it goes without.
        held: States that the gain takes for exactly known. `P` still carries their uncertainty.
        teaches: The NIS, over its gate, up to which the innovation adds to `evidence`.
        first_taught: The first source that it is evidence of.

    Returns:
        The number of axes in use, the NIS, log det S, and each axis's innovation and its variance.
    """
    values, variances = np.zeros(len(variance)), np.full(len(variance), np.inf)
    used, rows, R, innovation = _in_use(residual, H, variance)
    count = len(used)
    if count == 0:
        return 0, 0.0, 0.0, values, variances
    add_product(innovation, -1.0, transposed(product(rows, error.reshape((-1, 1)))), np.eye(count))
    HP = product(rows, P)
    believed = given(held, P, HP)
    S, expected = R.copy(), R.copy()
    add_product(S, 1.0, rows, transposed(HP))
    add_product(expected, 1.0, rows, transposed(believed))

    whiten = whitener(expected)
    whitened = product(innovation, transposed(whiten))
    nis, log_det = 0.0, 0.0
    for i in range(count):
        if not (whiten[i, i] > 0.0 and abs(whitened[0, i]) < 1e12):
            return count, np.inf, 0.0, values, variances
        nis += whitened[0, i] ** 2
        log_det -= 2.0 * math.log(whiten[i, i])
        values[used[i]], variances[used[i]] = innovation[0, i], expected[i, i]
    ratio = nis / gates[count]
    weight = 1.0 / (1.0 + ratio**tails) if tails > 0.0 else (1.0 if ratio <= 1.0 else 0.0)

    inverse = product(transposed(whiten), whiten)
    share = np.full((1, len(P)), weight)
    for i in range(len(consider)):
        share[0, i] *= 1.0 - consider[i]
    gain = product(inverse, believed) * share
    add_product(error.reshape((1, -1)), 1.0, innovation, gain)
    joseph(P, HP, S + expected * (1.0 / max(weight, 1e-100) - 1.0), gain)
    pull = product(innovation, inverse) / math.sqrt(max(ratio, 1.0))  # Huber's bound
    for j in range(len(parts)):
        score, information = _differentiate(
            parts[j], slopes[j : j + 1], rows, gain, inverse, pull, share
        )
        if ratio < teaches and j >= first_taught:
            evidence[SCORE, j] += trust * score
            evidence[INFORMATION, j] += trust * information
    return count, nis, log_det, values, variances
