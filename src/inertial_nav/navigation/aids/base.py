"""What all aids share: their channels, the record of each update, and resets."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.kalman.consistency import chi_square_quantile
from inertial_nav.navigation.aids.channel import Channel, Miss
from inertial_nav.navigation.aids.innovations import SILENCE, WINDOW
from inertial_nav.navigation.filter.layout import DRIFT, Layout
from inertial_nav.navigation.filter.state import CLEAR, NEVER, Memory, State
from inertial_nav.navigation.filter.step import ALL_CORRECTED, Innovation, Measurement, Step
from inertial_nav.navigation.filter.update import HEAVY
from inertial_nav.navigation.outputs.records import Event, Update
from inertial_nav.samples import Array, Messages
from inertial_nav.settings.estimator import EstimatorSettings
from inertial_nav.settings.sensors import Aiding

Own = TypeVar("Own", bound=Aiding)

GATE = 0.999  #: the probability with which a test passes, where no setting gives one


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
    """A source of corrections. What changes from epoch to epoch, it keeps in a `Memory`."""

    def __init__(self, name: str, context: Context, gate: float = GATE) -> None:
        self.name, self.context, self.gates = name, context, gates(gate)

    def record(self, step: Step, innovation: Innovation, messages: int = 1) -> bool:
        """Enter an update in the ledger, and say whether it was within the gate."""
        if not innovation.axes:
            return False
        ratio = innovation.nis / self.gates.item(innovation.axes)
        nis = innovation.nis / innovation.axes
        step.records.append(Update(self.name, step.end, messages, nis, ratio))
        return ratio <= 1.0


class Constraint(Aid):
    """An aid that needs no sensor, only knowledge of the platform."""

    def prepare(self, step: Step) -> None:
        """Inflate the prediction's covariance, if need be, before anything is fused."""

    def apply(self, step: Step) -> None:
        raise NotImplementedError

    def fuse(
        self,
        step: Step,
        measurement: Measurement,
        tails: float = HEAVY,
        consider: Array = ALL_CORRECTED,
    ) -> bool:
        """Fuse it as it is stated. Says whether it was within the gate."""
        return self.record(step, step.fuse(*measurement[:3], self.gates, tails, consider))


