"""Quantities together with their derivatives in time.

A jet is an array whose row `k` is the `k`-th derivative.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.geometry.so3 import exp, hat, right_jacobian
from inertial_nav.samples import Array


class Turn(NamedTuple):
    """An attitude, with its rate and angular acceleration in its own frame."""

    R: Array
    rate: Array
    acceleration: Array


@jitable
def shifted(jet: Array, seconds: float) -> Array:
    """`jet`, `seconds` later, by Taylor's series."""
    taylor = np.eye(len(jet))
    for row in range(len(jet)):
        for column in range(row + 1, len(jet)):
            taylor[row, column] = taylor[row, column - 1] * seconds / (column - row)
    return taylor @ jet


@jitable
def limited(vector: Array, limit: float) -> Array:
    """`vector`, shortened to `limit` if it is longer."""
    return vector * (limit / max(math.sqrt(vector @ vector), limit))


def exponential(jet: Array) -> Turn:
    """The turn `Exp(v)`, from the jet of the rotation vector `v`."""
    v, rate, acceleration = jet[0], jet[1], jet[2]
    if v[0] == v[1] == rate[0] == rate[1] == 0.0:  # about z alone
        return Turn(exp(v), rate.copy(), acceleration.copy())
    J, step = right_jacobian(v), 1e-6
    J_rate = (right_jacobian(v + step * rate) - J) / step
    return Turn(exp(v), J @ rate, J @ acceleration + J_rate @ rate)


def compose(first: Turn, second: Turn) -> Turn:
    """The turn `first.R @ second.R`."""
    carried = first.rate @ second.R
    acceleration = first.acceleration @ second.R + second.acceleration + hat(carried) @ second.rate
    return Turn(first.R @ second.R, carried + second.rate, acceleration)


@jitable
def _unit(v: Array, v1: Array, v2: Array) -> tuple[Array, Array, Array]:
    """`v / |v|` and its two derivatives, from those of `v`."""
    length = max(math.sqrt(v @ v), 1e-9)
    u = v / length
    growth = u @ v1
    u1 = (v1 - growth * u) / length
    return u, u1, (v2 - 2.0 * growth * u1 - (u1 @ v1 + u @ v2) * u) / length


@jitable
def _aligned(axis: Array, hint: Array) -> tuple[Array, Array, Array]:
    """The turn whose x is along `axis` and whose y is along `hint × axis`. Both are 3×3 jets."""
    x, x1, x2 = _unit(axis[0], axis[1], axis[2])
    h, h1, h2 = hat(hint[0]), hat(hint[1]), hat(hint[2])
    y, y1, y2 = _unit(h @ x, h1 @ x + h @ x1, h2 @ x + 2.0 * (h1 @ x1) + h @ x2)
    z = hat(x) @ y
    p, q, r = z @ y1, -(z @ x1), y @ x1  # vee(Rᵀ R')
    R = np.array(((x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2])))
    return R, np.array((p, q, r)), np.array((z @ y2 - q * r, p * r - z @ x2, y @ x2 - p * q))


@kernel
def nose_along(velocity: Array) -> tuple[Array, Array, Array]:
    """The parts of the turn whose x is along the 3×3 jet `velocity`, with no roll."""
    return _aligned(velocity, np.array(((0.0, 0.0, 1.0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))))


@jitable
def thrust_along(thrust: Array, heading: Array) -> tuple[Array, Array, Array]:
    """The parts of the turn whose z is along the 3×3 jet `thrust`, with a jet of `heading`.

    Its x is square to the heading's left, rather than near its front, so pitch has no limit.
    """
    cos, sin, rate, change = math.cos(heading[0]), math.sin(heading[0]), heading[1], heading[2]
    left = (
        (-sin, cos, 0.0),
        (-cos * rate, -sin * rate, 0.0),
        (sin * rate * rate - cos * change, -cos * rate * rate - sin * change, 0.0),
    )
    R, w, a = _aligned(thrust, np.array(left))
    z_first = np.array(((0.0, 0.0, 1.0), (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)))
    return R @ z_first, w @ z_first, a @ z_first
