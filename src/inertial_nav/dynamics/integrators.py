"""Fixed-step integration of ordinary differential equations."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from inertial_nav.samples import Array


def rk4(derivative: Callable[..., Array], x: Array, dt: float, *arguments: Any) -> Array:
    """One classical Runge-Kutta step of `dx/dt = derivative(x, *arguments)`."""
    a = derivative(x, *arguments)
    b = derivative(x + 0.5 * dt * a, *arguments)
    c = derivative(x + 0.5 * dt * b, *arguments)
    d = derivative(x + dt * c, *arguments)
    return x + dt / 6.0 * (a + 2.0 * (b + c) + d)
