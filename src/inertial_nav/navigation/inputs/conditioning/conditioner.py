"""The stages that each stream goes through, in order."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from inertial_nav.findings import Finding
from inertial_nav.navigation.inputs.conditioning import orientation
from inertial_nav.navigation.inputs.conditioning.gravity import Gravity
from inertial_nav.navigation.inputs.conditioning.imu_clock import ImuClock
from inertial_nav.navigation.inputs.conditioning.magnetometer import Field
from inertial_nav.navigation.inputs.conditioning.merge import Merge
from inertial_nav.navigation.inputs.conditioning.notes import Notes
from inertial_nav.navigation.inputs.conditioning.own_pose import OwnPose
from inertial_nav.navigation.inputs.conditioning.sensor_clock import SensorClock
from inertial_nav.navigation.inputs.conditioning.stamps import LIMIT
from inertial_nav.navigation.inputs.conditioning.vectors import calibrate, rescale
from inertial_nav.samples import FIELDS, SECOND, Messages
from inertial_nav.settings.estimator import EstimatorSettings
from inertial_nav.settings.inputs import AttitudeInput, Input, MagnetometerInput
from inertial_nav.settings.sensors import BodyVelocity, Heading, Sensor

_IN_TIME = SECOND // 10


@dataclass(frozen=True)
class _Aid:
    settings: Sensor
    notes: Notes
    clock: SensorClock
    field: Field | None
    own_pose: OwnPose | None


class Conditioner:
    """Turns messages as they were sent into what the estimator can fuse.

    Of the blocks that arrived in one span of time, give it the accelerometer's and the IMU's first.
    When the IMU's stamps jump back, as a looping bag's do, it starts afresh by itself.
    """

    def __init__(self, settings: EstimatorSettings) -> None:
        self._settings = settings
        self._sensors = dict(settings.sensors)
        self.reset()

    def reset(self) -> None:
        """Forget all that the messages have shown."""
        imu = self._settings.imu
        self._notes = Notes(imu.topic, "imu")
        self._clock = ImuClock(imu, self._settings.filter.buffer, self._notes)
        rolls = self._settings.motion.no_side_slip
        self._gravity = Gravity(imu, self._settings.world.gravity, self._notes, rolls)
        self._merge = Merge(self._notes, imu.accelerometer_topic)
        self._dropped: Counter[str] = Counter()
        self._aids: dict[str, _Aid] = {}
        for name, sensor in self._sensors.items():
            self.add_sensor(name, sensor)

    def add_sensor(self, name: str, sensor: Sensor) -> None:
        notes = Notes(sensor.topic, f"sensors.{name}")
        clock = SensorClock(sensor, self._settings.filter.buffer, notes, self._clock)
        field = Field(sensor, notes) if isinstance(sensor, MagnetometerInput) else None
        own_pose = OwnPose(sensor, notes) if isinstance(sensor, BodyVelocity) else None
        self._sensors[name] = sensor
        self._aids[name] = _Aid(sensor, notes, clock, field, own_pose)

    def apply(self, messages: Messages, role: str) -> Messages | None:
        """A conditioned copy of the messages that can be used, or None if none can.

        `role` is `imu`, `accelerometer` or a sensor's name. The accelerometer's messages come out
        inside the IMU's. Values that are not finite are left for the estimator to count.
        """
        count = len(messages)
        if not count:
            return None
        if role == "accelerometer":
            self._dropped[role] += count - self._merge.add(messages)
            return None
        with np.errstate(all="ignore"):
            result = self._imu(messages) if role == "imu" else self._aid(messages, self._aids[role])
        kept = 0 if result is None else len(result)
        if kept < count:
            self._dropped[role] += count - kept
        return result if kept else None

    def findings(self) -> list[Finding]:
        """One for each conversion or refusal so far."""
        by_code = attrgetter("code")
        return [
            each for notes in self._all_notes() for each in sorted(notes.log.all(), key=by_code)
        ]

    def take_current_findings(self) -> list[Finding]:
        """Those whose cause lasts, or has shown since the last call."""
        if self._notes.log.lasts("stamps_offset") and self._stamps_keep_time():
            self._notes.end("stamps_offset")
        return [each for notes in self._all_notes() for each in notes.log.take_current()]

    def dropped(self, role: str) -> int:
        return self._dropped[role]

    def _all_notes(self) -> list[Notes]:
        return [self._notes, *(aid.notes for aid in self._aids.values())]

    def _stamps_keep_time(self) -> bool:
        """Whether the IMU's newest stamps are close to their arrival."""
        return any(abs(block.most_offset) < _IN_TIME for block in self._clock.heard(LIMIT))

    def _imu(self, messages: Messages) -> Messages | None:
        self._notes.topic = messages.topic
        pieces = []
        for piece, restarted in self._clock.passes(messages):
            if restarted and len(piece):
                self._gravity.restart()
                self._merge.restart(piece)
            pieces.append(self._imu_pass(piece) if len(piece) else piece)
        if len(pieces) < 2:
            return pieces[0] if pieces else None
        return Messages.join(pieces)

    def _imu_pass(self, messages: Messages) -> Messages:
        imu = self._settings.imu
        if imu.accelerometer_topic and not len(messages := self._merge.fill(messages)):
            return messages
        _orient(messages, imu, self._notes if imu.use_orientation else None, strict=True)
        if imu.gyroscope_units == "deg/s":
            rescale(messages, "angular_velocity", math.pi / 180)
        calibrate(messages, "angular_velocity", imu.gyroscope_matrix)
        calibrate(messages, "linear_acceleration", imu.accelerometer_matrix)
        return self._gravity.apply(messages)

    def _aid(self, messages: Messages, aid: _Aid) -> Messages:
        aid.notes.topic = messages.topic
        messages = aid.clock.restamp(messages)
        if len(messages) and "orientation" in FIELDS[messages.kind]:
            fused = aid.settings.type in ("orientation", "heading", "pose")
            _orient(messages, aid.settings, aid.notes if fused else None, strict=False)
        if aid.field and messages.kind == "MagneticField":
            return aid.field.apply(messages)
        if aid.own_pose and messages.kind == "Odometry":
            return aid.own_pose.apply(messages)
        return messages


def _orient(messages: Messages, settings: Input, notes: Notes | None, strict: bool) -> None:
    override = settings.ignore_covariance
    if messages.kind != "Imu" or orientation.drop_absent(messages, override, strict, notes):
        orientation.normalise(messages.field("orientation"), notes)
        if isinstance(settings, Heading):
            orientation.read_heading(messages, settings)
        elif isinstance(settings, AttitudeInput) and settings.world == "ned":
            orientation.ned_to_enu(messages.field("orientation"))
