"""What every planar mechanism offers its simulator, its filter and its controller."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from inertial_nav.dynamics.integrators import rk4
from inertial_nav.dynamics.records import Joints, Shape
from inertial_nav.geometry import quaternion
from inertial_nav.samples import Array, StaticTransform


class Mechanism(ABC):
    """The state `x` is the joints' positions, then their rates. `push` is an outside force.

    Its frames hang from `base_link`, and a prefix keeps the true ones from the estimated ones.
    """

    names: tuple[str, ...]  #: of the joints
    start: Array
    limit = 0.0  #: of the one actuator, either way; 0 where there is none
    reach = math.inf  #: of a set point, either way
    wrench_axis = 0  #: where the actuator stands among force, then torque

    @abstractmethod
    def rates(self, x: Array, effort: float = 0.0, push: float = 0.0) -> Array:
        """The derivative of the state."""

    @abstractmethod
    def energy(self, x: Array) -> float:
        """Kinetic plus potential energy."""

    @abstractmethod
    def push(self, seconds: float, dt: float, rng: np.random.Generator) -> float:
        """The outside force over the step that begins at `seconds`."""

    @abstractmethod
    def links(self, x: Array, base: str, prefix: str) -> list[StaticTransform]:
        """The frames that move against `base`."""

    @abstractmethod
    def shapes(self, base: str, prefix: str) -> list[Shape]:
        """What it looks like."""

    def base_position(self, x: Array) -> Array:
        """Where `base_link` is in the world. It never turns."""
        return np.zeros(3)

    def holding_effort(self, position: float) -> float:
        """The effort that keeps the first joint at rest at `position`, the second at zero."""
        return 0.0

    def step(self, x: Array, dt: float, effort: float = 0.0, push: float = 0.0) -> Array:
        """The state `dt` later."""
        return rk4(self.rates, x, dt, effort, push)

    def stopped(self, x: Array) -> Array:
        """The state after any end stops have acted."""
        return x

    def joints(self, stamp_ns: int, x: Array) -> Joints:
        """The state as a record."""
        count = len(self.names)
        return Joints(stamp_ns, self.names, x[:count].copy(), x[count : 2 * count].copy())

    def ghost(self, base: str) -> list[Shape]:
        """The same shapes, pale, on the estimated frames."""
        return [replace(shape, colour=(1, 0.75, 0.1, 0.35)) for shape in self.shapes(base, "")]


def link(parent: str, child: str, x: float, z: float, pitch: float = 0.0) -> StaticTransform:
    """A frame at `(x, z)` in its parent's plane, turned about y."""
    turn = quaternion.exp(np.array((0.0, pitch, 0.0)))
    return StaticTransform(parent, child, np.array((x, 0.0, z)), turn)
