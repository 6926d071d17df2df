"""A simulated mechanism: an effort in; sensor messages, joints, links and markers out."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.dynamics.records import TRUE_BASE, Joints, Shape, State
from inertial_nav.errors import InputError
from inertial_nav.mechanisms.models import mechanism_of
from inertial_nav.mechanisms.sensors import sensors_of
from inertial_nav.samples import SECOND, Array, Messages, StaticTransform
from inertial_nav.settings.root import Settings
from inertial_nav.simulation.command_link import CommandLink
from inertial_nav.simulation.instruments import random_stream

_PREFIX = f"{TRUE_BASE}_"


class MechanismSimulator:
    """Runge-Kutta steps at `simulator.imu.rate`, with every sensor read at the end of each."""

    def __init__(self, settings: Settings) -> None:
        self._model = mechanism_of(settings)
        self._sensors = sensors_of(settings)
        self.topics = {sensor.topic: sensor.kind for sensor in self._sensors}
        self._period_ns = round(SECOND / settings.simulator.imu.rate)
        self._start_ns = self._now_ns = 0
        self._x, limit = self._model.start, np.array([self._model.limit])
        self._link = CommandLink(settings.simulator, -limit, limit)
        self._random = random_stream(settings.simulator.seed, "world")

    def warm_up(self) -> None:
        """Nothing is compiled."""

    def start(self, start_ns: int) -> None:
        """Set the stamp of the scenario's time zero, before the first step."""
        self._start_ns = self._now_ns = start_ns

    def command(self, actuators: ArrayLike) -> None:
        """Set the effort, within its limit, until the next command."""
        self._link.send(actuators, self._now_ns)

    def advance(self, until_ns: int) -> list[Messages]:
        """Take whole steps up to a stamp. Returns the messages that have arrived by then."""
        steps = (until_ns - self._now_ns) // self._period_ns
        if steps <= 0:
            return []
        stamp_ns = self._now_ns + self._period_ns * np.arange(1, steps + 1)
        samples = np.array([self._step() for _ in range(steps)])
        return [
            messages
            for sensor in self._sensors
            for messages in sensor.read(stamp_ns, samples, self._start_ns)
        ]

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

    def _step(self) -> Array:
        """The joints' positions, rates and accelerations after one step, and its effort."""
        effort = float(self._link.in_force(self._now_ns + self._period_ns // 2)[0])
        model, dt = self._model, self._period_ns / SECOND
        seconds = (self._now_ns - self._start_ns) / SECOND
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
