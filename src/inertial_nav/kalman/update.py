"""The measurement update of `KalmanFilter`, for a linear or linearised sensor."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import jitable
from inertial_nav.geometry.blocks import add_product, product, transposed, whitener
from inertial_nav.samples import Array


@jitable
def update(
    P: Array, H: Array, R: Array, residual: Array, threshold: float
) -> tuple[Array, float, float]:
    """Fuse `residual = H error + noise` into the covariance `P`, in place.

    `P` is (n, n), `H` is (m, n) and `R` is (m, m). With `S = H P Hᵀ + R = L Lᵀ` and
    `W = L⁻¹ H P`, the new covariance is `P - Wᵀ W`, which stays symmetric.

    Returns the correction to the state, the normalised innovation squared, and `log det S`. Where
    the NIS exceeds `threshold`, `P` is left alone and the correction is zero. The NIS is infinite
    where `S` is not positive definite or the residual is not finite.
    """
    spread, S = product(H, P), R.copy()
    add_product(S, 1.0, H, transposed(spread))
    whiten = whitener(S)
    whitened = product(whiten, residual.reshape((len(residual), 1)))
    nis, log_det = 0.0, 0.0
    for i in range(len(residual)):
        if not (whiten[i, i] > 0.0 and abs(whitened[i, 0]) < 1e150):
            return np.zeros(len(P)), np.inf, 0.0
        nis += float(whitened[i, 0]) ** 2
        log_det -= 2.0 * math.log(whiten[i, i])
    if nis > threshold:
        return np.zeros(len(P)), nis, log_det
    W = product(whiten, spread)
    add_product(P, -1.0, transposed(W), W)
    return product(transposed(whitened), W)[0], nis, log_det
