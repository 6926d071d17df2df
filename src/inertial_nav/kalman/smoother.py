"""The Rauch-Tung-Striebel backward pass."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inertial_nav.kalman.model import wrapped
from inertial_nav.samples import Array


class Step(NamedTuple):
    """One prediction: the estimate before it, its Jacobian, and its result."""

    x: Array
    P: Array
    F: Array
    predicted_x: Array
    predicted_P: Array


def _inverse(P: Array) -> Array:
    """A generalised inverse that copes with states known exactly, and with units far apart."""
    sigma = np.sqrt(np.where(P.diagonal() > 0.0, P.diagonal(), 1.0))
    scale = np.outer(sigma, sigma)
    return np.linalg.pinv(P / scale, 1e-13, hermitian=True) / scale


def smooth(steps: Sequence[Step], x: Array, P: Array, angles: Sequence[int]) -> tuple[Array, Array]:
    """The smoothed states and covariances, oldest first, ending with the filter's `x` and `P`."""
    states, covariances = [x], [P]
    for step in reversed(steps):
        gain = step.P @ step.F.T @ _inverse(step.predicted_P)
        x = wrapped(step.x + gain @ wrapped(x - step.predicted_x, angles), angles)
        P = step.P + gain @ (P - step.predicted_P) @ gain.T
        states.append(x)
        covariances.append(P)
    return np.array(states[::-1]), np.array(covariances[::-1])
