"""The Kalman filter: exact with linear models, extended or iterated with any others."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.errors import InputError
from inertial_nav.kalman.consistency import chi_square_quantile
from inertial_nav.kalman.model import Model, covariance, vector, wrapped
from inertial_nav.kalman.smoother import Step, smooth
from inertial_nav.kalman.update import update
from inertial_nav.samples import Array

_SETTLED = 1e-3  # an iterate that moves by fewer of its own sigmas than this is the last


@dataclass(frozen=True)
class Innovation:
    """What one reading told the filter."""

    residual: Array  #: the reading less its prediction, with angles wrapped
    nis: float  #: normalised innovation squared: `len(residual)` on average, when all is honest
    log_likelihood: float
    fused: bool  #: false where the gate refused the reading, or it was not finite


class KalmanFilter:
    """A state `x` with covariance `P`, moved by `predict` and corrected by `update`.

    The state's angles are those that the motion model names. `history=True` keeps every step, for
    `smooth`.
    """

    def __init__(self, x: ArrayLike, P: ArrayLike, *, history: bool = False) -> None:
        self.x = vector(x)
        self.P = covariance(P, len(self.x), "P")
        self._angles: Sequence[int] = ()
        self._steps: list[Step] | None = [] if history else None

    @property
    def sigma(self) -> Array:
        """The standard deviation of each state."""
        return np.sqrt(np.maximum(self.P.diagonal(), 0.0))

    def predict(self, motion: Model, *arguments: Any) -> None:
        """Take one step. `arguments`, such as an input or `dt`, go to the model's functions."""
        x, F, Q = motion.linearize(self.x, *arguments)
        if len(x) != len(self.x):
            raise InputError(f"The motion model returns {len(x)} values for {len(self.x)} states.")
        P = F @ self.P @ F.T + Q
        if not math.isfinite(x.sum() + P.sum()):
            raise InputError("The prediction is not finite. Check the motion model and its inputs.")
        x, P = wrapped(x, motion.angles), 0.5 * (P + P.T)
        if self._steps is not None:
            self._steps.append(Step(self.x.copy(), self.P.copy(), F, x.copy(), P.copy()))
        self.x, self.P, self._angles = x, P, motion.angles

    def update(
        self,
        sensor: Model,
        reading: ArrayLike,
        *arguments: Any,
        gate: float = 1.0,
        iterations: int = 1,
    ) -> Innovation:
        """Fuse a reading, unless it lies outside the chi-square probability `gate`.

        With `iterations` above 1, the sensor is linearised again at each new estimate, up to that
        many times. That is Gauss-Newton's search for the most probable state. Its strides are held
        to 1, 2, 4... prior sigmas, so that a nearly flat sensor cannot fling it to a far solution.
        The NIS and the gate belong to the last linearisation.
        """
        if iterations < 1:
            raise InputError(f"iterations is {iterations}. Give 1 or more.")
        z = vector(reading)
        threshold = math.inf if gate == 1.0 else chi_square_quantile(gate, len(z))
        offset = np.zeros(len(self.x))  # of the point of linearisation, from the prior
        for iteration in range(iterations):
            expected, H, R = sensor.linearize(self.x + offset, *arguments)
            if len(z) != len(expected):
                raise InputError(f"The reading has {len(z)} values, its model {len(expected)}.")
            residual = wrapped(z - expected, sensor.angles)
            if iteration == 0:
                first_residual = residual
            P = self.P.copy()
            correction, nis, log_det = update(P, H, R, residual + H @ offset, math.inf)
            move = correction - offset
            if iterations == 1 or not (move * move > _SETTLED**2 * np.abs(P.diagonal())).any():
                break
            sigmas = (np.abs(move) / np.maximum(self.sigma, 1e-300)).max()
            offset += move * min(1.0, 2.0 ** min(iteration, 64) / sigmas)

        fused = bool(math.isfinite(nis) and nis <= threshold)
        if fused:
            self.x, self.P = wrapped(self.x + correction, self._angles), P
        log_likelihood = -0.5 * (nis + log_det + len(z) * math.log(2.0 * math.pi))
        return Innovation(first_residual, float(nis), float(log_likelihood), fused)

    def smooth(self) -> tuple[Array, Array]:
        """The states (k + 1, n) and covariances (k + 1, n, n) that all readings so far imply.

        Row 0 is the start, and row i follows the i-th `predict`. The filter can carry on.
        """
        if self._steps is None:
            raise InputError("Nothing was kept to smooth. Make the filter with history=True.")
        return smooth(self._steps, self.x, self.P, self._angles)