class SensorAid(Aid, Generic[Own]):
    """An aid fed by a topic. A new one gives `read` and `measure`, and `reset` if it needs to."""

    parts = 1  #: how many measurements `measure` gives, each with a channel of its own
    fault_time = 1.0  #: s: see `channel`
    judges_imu = True  #: whether its errors are modelled well enough to show the IMU's noise
    judges_heading = False  #: whether it shows which of rival headings is right
    independent = True  #: whether it knows more than the IMU's own samples
    bounds_velocity = False  #: whether it holds the velocity's error, if only through position
    senses_own_velocity = False  #: whether it does so in the robot's frame
    places = False  #: whether it says where the robot is in `map`
    compass = False  #: whether it holds the heading, but for an offset
    essential = False  #: whether the estimate is not ready without it
    orients = False  #: whether it says which way the robot faces in `map`, exactly

    def __init__(self, name: str, context: Context, settings: Own) -> None:
        super().__init__(name, context, settings.gate)
        self.settings = settings
        self.mount = context.base
        self.delay = -1  #: index of the state that holds the delay beyond the configured one
        self.channels = [
            Channel(self.gates, self.judges_imu, self.judges_heading) for _ in range(self.parts)
        ]
        self._acquired, self._reset_at = Memory(False), Memory(NEVER)

    def allocate(self, layout: Layout) -> None:
        """Add this aid's states. Called when its first usable message has arrived."""
        if (sigma := self.settings.delay_sigma) > 0:
            self.delay = layout.add(sigma, walk=DRIFT * sigma)

    def frame(self, messages: Messages) -> str:
        """The frame whose mount applies."""
        return messages.frame_id

    def read(self, messages: Messages, times: Array) -> Array:
        """One row for each message: its time, then what `measure` needs. NaN drops a row."""
        raise NotImplementedError

    def acquire(self, step: Step, rows: Array) -> bool:
        """Make the filter agree with its first `rows`. Says if it could."""
        return True

    def measure(self, step: Step, rows: Array) -> list[Measurement]:
        """This epoch's rows, averaged: one measurement for each channel."""
        raise NotImplementedError

    def reset(self, step: Step, rows: Array, part: int, H: Array, miss: Miss) -> bool:
        """Make uncertain whatever explains a lasting miss. Says if it did, or was outvoted."""
        return False

    def considers(self, step: Step) -> Array:
        """Which states it leaves uncorrected: see `update.fuse`."""
        return ALL_CORRECTED

    def quietest(self, step: Step, part: int, stated: float) -> float | None:
        """The least share of a message's `stated` variance that may be learnt, if any may be now.

        Errors that last look smaller from one message to the next than they are. So unless they
        have states of their own, little less should be believed than is usual for such a sensor.
        """
        return 1.0

    def learnt(self, state: State) -> dict[str, Any]:
        """This sensor's settings that would start the next run where this one is."""
        return {"delay": self.settings.delay + state.x[self.delay]} if self.delay >= 0 else {}

    def prepare(self, step: Step, rows: Array) -> None:
        """Turn, shift or inflate the prediction, where it is too far off to be corrected."""
        state = step.state
        if self.bounds_velocity:
            step.drop_assumptions()
        if not self._acquired[state]:
            self._acquired[state] = self.acquire(step, rows)
            for channel in self.channels:
                channel.restart(step)
            return
        for part, channel in enumerate(self.channels):
            if channel.missed(state):
                measurement = self.measure(step, rows)[part]
                miss = channel.lasting_miss(step, measurement, self.fault_time)
                if miss and self.reset(step, rows, part, measurement.H, miss):
                    channel.restart(step)
                    if miss.ratio > CLEAR**2 and self.independent:  # far beyond the gate
                        self._reset_at[state] = step.end
                        step.records.append(Event(self.name, "reset"))

    def apply(self, step: Step, rows: Array) -> None:
        """Fuse this epoch's rows. The first measurement that has an axis goes on the record."""
        state, recorded = step.state, False
        if not self._acquired[state]:
            step.records.append(Update(self.name, step.end, len(rows), np.inf, np.inf))
            return
        consider = self.considers(step)
        for part, measurement in enumerate(self.measure(step, rows)):
            channel, stated = self.channels[part], min(measurement.variance.tolist()) * len(rows)
            if stated == np.inf:
                continue
            innovation = channel.fuse(
                step, measurement, self.quietest(step, part, stated), consider
            )
            if not recorded:
                recorded, agreed = True, self.record(step, innovation, len(rows))
                if agreed and self.bounds_velocity:
                    state.velocity_sensed = step.end
                    if not self.senses_own_velocity:
                        state.map_sensed = step.end
            if channel.disagreeing_since(state) < step.end - WINDOW and self.independent:
                step.records.append(Event(self.name, "disagreement", self._opponents(step)))

    def period(self, step: Step) -> float:
        """The time for which this epoch's rows stand."""
        return max(step.span, self.channels[0].past[step.state].period)

    def follow(self, step: Step) -> None:
        """Act on the corrected state, at the end of every epoch."""

    def acquired(self, state: State) -> bool:
        return self._acquired[state]

    def agrees(self, state: State, now: float) -> bool:
        """Whether its main measurement has lately been within the gate."""
        return self._acquired[state] and self.channels[0].agrees(state, now)

    def troubled(self, state: State, now: float, margin: Array) -> bool:
        """Whether it is missed or not followed. Adds to `margin` what that may mean to the pose."""
        followed, troubled = state.resting(now), now - self._reset_at[state] < SILENCE
        for part, channel in enumerate(self.channels):
            followed = followed or channel.agrees(state, now)
            if (miss := channel.disagreement(state)) is not None:
                troubled = True
                self.widen(margin, part, np.square(miss))
        return troubled or not followed

    def widen(self, margin: Array, part: int, squares: Array) -> None:
        """Add to the pose's variances the `squares` by which a measurement keeps missing."""

    def witnesses(self, step: Step, quality: str) -> list[SensorAid[Any]]:
        """The other sensors with that quality which agree with the filter."""
        return [
            aid
            for aid in self.context.sensors
            if aid is not self and getattr(aid, quality) and aid.agrees(step.state, step.end)
        ]

    def _opponents(self, step: Step) -> str:
        others = [f"`{aid.name}`" for aid in self.witnesses(step, "independent")]
        return " and ".join(["the IMU", *others])
