"""A damped pendulum on a light rod."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.dynamics.records import Shape
from inertial_nav.mechanisms.models.mechanism import Mechanism, link
from inertial_nav.samples import STANDARD_GRAVITY as G
from inertial_nav.samples import Array, StaticTransform
from inertial_nav.settings.mechanism import Pendulum


class PendulumModel(Mechanism):
    """`θ'' = -(g / L) sin θ - damping θ' + push`, with `θ` from straight down toward +x."""

    names = ("rod",)

    def __init__(self, rig: Pendulum) -> None:
        self.rig = rig
        self.start = np.array((math.radians(rig.start_angle_deg), 0.0))

    def rates(self, x: Array, effort: float = 0.0, push: float = 0.0) -> Array:
        angle, rate = x.tolist()
        restoring = -G / self.rig.length * math.sin(angle)
        return np.array((rate, restoring - self.rig.damping * rate + push))

    def energy(self, x: Array) -> float:
        """Of a bob of one kilogram."""
        return 0.5 * (self.rig.length * x[1]) ** 2 - G * self.rig.length * math.cos(x[0])

    def push(self, seconds: float, dt: float, rng: np.random.Generator) -> float:
        return rng.normal(0.0, self.rig.noise_density / math.sqrt(dt))

    def base_position(self, x: Array) -> Array:
        return np.array((0.0, 0.0, 1.1 * self.rig.length))

    def links(self, x: Array, base: str, prefix: str) -> list[StaticTransform]:
        return [
            link(base, f"{prefix}rod", 0.0, 0.0, -x[0]),
            link(f"{prefix}rod", f"{prefix}bob", 0.0, -self.rig.length),
        ]

    def shapes(self, base: str, prefix: str) -> list[Shape]:
        length = self.rig.length
        rod, bob = 0.01 * length, 0.1 * length
        return [
            Shape("box", base, (bob, bob, rod)),
            Shape("cylinder", f"{prefix}rod", (rod, rod, length), (0.0, 0.0, -length / 2)),
            Shape("sphere", f"{prefix}bob", (bob, bob, bob), colour=(0.2, 0.5, 0.9, 1.0)),
        ]
