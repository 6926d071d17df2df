"""The base of both simulators: a clock of fixed steps, with commands in and messages out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.samples import SECOND, Array, Messages
from inertial_nav.settings.simulator import Simulation
from inertial_nav.simulation.command_link import CommandLink
from inertial_nav.simulation.instruments import Instrument


class SteppedSimulator(ABC):
    """Steps at `simulator.imu.rate`, and reads the instruments. A subclass gives the physics."""

    def __init__(
        self, simulation: Simulation, instruments: Sequence[Instrument], lower: Array, upper: Array
    ) -> None:
        """`lower` and `upper` are the limits of a command."""
        self.topics = {instrument.topic: instrument.kind for instrument in instruments}
        self._instruments = instruments
        self._link = CommandLink(simulation, lower, upper)
        self._period_ns = round(SECOND / simulation.imu.rate)
        self._start_ns = self._now_ns = 0

    def start(self, start_ns: int) -> None:
        """Set the stamp of the scenario's time zero, before the first step."""
        self._start_ns = self._now_ns = start_ns

    def command(self, actuators: ArrayLike) -> None:
        """Set the actuators, within their limits, until the next command.

        An autopilot takes an xyzw quaternion and a share of full thrust in their stead.
        """
        self._link.send(actuators, self._now_ns)

    def advance(self, until_ns: int) -> list[Messages]:
        """Take whole steps up to a stamp. Returns the messages that have arrived by then."""
        ends = range(self._now_ns + self._period_ns, until_ns + 1, self._period_ns)
        if not ends:
            return []
        commands = np.array([self._link.in_force(end - self._period_ns // 2) for end in ends])
        stamp_ns, samples = np.array(ends, np.int64), self._take_steps(commands)
        return [
            messages
            for instrument in self._instruments
            for messages in instrument.read(stamp_ns, samples, self._start_ns)
        ]

    @abstractmethod
    def _take_steps(self, commands: Array) -> Array:
        """Move the state and the clock on by one step for each row of `commands`.

        Returns a row for each step, with the true motion that the instruments read at its end.
        """

    def _seconds(self) -> float:
        """The time since the scenario began."""
        return (self._now_ns - self._start_ns) / SECOND
