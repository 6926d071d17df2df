"""Hands conditioned messages to the run that they belong to, and starts a new run when need be."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from inertial_nav.findings import Finding
from inertial_nav.geometry.frames import identity
from inertial_nav.navigation.aids.own_orientation import OwnAttitudes
from inertial_nav.navigation.aids.registry import sensor_aid
from inertial_nav.navigation.filter.run import Run
from inertial_nav.navigation.inputs.conditioning.vectors import within
from inertial_nav.navigation.inputs.imu_stream import ImuScreen
from inertial_nav.navigation.inputs.mounts import Mounts
from inertial_nav.navigation.inputs.ticks import TICKS, Ticks
from inertial_nav.navigation.outputs.ledger import Ledger
from inertial_nav.navigation.outputs.records import Event, Update
from inertial_nav.navigation.outputs.results import Track
from inertial_nav.samples import SECOND, Array, Messages, StaticTransform, same_topic
from inertial_nav.settings.estimator import EstimatorSettings, makes_up_for_imu
from inertial_nav.settings.sensors import (
    BodyVelocity,
    Gnss,
    GnssVelocity,
    Orientation,
    Pose,
    Sensor,
)

OWN_ORIENTATION = "imu_orientation"
_YOUNG = 5 * SECOND  # a run this short starts again when any mount turns out to be another
_END = np.iinfo(np.int64).max


class Intake:
    """A batch is cut wherever a transform arrives or time jumps, and its parts taken in turn."""

    def __init__(self, settings: EstimatorSettings, smooth: bool) -> None:
        self._settings, self._smooth = settings, smooth
        self.ledger = Ledger()
        if settings.imu.topic:
            self.ledger.topics["imu"] = settings.imu.topic
        self.mounts = Mounts(settings, self.ledger)
        self.runs: list[Run] = []  #: the present one last; the others only for the smoother
        self._screen = ImuScreen(settings, self.ledger)
        self._sensors: dict[str, Sensor] = {}
        self._began_ns: int | None = None  # when the present run's first sample arrived
        self._imu_mount = np.append(*identity())
        self._imu_offset = np.zeros(7)  # that mount's translation alone
        self._ticks = Ticks(settings.imu.topic, self.ledger)
        self._leading: set[str] = set()  # the sensors that can carry the estimate without the IMU
        self._was_provisional = False  # whether the run that is to be replaced was never ready
        for name, sensor in settings.sensors.items():
            self.add_sensor(name, sensor)

    def add_sensor(self, name: str, sensor: Sensor) -> None:
        if sensor.enabled and sensor.topic:
            self._sensors[name], self.ledger.topics[name] = sensor, sensor.topic
            if sensor.type == "odometry":
                self.ledger.wheels.add(name)
            moves = isinstance(sensor, BodyVelocity | Gnss | GnssVelocity | Pose)
            if makes_up_for_imu(sensor, self._settings):
                self._screen.can_do_without = True
                self._leading.add(name)
            elif moves and not self._settings.imu.topic:
                self._leading.add(name)
            if self.runs:
                self.runs[-1].add_aid(sensor_aid(name, self.runs[-1].context, sensor))

    def unsettled(self) -> tuple[list[Update | Event], int]:
        """The records that the ledger does not have yet, and the stamp that they count from."""
        if not self.runs:
            return [], 0
        self.runs[-1].settle()
        return self.runs[-1].timeline.unsettled(), self.runs[-1].zero_ns

    def process(
        self, imu: list[Messages], others: list[tuple[str, Messages]], links: list[StaticTransform]
    ) -> Track:
        tracks = []
        imu = self._ticks.among(imu, [block for name, block in others if name in self._leading])
        passes = [piece for messages in imu for piece in self._screen.passes(messages)]
        links = sorted(links, key=lambda link: link.arrival_ns)
        for messages, jumped in passes:
            rest: Messages | None = messages
            while rest is not None:
                now, rest = _cut(rest, links[0].arrival_ns if links else _END)
                if now is None:
                    others = self._post(others, links[0].arrival_ns)
                    self._learn(links.pop(0))
                    continue
                real, mount = now.topic != TICKS, self._imu_mount
                if real:
                    mount = self._mount("imu", self._settings.imu, now.frame_id, now)
                if jumped or self._began_ns is None:
                    others = self._post(others, now.arrival_ns.item(0))
                    self._start(now, mount, goes_on=not (jumped or self._was_provisional))
                    jumped = False
                # With no cut to come, each sensor's block is read whole. Its inbox holds it back.
                last = messages is passes[-1][0] and not links
                others = self._post(others, _END if last else now.arrival_ns.item(-1))
                if real:
                    self.ledger.heard("imu", now.stamp_ns)
                    if self._settings.imu.use_orientation:
                        self._post_own_orientation(now)
                tracks.append(self.runs[-1].advance(now))
        for link in links:
            others = self._post(others, link.arrival_ns)
            self._learn(link)
        self._post(others, _END)
        return Track.join(tracks)

    def _learn(self, link: StaticTransform) -> None:
        provisional, moved = self.mounts.awaited(), self.mounts.add(link)
        young = self._began_ns is not None and link.arrival_ns - self._began_ns < _YOUNG
        if "imu" in moved or (moved and young):
            self._began_ns = None
            self._was_provisional |= provisional

    def _start(self, first: Messages, mount: Array, goes_on: bool) -> None:
        """Begin a run, which `goes_on` from where the last one ended, or else from nothing."""
        if self.runs:
            self.runs[-1].finish()
        run = Run(self._settings, self.ledger, first.stamp_ns.item(0), mount, self._smooth)
        if self.runs and goes_on:
            run.succeed(self.runs[-1])
        for name, sensor in self._sensors.items():
            run.add_aid(sensor_aid(name, run.context, sensor))
        self.runs = [*self.runs, run] if self._smooth else [run]
        self._began_ns, self._imu_mount = first.arrival_ns.item(0), mount
        self._imu_offset[:3] = mount[:3]
        self._was_provisional = False

    def _mount(self, name: str, sensor: Any, frame: str, messages: Messages) -> Array:
        span = messages.arrival_ns.item(0), messages.arrival_ns.item(-1)
        return self.mounts.find(name, sensor, frame, span)

    def _post(self, blocks: list[tuple[str, Messages]], until: int) -> list[tuple[str, Messages]]:
        """Post what arrived before `until`, and return the rest."""
        rest = []
        for name, block in blocks:
            messages, later = _cut(block, until)
            if later is not None:
                rest.append((name, later))
            if messages is None:
                continue
            if self._began_ns is None:
                self.ledger.dropped[name] += len(messages)
                self.ledger.heard(name, messages.stamp_ns)
                continue
            aid = self.runs[-1].inboxes[name].aid
            usable = self._deliver(
                name, messages, self._mount(name, aid.settings, aid.frame(messages), messages)
            )
            if usable < len(messages):
                self.ledger.dropped[name] += len(messages) - usable
                self.ledger.say(
                    Finding(
                        "values_unusable",
                        "info",
                        messages.topic,
                        "Messages were dropped: no fix, values that are not finite or not "
                        "possible, or a covariance that masks every axis in use.",
                        f"If the covariance is to blame, set `sensors.{name}.ignore_covariance`.",
                    )
                )
        return rest

    def _post_own_orientation(self, imu: Messages) -> None:
        if math.isnan(np.fmax.reduce(imu.values[:, 3])) or any(
            sensor.type == "orientation" and same_topic(sensor.topic, self._settings.imu.topic)
            for sensor in self._sensors.values()
        ):
            return
        run, settings = self.runs[-1], self._settings.imu
        if OWN_ORIENTATION not in run.inboxes:
            self.ledger.topics[OWN_ORIENTATION] = settings.topic
            own = Orientation(
                topic=settings.topic, ignore_covariance=settings.ignore_covariance, delay_sigma=0.0
            )
            run.add_aid(OwnAttitudes(OWN_ORIENTATION, run.context, own))
        self._deliver(OWN_ORIENTATION, imu, self._imu_mount)

    def _deliver(self, name: str, messages: Messages, mount: Array) -> int:
        """Queue the usable messages, and say how many they are."""
        run = self.runs[-1]
        inbox = run.inboxes[name]
        with np.errstate(all="ignore"):
            rows = inbox.aid.read(messages, run.times(messages))
        stamps, arrivals = messages.stamp_ns, messages.arrival_ns
        if not within(rows[:, 0], -math.inf, math.inf):
            usable = np.isfinite(rows[:, 0])
            rows, stamps, arrivals = rows[usable], stamps[usable], arrivals[usable]
        if len(rows):
            self.ledger.heard(name, stamps)
            inbox.post(arrivals, rows, mount - self._imu_offset)
        return len(rows)


def _cut(messages: Messages, arrival_ns: int) -> tuple[Messages | None, Messages | None]:
    """Those that arrived before an instant, and the rest."""
    if messages.arrival_ns.item(-1) < arrival_ns:
        return messages, None
    at = int(messages.arrival_ns.searchsorted(arrival_ns))
    return (messages.take(slice(at)), messages.take(slice(at, None))) if at else (None, messages)
