"""How the robot travelled over the ground. Level vectors are complex: x + iy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from inertial_nav.checks.evidence import Stream
from inertial_nav.checks.motion import Motion
from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.samples import Array, Messages

Level: TypeAlias = NDArray[np.complexfloating]


@dataclass(frozen=True)
class Path:
    time: Array
    position: Level
    period: float
    noise: float  #: m: how much the positions scatter from one to the next

    def reach(self, least: float, most: float, acceleration: float = 0.03) -> float:
        """A whole number of periods, over which the noise makes only a small `acceleration`."""
        wanted = np.clip(np.sqrt(self.noise / acceleration), least, most)
        return max(1, round(wanted / self.period)) * self.period

    def reaches(self, least: float, most: float, longest: float) -> list[float]:
        """`reach`, and its doublings up to `longest`, for fixes that wander.

        Wander is smooth, so `noise` does not show it, and it can swamp short chords.
        """
        found = [self.reach(least, most)]
        while 2 * found[-1] <= longest:
            found.append(2 * found[-1])
        return found

    def length(self, start: Array, stop: Array, reach: float) -> Array:
        """How far it goes in each span of time, by chords of `reach`."""
        rows = slice(None, None, max(1, round(reach / self.period)))
        time, total = self.time[rows], np.r_[0, np.cumsum(np.abs(np.diff(self.position[rows])))]
        return np.interp(stop, time, total) - np.interp(start, time, total)

    def averaged(self, seconds: float) -> Path:
        """With less noise: a running mean, over each span of `seconds` in which none is lost."""
        size = round(seconds / self.period)
        if not 1 < size < len(self.time):
            return self
        whole = self.time[size - 1 :] - self.time[: 1 - size] < size * self.period
        weights = np.ones(size) / size
        time = np.convolve(self.time, weights, "valid")[whole]
        position = np.convolve(self.position, weights, "valid")[whole]
        return Path(time, position, self.period, self.noise / size**0.5)

    def chords(self, reach: float) -> tuple[Array, Level, Level]:
        """Times, with the displacements over `reach` before and after each, where none is lost."""
        step = max(1, round(reach / self.period))
        rows = np.arange(step, len(self.time) - step, max(1, step // 2))
        time, position = self.time[rows], self.position[rows]
        earlier, later = time - self.time[rows - step], self.time[rows + step] - time
        whole = np.maximum(np.abs(earlier - reach), np.abs(later - reach)) < 0.2 * reach
        before = (position - self.position[rows - step]) * reach / earlier
        after = (self.position[rows + step] - position) * reach / later
        return time[whole], before[whole], after[whole]


def has_fix(data: Messages) -> NDArray[np.bool_]:
    place = data.field("geodetic")[:, :2]
    valid = (data.field("status")[:, 0] >= 0) & place.any(axis=1)
    return valid & (np.abs(place) <= [90, 360]).all(axis=1)


def valid_fixes(stream: Stream) -> tuple[Array, Array]:
    """Times, and latitudes and longitudes with a height of zero."""
    valid = has_fix(stream.data)
    place = stream.data.field("geodetic")[valid]
    place[:, 2] = 0
    return stream.time[valid], place


def path(stream: Stream) -> Path | None:
    """The track of a GNSS receiver or a pose, if it has ten positions."""
    time, points = valid_fixes(stream) if stream.type == "gnss" else stream.finite("position")
    if len(time) < 10:
        return None
    if stream.type == "gnss":
        points = LocalFrame(*points[len(points) // 2]).to_enu(points)
    position = points[:, 0] + 1j * points[:, 1]
    # A third difference of white noise has a median length of 5.3 sigma, and little motion in it.
    noise = float(np.median(np.abs(np.diff(position, 3)))) / 5.3
    return Path(time, position, max(float(np.median(np.diff(time))), 1e-4), noise)


def wheel_velocity(stream: Stream) -> tuple[Array, Array]:
    """Times, and velocities in the base frame at their true scale."""
    time, velocity = stream.finite("linear")
    return time, velocity @ stream.rotation.T / stream.settings.scale


def rolls(wheels: Stream) -> bool:
    """Whether they move only along x."""
    velocity = np.abs(wheel_velocity(wheels)[1]).sum(axis=0)
    return bool(velocity[1] + velocity[2] < 0.1 * velocity[0])


def wheel_motion(wheels: Stream) -> Motion | None:
    """Their turn rate as if a gyro in the base frame had measured it, if it is fused."""
    time, rate = wheels.finite("angular")
    if "yaw" not in wheels.settings.axes:
        return None
    return Motion.of(time, rate @ wheels.rotation.T, np.zeros_like(rate))
