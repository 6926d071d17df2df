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
import operator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from inertial_nav.compiled import jitable
from inertial_nav.geometry import scalars
from inertial_nav.geometry.quaternion import conjugate, log, multiply, rotate
from inertial_nav.samples import Array

if TYPE_CHECKING:
    from inertial_nav.navigation.filter.layout import Layout

Record = TypeVar("Record")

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
TURN_RATE = 33  #: what the motion model adds to the rate while the gyro is silent
CORE = 36

STILL = 0.01  #: m/s, within which a robot at rest stays
TURNING = 0.1  #: rad/s, from which a turn stands out from the gyro's errors
CLEAR = 3.0  #: sigmas, from which anything stands out from its error
CRAWL = CLEAR * STILL  #: m/s, below which a motion has no direction
WIDE = 10.0  #: times a sigma, or in metres: a prior so wide that it leaves a state to the data

YAW = ATTITUDE + 2
IMU_SCALES = (np.arange(TURN_RATE) >= GYRO_SCALE).astype(float)  #: a mask, to `consider` them
NEVER = -1e18  #: the time of what has not happened


@functools.cache
def picking(size: int, *firsts: int) -> Array:
    """The Jacobian of a measurement of whole triples of states. It is shared: do not change it."""
    return np.vstack([np.eye(3, size, first) for first in firsts])


@functools.cache
def drifting(size: int) -> Array:
    """A mask, to `consider` all states that only drift. It is shared: do not change it."""
    return (np.arange(size) >= MOVING).astype(float)


@dataclass(slots=True)
class Noise:
    """The sources of process noise whose strength is learnt. See `noise_learning`."""

    level: Array  #: (sources,): the log of each one's variance, over the variance that is modelled
    level_variance: Array
    parts: Array  #: (sources, n, n): the part of `P` that is due to each, which is ∂P/∂level
    slopes: Array  #: (sources, n): ∂x/∂level


class Motion(NamedTuple):
    """The IMU's, in `map`, as a coarse alignment has found it."""

    position: Array
    velocity: Array
    q: Array
    lost: bool  #: whether the filter had claimed to know better


@dataclass(slots=True)
class State:
    """One hypothesis at the end of an epoch. Once stored it never changes."""

    x: Array
    q: Array
    P: Array
    noise: Noise
    gravity: float
    memories: dict[object, Any] = field(default_factory=dict)  #: reached through a `Memory`
    log_weight: float = 0.0  #: against its rivals
    forwards: float = 0.0  #: the log odds of its heading against the opposite one, by how it drives
    unchecked_tilt: float = 0.0  #: the variance of a first tilt that may be too far off to mend
    placed: bool = False  #: a sensor has set the position in `map`
    oriented: bool = False  #: a sensor has set the heading in `map`
    heading_settled: bool = False  #: the heading has been given or searched for
    search_due: float = NEVER  #: since when a search for the heading has been waiting
    velocity_sensed: float = NEVER  #: when a position or velocity last agreed
    velocity_assumed: bool = False  #: an assumption has shaped the velocity since then
    map_sensed: float = NEVER  #: when a position or velocity in `map` last agreed
    height_sensed: float = NEVER  #: when a height was last measured
    rested: float = NEVER  #: when a zero-velocity update was last made
    moving_until: float = NEVER  #: until when a sensor rules out rest
    shaken: float = NEVER  #: when the IMU last shook more than it does at rest
    stopped: float = NEVER  #: when a sensor last read no motion at all
    turn: Any = None  #: a change of heading that the next epoch is to make
    restart: Motion | None = None  #: from which the next epoch is to start afresh
    history: Any = None  #: what the smoother needs of all epochs so far

    def successor(self, x: Array, q: Array, P: Array, noise: Noise) -> State:
        """A state that remembers what this one does."""
        return State(x, q, P, noise, self.gravity, self.memories.copy(), *_FLAGS(self))

    def grown(self, layout: Layout) -> State:
        """This state, with the states and sources that aids have added since at their priors."""
        size, total = len(self.x), len(layout.initial)
        known, sources = len(self.noise.level), len(layout.sources)
        if size == total and known == sources:
            return self
        P, noise = np.diag(layout.variance), layout.first_noise()
        P[:size, :size] = self.P
        noise.level[:known] = self.noise.level
        noise.level_variance[:known] = self.noise.level_variance
        noise.parts[:known, :size, :size] = self.noise.parts
        noise.slopes[:known, :size] = self.noise.slopes
        return self.successor(np.append(self.x, layout.initial[size:]), self.q, P, noise)

    def resting(self, now: float, within: float = 1.0) -> bool:
        """Whether the robot was found at rest within the last so many seconds."""
        return now - self.rested < within

    def speed_variance(self) -> float:
        """Variance of the horizontal velocity, in the body's frame or `map`, whichever is less."""
        P, (east, north) = self.P, self.x[VELOCITY : VELOCITY + 2].tolist()
        own = P.item(VELOCITY, VELOCITY) + P.item(VELOCITY + 1, VELOCITY + 1)
        shared = east * P.item(VELOCITY + 1, YAW) - north * P.item(VELOCITY, YAW)
        return own + min(0.0, 2.0 * shared + (east**2 + north**2) * P.item(YAW, YAW))

    def tilt_variance(self) -> float:
        """Of the angle between the true vertical and the estimated one."""
        return self.P.item(ATTITUDE, ATTITUDE) + self.P.item(ATTITUDE + 1, ATTITUDE + 1)

    def travels(self) -> bool:
        """Whether the horizontal velocity stands out from its error, and so has a direction."""
        east, north = self.x[VELOCITY : VELOCITY + 2].tolist()
        return east**2 + north**2 > 16.0 * self.speed_variance() + CRAWL**2


_FLAGS = operator.attrgetter(*State.__slots__[State.__slots__.index("log_weight") :])


class Memory(Generic[Record]):
    """The key to one immutable record in every state. Only who holds the key can read it.

    Epochs are run again for late data and for each hypothesis, so whatever an aid remembers from
    one to the next must be kept this way.
    """

    def __init__(self, initial: Record) -> None:
        self._initial = initial

    def __getitem__(self, state: State) -> Record:
        return state.memories.get(self, self._initial)

    def __setitem__(self, state: State, record: Record) -> None:
        state.memories[self] = record


@jitable
def corrected(x: Array, q: Array, error: Array) -> tuple[Array, Array]:
    """The state that lies `error` away from (`x`, `q`)."""
    turn, result = scalars.exp(scalars.vector(error, ATTITUDE)), x + error
    for first in (VELOCITY, SWAY):
        turned = scalars.rotate(turn, scalars.vector(x, first))
        for axis in range(3):
            result[first + axis] = turned[axis] + error[first + axis]
    result[ATTITUDE : ATTITUDE + 3] = 0.0
    return result, np.array(scalars.normalize(scalars.multiply(turn, q)))


def difference(x: Array, q: Array, from_x: Array, from_q: Array) -> Array:
    """The inverse of `corrected`: the error that takes (`from_x`, `from_q`) to (`x`, `q`)."""
    turn = multiply(q, conjugate(from_q))
    error = x - from_x
    for part in (slice(VELOCITY, VELOCITY + 3), slice(SWAY, SWAY + 3)):
        error[part] = x[part] - rotate(turn, from_x[part])
    error[ATTITUDE : ATTITUDE + 3] = log(turn)
    return error
