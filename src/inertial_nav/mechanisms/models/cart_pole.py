"""A point mass on a light pole, pivoted on a driven cart."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.dynamics.records import Shape
from inertial_nav.mechanisms.models.mechanism import Mechanism, link
from inertial_nav.samples import STANDARD_GRAVITY as G
from inertial_nav.samples import Array, StaticTransform
from inertial_nav.settings.mechanism import CartPole


class CartPoleModel(Mechanism):
    """The cart is at `p`, and the pole leans by `θ` from upright toward +x.

    (M + m) p'' + m L cos θ θ'' = force - b p' + m L θ'² sin θ
    m L cos θ p'' + m L² θ''    = m g L sin θ - d θ'
    """

    names = ("cart", "pole")

    def __init__(self, rig: CartPole) -> None:
        self.rig = rig
        self.limit = rig.force_limit
        self.start = np.array((0.0, math.radians(rig.start_angle_deg), 0.0, 0.0))

    def rates(self, x: Array, effort: float = 0.0, push: float = 0.0) -> Array:
        _, angle, speed, rate = x.tolist()
        rig, cos, sin = self.rig, math.cos(angle), math.sin(angle)
        m, length = rig.tip_mass, rig.length
        force = effort + push - rig.cart_friction * speed + m * length * rate * rate * sin
        falling = G * sin - rig.pivot_friction * rate / (m * length)
        cart = (force - m * cos * falling) / (rig.cart_mass + m * sin * sin)
        return np.array((speed, rate, cart, (falling - cos * cart) / length))

    def energy(self, x: Array) -> float:
        _, angle, speed, rate = x.tolist()
        rig, cos, sin = self.rig, math.cos(angle), math.sin(angle)
        tip_speed = math.hypot(speed + rig.length * rate * cos, rig.length * rate * sin)
        kinetic = 0.5 * (rig.cart_mass * speed**2 + rig.tip_mass * tip_speed**2)
        return kinetic + rig.tip_mass * G * rig.length * cos

    def push(self, seconds: float, dt: float, rng: np.random.Generator) -> float:
        rig = self.rig
        shoved = 0.0 <= seconds + 0.5 * dt - rig.shove_start < rig.shove_duration
        return rig.shove_force * shoved + rng.normal(0.0, rig.force_noise_density / math.sqrt(dt))

    def base_position(self, x: Array) -> Array:
        return np.array((x[0], 0.0, 0.0))

    def links(self, x: Array, base: str, prefix: str) -> list[StaticTransform]:
        return [
            link(base, f"{prefix}pole", 0.0, 0.15, x[1]),
            link(f"{prefix}pole", f"{prefix}imu_link", 0.0, self.rig.length),
        ]

    def shapes(self, base: str, prefix: str) -> list[Shape]:
        length = self.rig.length
        return [
            Shape("box", base, (0.45, 0.25, 0.15), (0.0, 0.0, 0.075)),
            Shape("cylinder", f"{prefix}pole", (0.025, 0.025, length), (0.0, 0.0, length / 2)),
            Shape("sphere", f"{prefix}imu_link", (0.12, 0.12, 0.12), colour=(0.2, 0.5, 0.9, 1.0)),
        ]
