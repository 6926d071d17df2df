"""One span of data, as the estimator would read it under given settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inertial_nav.checks.advice import Changes, Slow
from inertial_nav.checks.motion import Motion
from inertial_nav.findings import Finding
from inertial_nav.geometry import euler, quaternion
from inertial_nav.geometry.frames import FrameTree
from inertial_nav.navigation.inputs.conditioning import Conditioner
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, Array, Messages, same_topic
from inertial_nav.settings.estimator import makes_up_for_imu
from inertial_nav.settings.root import Settings

#: s. Across a longer gap, or a jump back, only the longer side is examined.
BREAK = 10.0
_PIECE = 1500  # messages
#: No sensor reads this much in any unit, and sums over larger values lose their precision.
ABSURD = 1e9


@dataclass(frozen=True, eq=False)
class Stream:
    """The messages of one sensor."""

    section: str  #: of its settings
    type: str  #: `imu`, or the sensor's. A `heading` counts as an `orientation`
    settings: Any
    raw: Messages  #: as they were sent
    data: Messages  #: conditioned, with rising stamps
    time: Array  #: of `data`, in seconds since the IMU's first in this span, or else anyone's
    elapsed: float  #: seconds from the start of the run to the zero of `time`
    frame: str  #: whose mount applies; empty where the messages name none
    mount: Array | None  #: `R_base_sensor`, where a setting or a transform states it
    lever_arm: Array  #: its position in the base frame

    @property
    def topic(self) -> str:
        return self.raw.topic

    @property
    def rotation(self) -> Array:
        """The mount that is in force."""
        return np.eye(3) if self.mount is None else self.mount

    @property
    def extent(self) -> str:
        """How much of it there is, as a finding tells it."""
        return f"over {np.ptp(self.time) if len(self.time) else 0:.0f} s"

    def when(self, time: float) -> str:
        """A moment as a finding tells it: from the start of the run, whichever span it is in."""
        return f"{self.elapsed + time:.1f} s"

    def finite(self, name: str) -> tuple[Array, Array]:
        """The times and values of a field, where it is usable."""
        values = np.ascontiguousarray(self.data.field(name))
        if self.lacks(name):
            return self.time[:0], values[:0]
        rows = usable(values)
        return self.time[rows], values[rows]

    def lacks(self, name: str) -> bool:
        """Whether it is an IMU with no such part: the field is empty, and marked as absent."""
        if self.type != "imu" or not len(self.data) or np.nan_to_num(self.data.field(name)).any():
            return False
        return bool((self.data.field(f"{name}_covariance")[:, 0] == -1.0).all())


class Evidence:
    """What the checks look at.

    Attributes:
        conversions: What the conditioner found.
        imu: None if it has no messages.
        start_ns: The IMU's first stamp, or else any sensor's, in this span or an earlier one.
        motion: None if too few of them can be used. With a gyro alone, its force is that of a
            level robot, as the filter takes it to be. With no gyro, its rate is zero.
    """

    def __init__(
        self,
        settings: Settings,
        raw: Mapping[str, Messages],
        data: Mapping[str, Messages],
        conversions: list[Finding],
        frames: FrameTree,
        start_ns: int | None,
    ) -> None:
        self.settings = settings
        gravity = settings.world.gravity
        self.gravity = STANDARD_GRAVITY if gravity is None else gravity
        self.conversions = conversions
        self._frames = frames
        self._imu_frame = raw["imu"].frame_id.lstrip("/") if "imu" in raw else ""
        first, last, self._origin = _longest_pass(data.get("imu"))
        timed = [data["imu"]] if "imu" in data else data.values()
        starts = [int(block.stamp_ns[0]) for block in timed if len(block)]
        if starts and "imu" not in data:
            self._origin = min(starts)
        if starts and start_ns is None:
            start_ns = min(starts)
        self.start_ns = start_ns
        self._elapsed = 0.0 if start_ns is None else max(self._origin - start_ns, 0) / SECOND
        streams = {
            role: self._stream(role, block, _within(data[role], first, last))
            for role, block in raw.items()
            if role != "accelerometer"
        }
        self.imu = streams.pop("imu", None)
        self.aids = list(streams.values())
        self.motion = None if self.imu is None else _motion(self.imu, self.gravity)

    @property
    def has_wheels(self) -> bool:
        """Whether the settings name a sensor that makes up for a part that the IMU lacks."""
        sensors = (each for each in self.settings.sensors.values() if each.enabled and each.topic)
        return any(makes_up_for_imu(each, self.settings) for each in sensors)

    @property
    def has_gyro(self) -> bool:
        return not (self.imu is None or self.motion is None or self.imu.lacks("angular_velocity"))

    @property
    def leaders(self) -> list[Stream]:
        """What the filter predicts from: the IMU or, if there is none, wheels or a DVL."""
        streams = [self.imu] if self.imu else self.of_type("odometry", "body_velocity")
        return [stream for stream in streams if len(stream.data)]

    def of_type(self, *types: str) -> list[Stream]:
        return [aid for aid in self.aids if aid.type in types]

    def _stream(self, role: str, raw: Messages, data: Messages) -> Stream:
        imu = role == "imu"
        settings: Any = self.settings.imu if imu else self.settings.sensors[role]
        kind = "imu" if imu else "orientation" if settings.type == "heading" else settings.type
        # The header of a pose or of odometry names the world, and the child names the sensor.
        in_world = raw.kind == "Odometry" or kind in ("pose", "gnss_velocity")
        frame = (raw.child_frame_id if in_world else raw.frame_id).lstrip("/")
        base = self.settings.frames.base
        link = None if frame in ("", base) else self._frames.lookup(base, frame)
        mount = None if link is None else quaternion.to_matrix(link[1])
        rpy = settings.rpy
        if rpy is None and frame == self._imu_frame and kind in ("magnetometer", "orientation"):
            rpy = self.settings.imu.rpy
        if rpy is not None:
            mount = euler.to_matrix(rpy)
        time = (data.stamp_ns - self._origin) / SECOND
        section = role if imu else f"sensors.{role}"
        place = np.array(settings.xyz or (np.zeros(3) if link is None else link[0]), float)
        return Stream(section, kind, settings, raw, data, time, self._elapsed, frame, mount, place)

    def remapped(self, sensor: str, matrix: Array) -> Changes:
        """The settings that multiply the `gyroscope` or the `accelerometer` by `matrix` too."""
        imu = self.settings.imu
        present = np.reshape(getattr(imu, f"{sensor}_matrix"), (3, 3))
        changes = {f"imu.{sensor}_matrix": matrix @ present}
        if any(bias := getattr(imu, f"{sensor}_bias")):
            changes[f"imu.{sensor}_bias"] = matrix @ bias
        return changes


def read(
    settings: Settings, blocks: Mapping[str, Messages], frames: FrameTree, start_ns: int | None
) -> Slow[Evidence]:
    """Put the blocks of the topics that `settings` names through a conditioner of their own."""
    topics = {"accelerometer": settings.imu.accelerometer_topic, "imu": settings.imu.topic}
    topics |= {name: each.topic for name, each in settings.sensors.items() if each.enabled}
    raw = {
        role: block
        for role, topic in topics.items()
        for block in blocks.values()
        if topic and same_topic(topic, block.topic)
    }
    conditioner = Conditioner(settings)
    parts = {role: [block.take(slice(0))] for role, block in raw.items()}
    # The first messages go apart, so that the rest may take the conditioner's quick path.
    times = raw["imu"].arrival_ns[32::_PIECE] if "imu" in raw else np.empty(0, np.int64)
    cuts = {role: [0, *block.arrival_ns.searchsorted(times), None] for role, block in raw.items()}
    for n in range(len(times) + 1):
        for role, block in raw.items():
            kept = conditioner.apply(block.take(slice(*cuts[role][n : n + 2])), role)
            parts[role] += [] if kept is None else [kept]
        yield
    data = {role: Messages.join(each) for role, each in parts.items()}
    return Evidence(settings, raw, data, conditioner.findings(), frames, start_ns)


def _longest_pass(imu: Messages | None) -> tuple[float, float, int]:
    """The first and last arrivals of the longest unbroken run, and its first stamp."""
    if imu is None or not len(imu):
        return -np.inf, np.inf, 0
    steps = np.diff(imu.stamp_ns) / SECOND
    edges = np.r_[0, np.flatnonzero((steps > BREAK) | (steps < -1)) + 1, len(imu)]
    start, stop = edges[np.argmax(np.diff(edges)) :][:2]
    first = imu.arrival_ns[start] if start else -np.inf
    last = imu.arrival_ns[stop - 1] if stop < len(imu) else np.inf
    return first, last, int(imu.stamp_ns[start])


def _within(data: Messages, first: float, last: float) -> Messages:
    rows = np.flatnonzero((data.arrival_ns >= first) & (data.arrival_ns <= last))
    rows = rows[np.unique(data.stamp_ns[rows], return_index=True)[1]]
    return data if np.array_equal(rows, np.arange(len(data))) else data.take(rows)


def _motion(imu: Stream, gravity: float) -> Motion | None:
    if imu.lacks("angular_velocity") and imu.lacks("linear_acceleration"):
        return None
    gyro = imu.data.field("angular_velocity") - imu.settings.gyroscope_bias
    force = imu.data.field("linear_acceleration") - imu.settings.accelerometer_bias
    if imu.lacks("linear_acceleration"):
        force[:] = (gravity or STANDARD_GRAVITY) * imu.rotation[2]
    rows = usable(np.hstack([gyro, force]))
    return Motion.of(imu.time[rows], gyro[rows], force[rows])


def usable(values: Array) -> slice | NDArray[np.bool_]:
    """The rows in which every value is finite, and not absurd."""
    sound = np.abs(values) < ABSURD
    return slice(None) if sound.all() else np.asarray(sound.all(axis=1))
