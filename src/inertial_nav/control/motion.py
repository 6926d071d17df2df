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

_GAPS = np.arange(6) - np.arange(6)[:, None]
_POWERS = np.abs(_GAPS).astype(float)
_TAYLOR = (_GAPS >= 0) / np.array([1, 1, 2, 6, 24, 120])[np.abs(_GAPS)]


class Turn(NamedTuple):
    """An attitude, with its rate and angular acceleration in its own frame."""

    R: Array
    rate: Array
    acceleration: Array


def shifted(jet: Array, seconds: float) -> Array:
    """A jet of up to six rows, `seconds` later, with its last row constant."""
    rows = len(jet)
    return (_TAYLOR * seconds**_POWERS)[:rows, :rows] @ jet


def exponential(jet: Array) -> Turn:
    """The turn `Exp(v)`, from the jet of the rotation vector `v`."""
    v, rate, acceleration = jet[0], jet[1], jet[2]
    if v[0] == v[1] == rate[0] == rate[1] == 0.0:  # about z alone
        return Turn(exp(v), rate, acceleration)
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


@kernel
def _aligned(axis: Array, hint: Array) -> tuple[Array, Array, Array]:
    x, x1, x2 = _unit(axis[0], axis[1], axis[2])
    h, h1, h2 = hat(hint[0]), hat(hint[1]), hat(hint[2])
    y, y1, y2 = _unit(h @ x, h1 @ x + h @ x1, h2 @ x + 2.0 * (h1 @ x1) + h @ x2)
    z = hat(x) @ y
    p, q, r = z @ y1, -(z @ x1), y @ x1  # vee(Rᵀ R')
    R = np.array(((x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2])))
    return R, np.array((p, q, r)), np.array((z @ y2 - q * r, p * r - z @ x2, y @ x2 - p * q))


def aligned(axis: Array, hint: Array) -> Turn:
    """The turn whose x is along `axis` and whose y is along `hint × axis`. Both are 3×3 jets."""
    return Turn(*_aligned(axis, hint))
