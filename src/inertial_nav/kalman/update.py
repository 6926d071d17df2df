"""The Kalman update, shared by the navigation filter and the general filters."""

from __future__ import annotations

import numpy as np

from inertial_nav.compiled import jitable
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
    W = H @ P
    S = W @ H.T + R
    whitened = residual.copy()
    log_det = 0.0
    for i in range(len(whitened)):  # Cholesky elimination, applied to W and the residual as it goes
        pivot = S[i, i]
        if not (0.0 < pivot < np.inf and np.isfinite(whitened[i])):
            return np.zeros(len(P)), np.inf, 0.0
        for j in range(i + 1, len(whitened)):
            factor = S[j, i] / pivot
            S[j] -= factor * S[i]
            W[j] -= factor * W[i]
            whitened[j] -= factor * whitened[i]
        W[i] /= np.sqrt(pivot)
        whitened[i] /= np.sqrt(pivot)
        log_det += np.log(pivot)

    nis = float(whitened @ whitened)
    if nis > threshold:
        return np.zeros(len(P)), nis, log_det
    P -= W.T @ W
    return whitened @ W, nis, log_det
