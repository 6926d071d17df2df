"""Which way is forward, from the force that speeding up and cornering put on a vehicle."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from inertial_nav.analysis.checks import travel
from inertial_nav.analysis.checks.evidence import Stream
from inertial_nav.analysis.checks.scene import Scene
from inertial_nav.analysis.checks.travel import Level
from inertial_nav.geometry import attitude
from inertial_nav.samples import Array

_STEP = 0.1  # s
#: s. Slower changes may be the slope of the ground, or the gyro's bias.
_SLOWEST = 8.0
_LEAST_SIGNIFICANCE = 30.0


@dataclass(frozen=True)
class Bearing:
    topic: str
    yaw: float  #: of the measured force from the expected one, after mirroring that in y if need be
    mirrored: bool
    signed: bool  #: whether the sensor tells forward from reverse


def bearing(scene: Scene, mount: Array) -> Bearing | None:
    """The level force in the frame that `mount` gives, against the speed. None if it is unclear."""
    for stream in [*scene.evidence.of_type("odometry"), *scene.evidence.of_type("gnss")]:
        if (found := _bearing(scene, stream, mount)) is not None:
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


def _bearing(scene: Scene, stream: Stream, mount: Array) -> Bearing | None:
    motion = scene.motion
    time, speed, blur = _speed(stream)
    if len(time) < 10 or motion.up is None:
        return None
    grid = np.arange(max(time[0], motion.edges[0]) + _STEP, min(time[-1], motion.edges[-1]), _STEP)
    if len(grid) < _SLOWEST / _STEP:
        return None
    level = attitude.from_gravity(mount @ motion.up) @ mount
    start, stop = grid - _STEP / 2, grid + _STEP / 2
    force = motion.mean_force(start, stop) @ level.T @ [1, 1j, 0]
    rate = motion.angle(start, stop) @ level.T / _STEP
    velocity, yaw_rate = np.interp(grid, time, speed), rate[:, 2]
    expected = np.gradient(velocity, _STEP) + 1j * velocity * yaw_rate
    tilt = 1j * scene.evidence.gravity * np.cumsum(rate @ [1, 1j, 0]) * _STEP
    lever = 1j * np.gradient(yaw_rate, _STEP) - yaw_rate**2

    smooth = max(0.7, 1.5 * blur)
    columns = np.column_stack([force, expected, tilt, lever])
    for _ in range(2):
        columns = _mean(columns, smooth)
    columns = columns - _mean(columns, _SLOWEST)
    after = np.clip(time.searchsorted(grid), 1, len(time) - 1)
    lost = (time[after] - time[after - 1] > 2.5) | ~motion.covers(start, stop)
    kept = _mean(lost[:, None] + 0j, _SLOWEST)[:, 0].real < 1e-9
    kept[: round(2 / _STEP)] = kept[-round(2 / _STEP) :] = False
    freedom = kept.sum() * _STEP / smooth - 3
    if freedom < 5:
        return None
    force, expected, nuisance = columns[kept, 0], columns[kept, 1], columns[kept, 2:]
    force = force - nuisance @ np.linalg.lstsq(nuisance, force, rcond=1e-6)[0]
    gain, left = _fit(force, expected, nuisance)
    mirror_gain, mirror_left = _fit(force, expected.conj(), nuisance)
    mirrored = mirror_left < 0.5 * left and freedom * (left / mirror_left - 1) > _LEAST_SIGNIFICANCE
    if mirrored:
        gain, left = mirror_gain, mirror_left
    clear = left < 0.7 and freedom * (1 / left - 1) > _LEAST_SIGNIFICANCE and 0.5 < abs(gain) < 1.6
    if not clear:
        return None
    return Bearing(stream.topic, float(np.angle(gain)), bool(mirrored), stream.type == "odometry")


def _mean(columns: Level, seconds: float) -> Level:
    size = round(seconds / _STEP) | 1
    total = np.cumsum(np.pad(columns, ((size // 2 + 1, size // 2), (0, 0)), mode="edge"), axis=0)
    return (total[size:] - total[:-size]) / size


def _fit(force: Level, expected: Level, nuisance: Level) -> tuple[complex, float]:
    """The gain from `expected` to `force`, and the share of the power that it leaves."""
    terms = np.column_stack([expected, nuisance])
    gains = np.linalg.lstsq(terms, force, rcond=1e-6)[0]
    left = np.sum(np.abs(force - terms @ gains) ** 2) / (np.sum(np.abs(force) ** 2) + 1e-30)
    return complex(gains[0]), max(float(left), 1e-9)
