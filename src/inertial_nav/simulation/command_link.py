"""The way of commands to simulated actuators."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.errors import InputError
from inertial_nav.samples import SECOND, Array
from inertial_nav.settings.simulator import Simulation
from inertial_nav.simulation.instruments import random_stream


class CommandLink:
    """Limits each command, and delivers it in order, after `simulator.command_latency`."""

    def __init__(self, simulation: Simulation, lower: Array, upper: Array) -> None:
        self._lower, self._upper = lower, upper
        self._least, self._most = sorted(simulation.command_latency)
        self._random = random_stream(simulation.seed, "commands")
        self._pending: deque[tuple[int, Array]] = deque()
        self._in_force = np.zeros(len(lower))

    def send(self, actuators: ArrayLike, now_ns: int) -> None:
        """Start a command on its way. An unusable one is refused, and changes nothing."""
        wanted, count = np.asarray(actuators, float), len(self._lower)
        if wanted.shape != (count,) or not all(map(math.isfinite, wanted.tolist())):
            raise InputError(
                f"A command is ignored: it must be {count} finite number{'s' * (count > 1)}."
            )
        delay = self._random.uniform(self._least, self._most) if self._most else 0.0
        within = np.minimum(np.maximum(wanted, self._lower), self._upper)
        self._pending.append((now_ns + round(delay * SECOND), within))

    def in_force(self, stamp_ns: int) -> Array:
        """The last command to have arrived by a stamp, which must not fall. Zero before any."""
        while self._pending and self._pending[0][0] <= stamp_ns:
            self._in_force = self._pending.popleft()[1]
        return self._in_force
