"""An aircraft's lift: how much thrust it really takes, and what that leaves for manoeuvres."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.dynamics.model import Model
from inertial_nav.samples import Array

#: The least and greatest thrust that is needed, over what the declared mass would need.
SCALE = (0.45, 2.2)
#: How fast that is learnt, 1/s.
_LEARNING_RATE = 2.0
#: Time constant with which accelerations are smoothed, s.
_SMOOTHING = 0.1
#: The share of the thrust beyond hover that a manoeuvre may take. The rest is for torque.
_USABLE = 0.9


def most_lift(model: Model) -> float:
    """The greatest force along z, N."""
    return float((model.effect[0, 2] * [model.lower, model.upper]).max(axis=0).sum())


class Lift:
    """Learns the thrust scale from the acceleration that the thrust gives."""

    def __init__(self, model: Model) -> None:
        self._mass, self._gravity = model.mass, model.gravity
        self.most = most_lift(model)
        self.scale = 1.0
        self.restart()

    @property
    def weight(self) -> float:
        """The thrust that hovers, in the actuators' declared newtons."""
        return self.scale * self._mass * self._gravity

    def restart(self) -> None:
        """Forget the motion after a break, and keep the scale."""
        self._felt = self._pushed = self._gravity

    def feel(self, felt: float, pushed: float, dt: float) -> None:
        """Take the upward specific force over `dt`, and the upward force over the declared mass."""
        share = -math.expm1(-dt / _SMOOTHING)
        self._felt += share * (felt - self._felt)
        self._pushed += share * (pushed - self._pushed)

    def learn(self, unexplained: Array, pushed: Array, dt: float, may_grow: bool) -> None:
        """Take the acceleration that the force over the declared mass does not account for.

        Only its upward part is used, which an error of heading leaves alone.
        """
        power = max(float(pushed @ pushed), (0.5 * self.scale * self._gravity) ** 2, 1e-9)
        excess = self.scale * float(unexplained[2] * pushed[2]) / power
        scale = self.scale * math.exp(-excess * min(_LEARNING_RATE * dt, 0.2))
        self.scale = min(max(scale, SCALE[0]), SCALE[1] if may_grow else self.scale)

    def support(self, scale: float) -> float:
        """The share of its weight that something other than thrust carries, at a thrust scale."""
        return (self._felt - self._pushed / scale) / max(self._gravity, 1e-9)

    def bounded(self, force: Array) -> tuple[Array, float]:
        """A `force` in `map`, with the share of its level part that costs no height. Gives both."""
        east, north, up = force.tolist()
        usable = self.weight + _USABLE * max(self.most - self.weight, 0.0)
        spare = math.sqrt(max(usable**2 - up * up, 0.0))
        across = math.hypot(east, north)
        share = 1.0 if across <= spare else spare / across
        return np.array([share * east, share * north, up]), share
