"""Which states a set of sensors can reveal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.kalman.model import matrix
from inertial_nav.samples import Array


@dataclass(frozen=True)
class Observability:
    """The result of `observability`."""

    rank: int  #: equal to the number of states where all can be estimated
    hidden: Array  #: (n - rank, n): orthonormal changes of state that no reading ever shows
    observable: tuple[bool, ...]  #: for each state, whether the readings determine it


def observability(F: ArrayLike, H: ArrayLike, tolerance: float = 1e-7) -> Observability:
    """The rank test on `[H; H F; H F²; ...]`, for a sampled `F` or a continuous `A` alike.

    The row space is grown one orthonormal block at a time, from `F` less its mean eigenvalue, so a
    short step with `F` close to the identity does no harm. Couplings weaker than `tolerance` times
    the strongest count as none. For a nonlinear model, the answer holds at the point of its
    Jacobians.
    """
    dynamics, rows = matrix(F), matrix(H)
    size = len(dynamics)
    dynamics -= np.trace(dynamics) / size * np.eye(size)
    dynamics /= np.linalg.norm(dynamics, 2) or 1.0
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    rows /= np.where(lengths > 0.0, lengths, 1.0)

    hidden = np.eye(size)
    while len(hidden) and len(rows):
        _, strengths, directions = np.linalg.svd(rows @ hidden.T)
        revealed = int((strengths > tolerance).sum())
        basis = directions @ hidden
        rows, hidden = basis[:revealed] @ dynamics, basis[revealed:]
    observable = np.linalg.norm(hidden, axis=0) < np.sqrt(tolerance)
    return Observability(size - len(hidden), hidden, tuple(observable.tolist()))
