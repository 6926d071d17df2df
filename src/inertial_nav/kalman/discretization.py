"""From the continuous-time models of physics to the sampled ones that a filter steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.dynamics.integrators import rk4
from inertial_nav.errors import InputError
from inertial_nav.kalman.model import covariance, matrix, numeric_jacobian, vector
from inertial_nav.samples import Array

Dynamics = Callable[[Array, Array], ArrayLike]  #: dx/dt, from the state and the input


def discretize(
    A: ArrayLike,
    B: ArrayLike,
    dt: float,
    method: Literal["zoh", "foh", "bilinear"] = "zoh",
    C: ArrayLike | None = None,
    D: ArrayLike | None = None,
) -> tuple[Array, Array, Array, Array]:
    """Sample `dx/dt = A x + B u, y = C x + D u` into `x' = F x + G u, y = H x + J u`.

    Returns `(F, G, H, J)`. `C` defaults to the identity and `D` to zero. `foh` and `bilinear` mix
    some of the input into the sampled state, so read the physical one through `H` and `J`.
    """
    from scipy.signal import cont2discrete

    if method not in ("zoh", "foh", "bilinear"):
        raise InputError(f"There is no method {method!r}. Choose zoh, foh or bilinear.")
    a = matrix(A)
    b = matrix(B).reshape(len(a), -1)
    c = np.eye(len(a)) if C is None else matrix(C)
    d = np.zeros((len(c), b.shape[1])) if D is None else matrix(D)
    F, G, H, J, _ = cont2discrete((a, b, c, d), dt, method)
    return F, G, H, J


def _jacobians(function: Dynamics, x: ArrayLike, u: ArrayLike) -> tuple[Array, Array]:
    size = len(vector(x))
    both = numeric_jacobian(lambda p: function(p[:size], p[size:]), np.r_[vector(x), vector(u)])
    return both[:, :size], both[:, size:]


def linearize_then_discretize(
    dynamics: Dynamics, x: ArrayLike, u: ArrayLike, dt: float
) -> tuple[Array, Array]:
    """`(F, G)` from the Jacobians at `(x, u)`, held for `dt`. Exact at an equilibrium."""
    return discretize(*_jacobians(dynamics, x, u), dt)[:2]


def discretize_then_linearize(
    dynamics: Dynamics, x: ArrayLike, u: ArrayLike, dt: float, steps: int = 1
) -> tuple[Array, Array]:
    """`(F, G)` as the Jacobians of `steps` Runge-Kutta steps that span `dt`.

    They follow the state as it moves during the step, so they are the better pair.
    """

    def advance(state: Array, held: Array) -> Array:
        for _ in range(steps):
            state = rk4(lambda s: vector(dynamics(s, held)), state, dt / steps)
        return state

    return _jacobians(advance, x, u)


def process_noise(
    A: ArrayLike,
    spectral_density: ArrayLike,
    dt: float,
    method: Literal["van_loan", "end", "start"] = "van_loan",
) -> Array:
    """The covariance that white noise on `dx/dt = A x` adds in `dt`.

    `spectral_density` is `Q`, in squared state units per second: the square of a noise density.
    `van_loan` is exact. `end` adds all the noise at the end of the step, `dt Q`; `start` adds it
    at the start, `dt F Q Fᵀ`.
    """
    from scipy.linalg import expm

    a = matrix(A)
    size = len(a)
    Q = covariance(spectral_density, size, "spectral_density")
    if method == "end":
        return dt * Q
    if method == "start":
        F = expm(dt * a)
        return dt * F @ Q @ F.T
    if method != "van_loan":
        raise InputError(f"There is no method {method!r}. Choose van_loan, end or start.")

    # The block holds exp(-A dt), which swamps the result for a stiff A: go by doubling instead.
    doublings = int(np.log2(1.0 + np.linalg.norm(a, 1) * dt))
    block = expm(dt / 2**doublings * np.block([[-a, Q], [np.zeros_like(a), a.T]]))
    F = block[size:, size:].T
    noise = F @ block[:size, size:]
    for _ in range(doublings):
        F, noise = F @ F, F @ noise @ F.T + noise
    return 0.5 * (noise + noise.T)
