"""Which way is forward, from the force that speeding up and cornering put on a vehicle.

The level force is fitted as a sum of four parts: that which the speed and the yaw rate call for,
gravity leaking in as the gyro rolls and as it pitches, and that of a lever arm.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from inertial_nav.checks import axes, travel
from inertial_nav.checks.evidence import Stream
from inertial_nav.checks.scene import Scene
from inertial_nav.checks.travel import Level
from inertial_nav.geometry import attitude
from inertial_nav.samples import Array

_STEP = 0.1  # s
#: s. Slower changes may be the slope of the ground, or the gyro's bias.
_SLOWEST = 8.0
#: What a part must explain to count, in variances of what is left.
_LEAST_SIGNIFICANCE = 30.0


@dataclass(frozen=True)
class Bearing:
    stream: Stream  #: which gave the speed
    yaw: float  #: of the measured force from the expected one, after mirroring that in y if need be
    handedness: (
        int  #: 1 if the force is as expected, -1 if it is the mirror image, 0 if either fits
    )
    gyro_remap: Array | None  #: what the gyro's level axes need, if they show plainly
    seconds: float

    @property
    def source(self) -> str:
        return f"{self.seconds:.0f} s of {self.stream.topic}"


def bearing(scene: Scene, mount: Array) -> Bearing | None:
    """The level force in the frame that `mount` gives, against the speed. None if it is unclear."""
    if scene.motion.up is None or not scene.has_accelerometer:
        return None
    level = attitude.from_gravity(mount @ scene.motion.up) @ mount
    for stream in [*scene.evidence.of_type("odometry"), *scene.evidence.of_type("gnss")]:
        columns, freedom = _columns(scene, stream, level)
        if freedom >= 5 and (found := _bearing(stream, columns, freedom, mount)) is not None:
            return found
    return None


def _speed(stream: Stream) -> tuple[Array, Level, float]:
    """Times, velocities in the base frame, and how long each is a mean over."""
    if stream.type == "odometry":
        time, velocity = travel.wheel_velocity(stream)
        return time, velocity[:, 0] + 1j * velocity[:, 1], 0.0
    if (path := travel.path(stream)) is None:
        return np.empty(0), np.empty(0, complex), 0.0
    reach = path.reach(0.2, 1.0)
    time, before, after = path.chords(reach)
    return time, np.abs(before + after) / (2 * reach) + 0j, 2 * reach


def _columns(scene: Scene, stream: Stream, level: Array) -> tuple[Level, float]:
    """The force and its four parts, band-passed, and how many independent rows are spare."""
    motion = scene.motion
    time, speed, blur = _speed(stream)
    grid = motion.edges[0] + np.arange(1, (motion.edges[-1] - motion.edges[0]) // _STEP) * _STEP
    grid = grid[(grid > time[0]) & (grid < time[-1])] if len(time) >= 10 else grid[:0]
    if len(grid) < _SLOWEST / _STEP:
        return np.empty((0, 5), complex), 0
    start, stop = grid - _STEP / 2, grid + _STEP / 2
    force = motion.mean_force(start, stop) @ level.T @ [1, 1j, 0]
    rate = motion.angle(start, stop) @ level.T / _STEP
    velocity, yaw_rate = np.interp(grid, time, speed), rate[:, 2]
    expected = np.gradient(velocity, _STEP) + 1j * velocity * yaw_rate
    tilts = 1j * scene.evidence.gravity * (np.cumsum(rate, axis=0) - rate / 2)[:, :2] * _STEP
    lever = 1j * np.gradient(yaw_rate, _STEP) - yaw_rate**2
    smooth = max(0.7, 1.5 * blur)
    columns = _mean(_mean(np.column_stack([force, expected, tilts, lever]), smooth), smooth)
    after = time.searchsorted(grid)
    lost = (time[after] - time[after - 1] > 2.5) | ~motion.covers(start, stop)
    kept = _mean(lost[:, None] + 0j, _SLOWEST)[:, 0].real < 1e-9
    kept[: round(2 / _STEP)] = kept[-round(2 / _STEP) :] = False
    return (columns - _mean(columns, _SLOWEST))[kept], kept.sum() * _STEP / smooth - 4


def _mean(columns: Level, seconds: float) -> Level:
    size = round(seconds / _STEP) | 1
    total = np.cumsum(np.pad(columns, ((size // 2 + 1, size // 2), (0, 0)), mode="edge"), axis=0)
    return (total[size:] - total[:-size]) / size


def _bearing(stream: Stream, columns: Level, freedom: float, mount: Array) -> Bearing | None:
    force, parts = columns[:, 0], columns[:, 1:]
    mirror = np.column_stack([parts[:, 0].conj(), parts[:, 1:]])
    left, mirror_left = _fit(force, parts)[1], _fit(force, mirror)[1]

    def beats(better: float, worse: float, least_ratio: float) -> bool:
        return worse > least_ratio * better and freedom * (worse / better - 1) > _LEAST_SIGNIFICANCE

    handedness = int(beats(left, mirror_left, 2)) - int(beats(mirror_left, left, 2))
    parts = mirror if handedness < 0 else parts
    gains, left = _fit(force, parts)
    needed = [beats(left, _fit(force, np.delete(parts, n, axis=1))[1], 1.4) for n in range(3)]
    if not (needed[0] and 0.5 < abs(gains[0]) < 1.6):
        return None
    # Sound axes have gains of 1 and i.
    remap = np.eye(3)
    remap[:2, :2] = gains[1:3].real, gains[1:3].imag
    square = axes.nearest(remap)
    plain = all(needed) and np.linalg.norm(remap - square, axis=0).max() < 0.45
    gyro_remap = axes.nearest(mount.T @ square @ mount) if plain and np.trace(square) < 3 else None
    return Bearing(stream, float(np.angle(gains[0])), handedness, gyro_remap, len(force) * _STEP)


def _fit(force: Level, parts: Level) -> tuple[Level, float]:
    """The gains, and the power that they leave."""
    gains = np.linalg.lstsq(parts, force, rcond=1e-6)[0]
    return gains, float(np.sum(np.abs(force - parts @ gains) ** 2)) + 1e-9
