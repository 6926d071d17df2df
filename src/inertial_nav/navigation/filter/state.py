"""The filter's state, and where each quantity sits in it.

`x` and `P` share their indices. Attitude lives in `q`, so `x[ATTITUDE]` stays zero. The core is
that of the IMU's point, in the base frame's axes as the configured mount gives them. Errors are

    R = Exp(δθ) R̂,    v = Exp(δθ) v̂ + δv,    and x = x̂ + δx for all else.

Velocity, and the sway likewise, turns with the attitude error. So no measurement made in the
body's frame depends on δθ about the vertical, wherever it is linearised, and heading cannot gain
certainty from one.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inertial_nav.compiled import jitable
from inertial_nav.geometry.quaternion import conjugate, exp, log, multiply, normalize, rotate
from inertial_nav.samples import Array

POSITION = 0
VELOCITY = 3
ATTITUDE = 6
SWAY = 9  #: position about the anchor of the velocity prior
MOVING = 12  #: the states before this follow the IMU; the rest only drift
GYRO_BIAS = 12
ACCEL_BIAS = 15
MISALIGNMENT = 18  #: rotation vector from the configured base axes to the true ones
GYRO_SCALE = 21  #: 3×3, row by row: rate = (I + scale) (reading - bias)
ACCEL_SCALE = 30  #: for each axis: force = (1 + scale) reading - bias
CORE = 33

YAW = ATTITUDE + 2
NEVER = -1e18  #: the time of what has not happened


@functools.cache
def picking(size: int, *firsts: int) -> Array:
    """The Jacobian of a measurement of whole triples of states. It is shared: do not change it."""
    return np.vstack([np.eye(3, size, first) for first in firsts])


class Layout:
    """Prior and drift of every state. Aids append theirs when they are first heard from."""

    def __init__(self) -> None:
        self.initial = np.zeros(0)
        self.variance = np.zeros(0)
        self.diffusion = np.zeros(0)  #: variance gained in a second
        self.decay = np.zeros(0)  #: 1/s, toward zero
        self.still_diffusion, self.still_decay = np.zeros(0), np.zeros(0)  #: the same, at rest
        #: States that offset yaw or height. They move the other way when `map` is redefined.
        self.yaw_offsets: list[int] = []
        self.height_offsets: list[int] = []

    def add(
        self,
        sigma: Any,
        *,
        initial: Any = 0.0,
        walk: Any = 0.0,
        memory: float = np.inf,
        by_motion: bool = False,
    ) -> int:
        """Append states and return the first one's index.

        They follow a random walk of density `walk` or, given a correlation time `memory`, a
        first-order Gauss-Markov process whose steady deviation is `sigma`. What changes
        `by_motion` all but stops while the robot rests, so resting does not average it away.
        """
        first, variance = len(self.initial), np.square(np.atleast_1d(sigma), dtype=float)
        decay, still = np.full(len(variance), 1.0 / memory), 0.01 if by_motion else 1.0
        diffusion = np.square(walk) + 2.0 * variance * decay
        self.initial = np.append(self.initial, np.broadcast_to(initial, len(variance)))
        self.variance = np.append(self.variance, variance)
        self.diffusion = np.append(self.diffusion, diffusion)
        self.decay = np.append(self.decay, decay)
        self.still_diffusion = np.append(self.still_diffusion, still * diffusion)
        self.still_decay = np.append(self.still_decay, still * decay)
        return first


@dataclass(slots=True)
class State:
    """One hypothesis at the end of an epoch. Once stored it never changes."""

    x: Array
    q: Array
    P: Array
    gravity: float
    #: What each aid remembers, by its name. Values are replaced, never changed.
    memory: dict[Any, Any] = field(default_factory=dict)
    log_weight: float = 0.0
    placed: bool = False  #: a sensor has set the position in `map`
    oriented: bool = False  #: a sensor has set the heading in `map`
    velocity_sensed: float = NEVER  #: when a position or velocity was last fused
    velocity_assumed: bool = False  #: an assumption has shaped the velocity since then
    rested: float = NEVER  #: when a standstill was last fused
    turn: Any = None  #: a change of heading that the next epoch is to make
    trail: Any = None  #: what the smoother needs of all epochs so far

    def successor(self, x: Array, q: Array, P: Array) -> State:
        """A state that remembers what this one does."""
        return State(
            x,
            q,
            P,
            self.gravity,
            self.memory.copy(),
            self.log_weight,
            self.placed,
            self.oriented,
            self.velocity_sensed,
            self.velocity_assumed,
            self.rested,
            self.turn,
            self.trail,
        )

    def grown(self, layout: Layout) -> State:
        """This state, with those that aids have added since at their priors."""
        size = len(self.x)
        if size == len(layout.initial):
            return self
        P = np.diag(layout.variance)
        P[:size, :size] = self.P
        return self.successor(np.append(self.x, layout.initial[size:]), self.q, P)

    def speed_variance(self) -> float:
        """Variance of the horizontal velocity, in the body's frame or `map`, whichever is less."""
        P, (east, north) = self.P, self.x[VELOCITY : VELOCITY + 2].tolist()
        own = P.item(VELOCITY, VELOCITY) + P.item(VELOCITY + 1, VELOCITY + 1)
        shared = east * P.item(VELOCITY + 1, YAW) - north * P.item(VELOCITY, YAW)
        return own + min(0.0, 2.0 * shared + (east**2 + north**2) * P.item(YAW, YAW))

    def travels(self) -> bool:
        """Whether the horizontal velocity stands out from its error, and so has a direction."""
        east, north = self.x[VELOCITY : VELOCITY + 2].tolist()
        return east**2 + north**2 > 16.0 * self.speed_variance()


@jitable
def corrected(x: Array, q: Array, error: Array) -> tuple[Array, Array]:
    """The state that lies `error` away from (`x`, `q`)."""
    turn, result = exp(error[ATTITUDE : ATTITUDE + 3]), x.copy()
    for first in (VELOCITY, SWAY):
        turned = rotate(turn, x[first : first + 3])
        for axis in range(3):
            result[first + axis] = turned[axis]
    for i in range(len(x)):
        result[i] = 0.0 if ATTITUDE <= i < ATTITUDE + 3 else result[i] + error[i]
    return result, normalize(multiply(turn, q))


def difference(x: Array, q: Array, from_x: Array, from_q: Array) -> Array:
    """The inverse of `corrected`: the error that takes (`from_x`, `from_q`) to (`x`, `q`)."""
    turn = multiply(q, conjugate(from_q))
    error = x - from_x
    for part in (slice(VELOCITY, VELOCITY + 3), slice(SWAY, SWAY + 3)):
        error[part] = x[part] - rotate(turn, from_x[part])
    error[ATTITUDE : ATTITUDE + 3] = log(turn)
    return error
