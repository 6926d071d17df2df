"""Specific force in m/s² with gravity in it, whatever the accelerometer's driver sends."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise

import numpy as np

from inertial_nav.navigation.inputs.conditioning.notes import Notes
from inertial_nav.navigation.inputs.conditioning.orientation import upward
from inertial_nav.navigation.inputs.conditioning.vectors import rescale, squared_norms, within
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, Array, Messages, Stamps
from inertial_nav.settings.inputs import ImuInput

_FORCE = "linear_acceleration"
_GLANCE = 8 * SECOND // 100
_LONGEST_FALL = 3 * SECOND // 2  # 11 m
_SURELY_SI = 6.0  # few recordings begin at 6 g
_WEIGHTLESS = 0.05  # m/s²: gravity this weak tells nothing


class Reading(Enum):
    """What the numbers mean."""

    SI = "m/s²"
    G = "g"
    REMOVED = "m/s², less gravity"


#: The norms that bear a reading out, where gravity in g would be 1.
_NORMS = {Reading.SI: (4.0, math.inf), Reading.G: (0.5, 4.0)}
#: How long a reading stands with no sample to bear it out.
_PATIENCE = {Reading.SI: 5 * SECOND, Reading.G: 5 * SECOND, Reading.REMOVED: SECOND}


@dataclass
class _Evidence:
    """Sums over the samples since `start`, scaled so that gravity in g would be 1."""

    start: int
    count: int = 0
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    vertical: float = 0.0  #: NaN once a sample has no orientation


class Gravity:
    """Tells the reading from the first samples, dropping them meanwhile, and keeps it under review.

    One sample near 9.8 settles it, so sound data loses nothing.
    """

    def __init__(
        self, settings: ImuInput, gravity: float | None, notes: Notes, rolls: bool
    ) -> None:
        """A robot that `rolls` may have a gyro alone, and send only zeros for the acceleration."""
        self._honour_absent = not settings.ignore_covariance
        removed = settings.accelerometer_gravity == "removed"
        self._may_be_absent = rolls and self._honour_absent and not removed
        self._gyro_alive = False
        self._gravity = STANDARD_GRAVITY if gravity is None else gravity
        self._scale = STANDARD_GRAVITY / max(self._gravity, _WEIGHTLESS)
        self._factor = STANDARD_GRAVITY if settings.accelerometer_units == "g" else 1.0
        self._may_be_g = settings.accelerometer_units == "auto"
        self._may_be_removed = settings.accelerometer_gravity == "auto"
        self._notes = notes
        self._fixed: Reading | None = None
        if settings.accelerometer_gravity == "removed" and self._gravity >= _WEIGHTLESS:
            self._fixed = Reading.REMOVED
        elif self._gravity < _WEIGHTLESS or not (self._may_be_g or self._may_be_removed):
            self._fixed = Reading.SI
        self.restart()

    def restart(self) -> None:
        self._reading = self._fixed
        self._evidence: _Evidence | None = None
        self._borne_out = 0
        #: When gravity was found missing, if nothing has disproved that since.
        self._missed: int | None = None

    def apply(self, messages: Messages) -> Messages:
        """The messages that can be used, converted in place. With no acceleration, they pass."""
        marks = messages.field(f"{_FORCE}_covariance")[:, 0]
        if self._may_be_absent:
            empty = ~np.logical_or.accumulate(messages.field(_FORCE).any(axis=1))
            # A gyro that has once read something is alive, though it may often read exactly zero.
            alive = np.logical_or.accumulate(messages.field("angular_velocity").any(axis=1))
            alone = empty & (alive | self._gyro_alive)
            marks[alone] = -1.0
            self._may_be_absent, self._gyro_alive = bool(empty[-1]), self._gyro_alive or alive[-1]
        if not self._honour_absent or within(marks, -1.0, math.inf):
            return self._convert(messages)
        absent = marks == -1.0
        cuts = [0, *(np.flatnonzero(absent[1:] != absent[:-1]) + 1), len(messages)]
        runs = [(absent[start], messages.take(slice(start, end))) for start, end in pairwise(cuts)]
        return Messages.join([run if passes else self._convert(run) for passes, run in runs])

    def _convert(self, messages: Messages) -> Messages:
        rescale(messages, _FORCE, self._factor)
        if self._gravity < _WEIGHTLESS:
            return messages
        force = messages.field(_FORCE)
        norms = np.sqrt(squared_norms(force)) * self._scale
        if self._reading is None and self._missed is None and _SURELY_SI < norms[0] < math.inf:
            self._reading = self._decide(Reading.SI, norms[0])
        if self._stands(messages.stamp_ns, norms):
            rescale(messages, _FORCE, STANDARD_GRAVITY if self._reading is Reading.G else 1)
            return messages
        up = upward(messages.field("orientation"))
        scaled = force * self._scale
        table = np.column_stack([scaled, norms, (scaled * up).sum(axis=1)])
        readings = list(map(self._read, messages.stamp_ns.tolist(), table.tolist()))
        in_g = np.array([reading is Reading.G for reading in readings])
        removed = np.array([reading is Reading.REMOVED for reading in readings])
        if in_g.any():
            converted = messages.take(in_g)
            rescale(converted, _FORCE, STANDARD_GRAVITY)
            messages.values[in_g] = converted.values
        force[removed] += self._gravity * up[removed]
        return messages.take(np.array([reading is not None for reading in readings]))

    def _stands(self, stamps: Stamps, norms: Array) -> bool:
        """Take in a whole block if the reading holds throughout, and nothing is to be dropped."""
        if self._reading not in _NORMS:
            return False
        low, high = _NORMS[self._reading]
        if within(norms, low, high):
            self._borne_out = stamps.item(-1)
            return True
        rows = np.where((norms > low) & (norms < high), np.arange(1, len(norms) + 1), 0)
        borne_out = np.append(self._borne_out, stamps)[np.maximum.accumulate(rows)]
        if not norms.all() or (stamps - borne_out > _PATIENCE[self._reading]).any():
            return False
        self._borne_out = borne_out.item(-1)
        return True

    def _read(self, stamp: int, sample: list[float]) -> Reading | None:
        """How to read one sample, or None to drop it."""
        norm, vertical = sample[3:]
        if self._reading is None:
            self._borne_out = stamp
            self._reading = self._weigh(stamp, sample) if norm < math.inf else None
        if self._reading is Reading.REMOVED and math.isnan(vertical) and norm < math.inf:
            if self._fixed:
                self._refuse("The acceleration has had gravity removed")
            return None
        if self._reading is None:
            return None
        if norm == 0 and self._reading is not Reading.REMOVED:
            self._notes.say(
                "acceleration_zero",
                "warning",
                "An acceleration is exactly zero, which no working sensor reads. Such messages "
                "are dropped.",
                "If there are many, check the sensor's wiring and driver.",
            )
            return None
        if self._fixed or self._bears_out(norm, vertical):
            self._borne_out = stamp
        elif stamp - self._borne_out > _PATIENCE[self._reading]:
            self._reading = None
        return self._reading

    def _bears_out(self, norm: float, vertical: float) -> bool:
        if self._reading in _NORMS:
            return _NORMS[self._reading][0] < norm < _NORMS[self._reading][1]
        return abs(vertical) < _SURELY_SI

    def _weigh(self, stamp: int, sample: list[float]) -> Reading | None:
        x, y, z, norm, vertical = sample
        # A landing ends a fall. After longer than any fall, one such sample is a bump.
        if norm > _SURELY_SI and (self._missed is None or stamp - self._missed < _LONGEST_FALL):
            return self._decide(Reading.SI, norm)
        seen = self._evidence = self._evidence or _Evidence(stamp)
        if norm == 0 and not seen.count and stamp - seen.start < _LONGEST_FALL:
            return None  # many drivers start with zeros
        seen.count += 1
        seen.x, seen.y, seen.z = seen.x + x, seen.y + y, seen.z + z
        seen.vertical += vertical
        mean, lift = (
            math.hypot(seen.x, seen.y, seen.z) / seen.count,
            abs(seen.vertical) / seen.count,
        )
        oriented, elapsed = not math.isnan(lift), stamp - seen.start
        # Once it has read next to nothing, a reading near 1 is a robot that pulls away.
        may_be_g = self._may_be_g and self._missed is None
        like_g = may_be_g and 0.8 < mean < 1.2
        # Where gravity is removed, 1 m/s² is a likely acceleration, but seldom an upward one.
        if like_g and elapsed >= _GLANCE and seen.count >= 3 and not lift < 0.7:
            return self._decide(Reading.G, mean)
        if elapsed < _LONGEST_FALL:
            return None
        self._evidence = None
        weight = lift if oriented else mean
        if like_g or (may_be_g and 0.6 < weight < 3.0):
            return self._decide(Reading.G, mean)
        if weight >= (3.0 if self._missed is None else _SURELY_SI) or not self._may_be_removed:
            return self._decide(Reading.SI, mean)
        if oriented:
            return self._decide(Reading.REMOVED, mean)
        # Exact zeros are a driver that has not started yet, and say nothing of its unit.
        if self._missed is None and mean:
            self._missed = stamp
        self._notes.retract("accel_units")
        self._refuse(f"The acceleration averages {mean / self._scale:.2g}, so gravity is missing")
        return None

    def _decide(self, reading: Reading, mean: float) -> Reading:
        self._evidence = self._missed = None
        for code in ("accel_units", "gravity_removed"):
            self._notes.retract(code)
        if reading is Reading.G:
            self._notes.say(
                "accel_units",
                "warning",
                f"The acceleration averages {mean / self._scale:.2f}, so it is read as g.",
                "Publish m/s², or set `imu.accelerometer_units: g`.",
            )
        elif reading is Reading.REMOVED:
            self._notes.say(
                "gravity_removed",
                "warning",
                f"The acceleration averages {mean / self._scale:.2g}, so gravity has been removed. "
                "It is put back from the orientation.",
                "Set `imu.topic` to the raw topic, often `imu/data_raw`, if there is one. "
                "Otherwise set `imu.accelerometer_gravity: removed`.",
            )
        return reading

    def _refuse(self, evidence: str) -> None:
        self._notes.say(
            "gravity_removed",
            "error",
            f"{evidence}, and there is no orientation to put it back from. These messages cannot "
            "be used.",
            "Set `imu.topic` to the raw topic, often `imu/data_raw`. If the accelerometer has a "
            "topic of its own, set `imu.accelerometer_topic`. In true free fall, set "
            "`imu.accelerometer_gravity: included` and `imu.accelerometer_units`.",
        )
