"""A solid ball that rolls along a beam, which a motor tilts."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.dynamics.records import Shape
from inertial_nav.errors import InputError
from inertial_nav.mechanisms.models.mechanism import Mechanism, link
from inertial_nav.samples import STANDARD_GRAVITY as G
from inertial_nav.samples import Array, StaticTransform
from inertial_nav.settings.mechanism import BallAndBeam

ROLLING = 7 / 5  #: a solid ball's inertia along the beam, over its mass
_TILT_STOP = math.radians(45)
_HEIGHT = 0.4


class BallAndBeamModel(Mechanism):
    """The ball is small, at `r` from the pivot. A positive `θ` lowers the +x end.

    (7/5) m r''     = m g sin θ + m r θ'² - b r' + push
    (J + m r²) θ'' = torque + m g r cos θ - 2 m r r' θ' - d θ'
    """

    names = ("ball", "beam")
    wrench_axis = 4

    def __init__(self, rig: BallAndBeam) -> None:
        self.rig = rig
        self.limit, self.reach = rig.torque_limit, rig.length / 2
        self.start = np.array((rig.start_position, math.radians(rig.start_angle_deg), 0.0, 0.0))
        if abs(self.start[0]) > self.reach or abs(self.start[1]) > _TILT_STOP:
            raise InputError(
                f"The start lies beyond the stops. Keep mechanism.start_position within "
                f"±{self.reach:g} m, and mechanism.start_angle_deg within ±45."
            )

    def rates(self, x: Array, effort: float = 0.0, push: float = 0.0) -> Array:
        place, angle, speed, rate = x.tolist()
        rig, m = self.rig, self.rig.ball_mass
        force = m * (G * math.sin(angle) + place * rate * rate) - rig.ball_friction * speed + push
        torque = m * place * (G * math.cos(angle) - 2.0 * speed * rate) - rig.pivot_friction * rate
        inertia = rig.beam_inertia + m * place * place
        return np.array((speed, rate, force / (ROLLING * m), (effort + torque) / inertia))

    def energy(self, x: Array) -> float:
        place, angle, speed, rate = x.tolist()
        m = self.rig.ball_mass
        kinetic = 0.5 * (ROLLING * m * speed**2 + (self.rig.beam_inertia + m * place**2) * rate**2)
        return kinetic - m * G * place * math.sin(angle)

    def push(self, seconds: float, dt: float, rng: np.random.Generator) -> float:
        return rng.normal(0.0, self.rig.force_noise_density / math.sqrt(dt))

    def holding_effort(self, position: float) -> float:
        return -self.rig.ball_mass * G * position

    def stopped(self, x: Array) -> Array:
        stops = np.array((self.reach, _TILT_STOP))
        beyond = np.abs(x[:2]) > stops
        if not beyond.any():
            return x
        return np.concatenate((np.clip(x[:2], -stops, stops), np.where(beyond, 0.0, x[2:])))

    def base_position(self, x: Array) -> Array:
        return np.array((0.0, 0.0, _HEIGHT * self.rig.length))

    def links(self, x: Array, base: str, prefix: str) -> list[StaticTransform]:
        return [
            link(base, f"{prefix}beam", 0.0, 0.0, x[1]),
            link(f"{prefix}beam", f"{prefix}imu_link", 0.0, 0.0),
            link(f"{prefix}beam", f"{prefix}range_finder", -self.reach, 0.0),
            link(f"{prefix}beam", f"{prefix}ball", x[0], 0.0),
        ]

    def shapes(self, base: str, prefix: str) -> list[Shape]:
        height = _HEIGHT * self.rig.length
        return [
            Shape("cylinder", base, (0.04, 0.04, height), (0.0, 0.0, -height / 2 - 0.03)),
            Shape("box", f"{prefix}beam", (self.rig.length, 0.06, 0.01), (0.0, 0.0, -0.03)),
            Shape("sphere", f"{prefix}ball", (0.05, 0.05, 0.05), colour=(0.2, 0.5, 0.9, 1.0)),
        ]
