"""What all aids share: the gate, the record of each update, and recovery from rejection."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.kalman.consistency import chi_square_quantile
from inertial_nav.navigation.filter.state import NEVER, Layout, State
from inertial_nav.navigation.filter.step import NONE_SPARED, Measurement, Step
from inertial_nav.samples import Array, Messages
from inertial_nav.settings.estimator import EstimatorSettings
from inertial_nav.settings.sensors import Aiding

Own = TypeVar("Own", bound=Aiding)

# The share of the way to what one update suggests that the learnt noise goes: more, at first.
_PACE, _FIRST_PACE, _SETTLING = 0.05, 0.2, 4.0

REACQUIRED = -1  #: stands for the count of messages, in the record of a re-acquisition


@functools.cache
def gates(probability: float) -> Array:
    """The chi-square bound for each number of axes, from 0 to 6."""
    if probability >= 1.0:
        return np.full(7, np.finfo(float).max)
    return np.array([0.0, *(chi_square_quantile(probability, axes) for axes in range(1, 7))])


@dataclass
class Context:
    """What the aids of one run share."""

    settings: EstimatorSettings
    layout: Layout
    base: Array  #: the mount of the base frame: its lever from the IMU, then no rotation
    origin: LocalFrame | None = None
    origin_has_altitude: bool = True
    sensors: list[SensorAid[Any]] = field(default_factory=list)


class Aid:
    """A source of corrections.

    An aid keeps nothing that changes from epoch to epoch on itself, but in `step.state.memory`,
    since epochs are run again for late data and for each hypothesis.
    """

    spared = NONE_SPARED

    def __init__(self, name: str, context: Context, gate: float = 0.999) -> None:
        self.name, self.context, self.gates = name, context, gates(gate)

    def fuse(self, step: Step, measurement: Measurement, count: int = 1) -> tuple[bool, float]:
        """Fuse what `count` messages say, and record it. Returns whether, and the noise's ratio."""
        axes, nis, surprise = step.fuse(measurement, self.gates, self.spared)
        if not axes:
            return False, 1.0
        ratio = nis / self.gates.item(axes)
        step.records.append((self.name, step.end, count, nis / axes, ratio))
        return ratio <= 1.0, surprise


class Constraint(Aid):
    """An aid that needs no sensor, only knowledge of the platform."""

    def prepare(self, step: Step) -> None:
        """Loosen the prediction, if need be, before anything is fused."""

    def apply(self, step: Step) -> None:
        raise NotImplementedError


class Standing(NamedTuple):
    """How a sensor has fared lately."""

    acquired: float  #: when the filter was last moved to agree with it
    fused: float = NEVER
    refused_since: float = NEVER
    refusals: int = 0  #: in a row
    noise: float = 1.0  #: variance as learnt, over variance as stated


class SensorAid(Aid, Generic[Own]):
    """An aid fed by a topic. A new one gives `read` and `measure`, and `acquire` if it needs to."""

    patience = 2.0  #: seconds of rejection after which the filter is presumed wrong
    noise_range = (1.0, 100.0)  #: bounds on `Standing.noise`
    delay_walk = 0.003  #: in 1/√s, of `delay_sigma`
    bounds_velocity = False  #: whether it holds the velocity's error, if only through position
    senses_own_velocity = False  #: whether it does so in the robot's frame
    places = False  #: whether it says where the robot is in `map`
    essential = False  #: whether the estimate is not ready without it
    orients = False  #: whether it says which way the robot faces in `map`, exactly

    def __init__(self, name: str, context: Context, settings: Own) -> None:
        super().__init__(name, context, settings.gate)
        self.settings = settings
        self.mount = context.base
        self.delay = -1  #: index of the state that holds the delay beyond the configured one

    def allocate(self, layout: Layout) -> None:
        """Add this aid's states. Called when its first usable message has arrived."""
        if self.settings.delay_sigma > 0:
            self.delay = layout.add(
                self.settings.delay_sigma, walk=self.delay_walk * self.settings.delay_sigma
            )

    def frame(self, messages: Messages) -> str:
        """The frame whose mount applies."""
        return messages.frame_id

    def read(self, messages: Messages, times: Array) -> Array:
        """One row for each message: its time, then what `measure` needs. NaN drops a row."""
        raise NotImplementedError

    def acquire(self, step: Step, rows: Array, last: Standing | None) -> bool:
        """Make the filter agree with `rows`, at first or after long rejection. Says if it did."""
        return True

    def measure(self, step: Step, rows: Array, noise: float) -> list[Measurement]:
        """This epoch's rows, averaged. The first measurement decides the sensor's standing."""
        raise NotImplementedError

    def review(self, step: Step, measurements: list[Measurement]) -> None:
        """Learn from the innovations, before they are fused."""

    def prepare(self, step: Step, rows: Array) -> None:
        """Turn, shift or loosen the prediction, where it is too far off to be corrected."""
        if self.bounds_velocity:
            step.drop_assumptions()
        last = step.state.memory.get(self.name)
        lost = last is None or (last.refusals > 2 and step.end - last.refused_since > self.patience)
        if lost and self.acquire(step, rows, last):
            step.state.memory[self.name] = Standing(step.end)
            if last is not None:
                step.records.append((self.name, step.end, REACQUIRED, 0.0, 0.0))

    def apply(self, step: Step, rows: Array) -> None:
        """Fuse this epoch's rows, and learn their noise from how well they fit."""
        last = step.state.memory.get(self.name)
        if last is None:
            step.records.append((self.name, step.end, len(rows), np.inf, np.inf))
            return
        first, *others = measurements = self.measure(step, rows, last.noise)
        self.review(step, measurements)
        fused, surprise = self.fuse(step, first, len(rows))
        for measurement in others:
            step.fuse(measurement, self.gates, self.spared)
        low, high = self.noise_range
        if last.refusals and not fused:  # a lasting disagreement is not noise
            surprise = 1.0
        pace = _FIRST_PACE if step.end - last.acquired < _SETTLING else _PACE
        noise = min(max(last.noise * (1.0 + pace * (min(5.0, surprise) - 1.0)), low), high)
        if fused:
            standing = Standing(last.acquired, step.end, NEVER, 0, noise)
            if self.bounds_velocity:
                step.state.velocity_sensed = step.end
        else:
            since = last.refused_since if last.refusals else step.end
            standing = Standing(last.acquired, last.fused, since, last.refusals + 1, noise)
        step.state.memory[self.name] = standing

    def learnt(self, state: State) -> dict[str, Any]:
        """This sensor's settings that would start the next run where this one is."""
        return {"delay": self.settings.delay + state.x[self.delay]} if self.delay >= 0 else {}

    def outvoted(self, step: Step, quality: str) -> bool:
        """Whether another sensor with that quality still agrees with the filter."""
        memory = step.state.memory
        return any(
            step.end - max(memory[aid.name].fused, memory[aid.name].acquired) < self.patience
            for aid in self.context.sensors
            if aid is not self and getattr(aid, quality) and aid.name in memory
        )
