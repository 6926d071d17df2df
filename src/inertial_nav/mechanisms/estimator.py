"""A mechanism's filter, fed with messages that may come in any order of topics."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from inertial_nav.dynamics.records import Joints
from inertial_nav.errors import InputError
from inertial_nav.mechanisms.filters import filter_of
from inertial_nav.mechanisms.models import mechanism_of
from inertial_nav.mechanisms.models.mechanism import link
from inertial_nav.mechanisms.wiring import wiring
from inertial_nav.navigation.outputs.results import Track
from inertial_nav.samples import SECOND, Array, Batch, Messages, StaticTransform, same_topic
from inertial_nav.settings.root import Settings

_PATIENCE = 3  # periods for which a sample waits for its missing readings
_RESTART_NS = 2 * SECOND  # a jump of the stamps, either way, after which the filter starts again
_LARGEST = 1e6  # of a reading that is believed


class MechanismEstimator:
    """Gathers the readings that share a stamp, and steps the filter once for each such sample."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._model = settings, mechanism_of(settings)
        self._wires = wiring(settings)
        self.topics = {wire.topic: wire.kind for wire in self._wires.values()}
        self._period_ns = round(SECOND / settings.simulator.imu.rate)
        self._waiting: dict[int, dict[str, Array]] = {}
        self._latest_ns: dict[str, int] = {}
        self._restart()

    def warm_up(self) -> None:
        """Load what the first step needs."""
        readings = {name: np.zeros(len(wire.columns)) for name, wire in self._wires.items()}
        filter_of(self._settings).step(self._period_ns / SECOND, readings)

    def process(self, batch: Batch) -> Track:
        """Take in messages. A mechanism has joints rather than a track, so that is empty."""
        for _ in self.steps(batch):
            pass
        return Track.join([])

    def steps(self, batch: Batch) -> Iterator[int]:
        """Take in messages, and pause with the stamp after each step of `filter`."""
        for messages in batch:
            if isinstance(messages, Messages):
                self._gather(messages)
        for stamp_ns in self._due():
            if self._step(stamp_ns, self._waiting.pop(stamp_ns)):
                yield stamp_ns

    def estimate(self) -> Joints | None:
        """The joints at the latest sample, or None before the first."""
        if self._stamp_ns is None:
            return None
        return self._model.joints(self._stamp_ns, self.filter.state())

    def transforms(self) -> list[StaticTransform]:
        """The estimated links, from `map` down."""
        frames, x = self._settings.frames, self.filter.state()
        east, _, up = self._model.base_position(x)
        world = [link(frames.map, frames.odom, 0.0, 0.0), link(frames.odom, frames.base, east, up)]
        return world + self._model.links(x, frames.base, "")

    def _restart(self) -> None:
        self.filter = filter_of(self._settings)
        self._stamp_ns: int | None = None

    def _gather(self, messages: Messages) -> None:
        for name, wire in self._wires.items():
            if wire.kind == messages.kind and same_topic(wire.topic, messages.topic):
                readings = messages.values[:, wire.columns]
                for stamp_ns, reading in zip(messages.stamp_ns.tolist(), readings, strict=True):
                    if math.hypot(*reading) < _LARGEST:
                        self._queue(name, stamp_ns, reading)

    def _queue(self, name: str, stamp_ns: int, reading: Array) -> None:
        horizon_ns = stamp_ns + _RESTART_NS
        if self._latest_ns.get(name, stamp_ns) > horizon_ns:  # forget the time before a jump back
            self._waiting = {s: each for s, each in self._waiting.items() if s <= horizon_ns}
        self._latest_ns[name] = stamp_ns
        self._waiting.setdefault(stamp_ns, {})[name] = reading

    def _due(self) -> list[int]:
        """The stamps up to the last complete sample, and those that have waited long enough."""
        complete = [s for s, readings in self._waiting.items() if len(readings) == len(self._wires)]
        overdue = max(self._waiting, default=0) - _PATIENCE * self._period_ns
        last = max([overdue, *complete])
        return sorted(stamp_ns for stamp_ns in self._waiting if stamp_ns <= last)

    def _step(self, stamp_ns: int, readings: dict[str, Array]) -> bool:
        if self._stamp_ns is not None and abs(stamp_ns - self._stamp_ns) > _RESTART_NS:
            self._restart()
        elapsed_ns = self._period_ns if self._stamp_ns is None else stamp_ns - self._stamp_ns
        if elapsed_ns <= 0:
            return False
        count = max(round(elapsed_ns / self._period_ns), 1)
        try:
            for index in range(1, count + 1):
                self.filter.step(elapsed_ns / count / SECOND, readings if index == count else {})
            sound = math.hypot(*self.filter.state()) < _LARGEST
        except (InputError, ValueError, OverflowError):  # wild readings have thrown it off
            sound = False
        if sound:
            self._stamp_ns = stamp_ns
        else:
            self._restart()
        return sound
