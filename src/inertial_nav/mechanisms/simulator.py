"""A simulated mechanism: an effort in; sensor messages, joints, links and markers out."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.dynamics.records import TRUE_BASE, Joints, Shape, State
from inertial_nav.errors import InputError
from inertial_nav.mechanisms.models import mechanism_of
from inertial_nav.mechanisms.sensors import sensors_of
from inertial_nav.samples import SECOND, Array, StaticTransform
from inertial_nav.settings.root import Settings
from inertial_nav.simulation.instruments import random_stream
from inertial_nav.simulation.stepping import SteppedSimulator

_PREFIX = f"{TRUE_BASE}_"


class MechanismSimulator(SteppedSimulator):
    """Runge-Kutta steps at `simulator.imu.rate`, with every sensor read at the end of each."""

    def __init__(self, settings: Settings) -> None:
        self._model = mechanism_of(settings)
        self._x, limit = self._model.start, np.array([self._model.limit])
        super().__init__(settings.simulator, sensors_of(settings), -limit, limit)
        self._random = random_stream(settings.simulator.seed, "world")

    def warm_up(self) -> None:
        """Nothing is compiled."""

    def truth(self) -> State:
        """The base: the cart, or the stand."""
        place, velocity = self._model.base_position, self._x[len(self._model.names) :]
        moving = place(velocity) - place(np.zeros_like(velocity))
        return State(
            self._now_ns, place(self._x), np.array((0.0, 0.0, 0.0, 1.0)), moving, np.zeros(3)
        )

    def joints(self) -> Joints:
        """The true joints now."""
        return self._model.joints(self._now_ns, self._x)

    def static_transforms(self) -> list[StaticTransform]:
        """None: the sensors ride on moving links."""
        return []

    def transforms(self) -> list[StaticTransform]:
        """The true links."""
        return self._model.links(self._x, TRUE_BASE, _PREFIX)

    def shapes(self) -> list[Shape]:
        """Markers on the true links."""
        return self._model.shapes(TRUE_BASE, _PREFIX)

    def _take_steps(self, commands: Array) -> Array:
        return np.array([self._step(effort) for effort in commands[:, 0].tolist()])

    def _step(self, effort: float) -> Array:
        """The joints' positions, rates and accelerations after one step, and its effort."""
        model, dt, seconds = self._model, self._period_ns / SECOND, self._seconds()
        push = model.push(seconds, dt, self._random)
        self._x = model.stopped(model.step(self._x, dt, effort, push))
        if not math.hypot(*self._x[len(model.names) :]) < 1e4:
            raise InputError(
                f"The simulation diverged at {seconds:.2f} s. Check the mechanism's masses, length "
                "and friction, or raise simulator.imu.rate."
            )
        self._now_ns += self._period_ns
        accelerations = model.rates(self._x, effort, push)[len(model.names) :]
        return np.concatenate((self._x, accelerations, (effort,)))
