"""The IMU's readings on an even grid of time, and their integrals."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from inertial_nav.checks import rotations
from inertial_nav.checks.stillness import still_spans
from inertial_nav.geometry.series import interpolate
from inertial_nav.samples import Array

_FINEST, _LEAST_SECONDS = 0.02, 1.5  # s


class Motion:
    """Rates and specific forces in the IMU's own axes, as means over steps of `period`.

    Attributes:
        edges: The times at which the steps begin, and the last one ends.
        sample_period: The IMU's own.
    """

    def __init__(self, time: Array, gyro: Array, force: Array) -> None:
        intervals = np.diff(time)
        self.sample_period = usual_period(time)
        self.period = max(_FINEST, self.sample_period, (time[-1] - time[0]) / (4 * len(time)))
        self.edges = np.arange(time[0], time[-1], self.period)
        lost = intervals * (intervals > max(0.15, 3.5 * self.sample_period))
        self._lost = np.interp(self.edges, time, np.r_[0, np.cumsum(lost)])
        self._angle = interpolate(self.edges, time, integral(time, gyro))
        self._speed = interpolate(self.edges, time, integral(time, force))
        self.gyro = np.diff(self._angle, axis=0) / self.period
        self.force = np.diff(self._speed, axis=0) / self.period

    @classmethod
    def of(cls, time: Array, gyro: Array, force: Array) -> Motion | None:
        """None if there are too few readings."""
        enough = len(time) >= 10 and time[-1] - time[0] >= _LEAST_SECONDS
        return cls(time, gyro, force) if enough else None

    def covers(self, start: Array, stop: Array) -> NDArray[np.bool_]:
        """Which spans of time the IMU measured without a gap."""
        lost = np.interp(stop, self.edges, self._lost) - np.interp(start, self.edges, self._lost)
        return (start >= self.edges[0]) & (stop <= self.edges[-1]) & (lost < 1e-6)

    def angle(self, start: Array, stop: Array) -> Array:
        """The integral of the rate over each span: its rotation vector, if that is small."""
        return self._over(self._angle, start, stop)

    def mean_force(self, start: Array, stop: Array) -> Array:
        return self._over(self._speed, start, stop) / (stop - start)[:, None]

    def _over(self, total: Array, start: Array, stop: Array) -> Array:
        return interpolate(stop, self.edges, total) - interpolate(start, self.edges, total)

    @cached_property
    def attitudes(self) -> Array:
        """`R_start_imu` at each edge, by the gyro alone."""
        return rotations.accumulate(self.gyro * self.period)

    def attitude(self, time: Array) -> Array:
        """`R_start_imu` at any times."""
        step = np.clip((time - self.edges[0]) // self.period, 0, len(self.gyro) - 1).astype(int)
        rest = self.gyro[step] * (time - self.edges[step])[:, None]
        return self.attitudes[step] @ rotations.exp(rest)

    @cached_property
    def still(self) -> list[slice]:
        return still_spans(self.period, self.gyro, self.force)

    @cached_property
    def up(self) -> Array | None:
        """The axis that points up all the time, as on a vehicle. None if there is none."""
        starts = np.arange(self.edges[0], self.edges[-1] - 0.5, 0.5)
        forces = self.mean_force(starts, starts + 0.5)
        mean = (forces / np.linalg.norm(forces, axis=1, keepdims=True)).mean(axis=0)
        length = np.linalg.norm(mean)
        return mean / length if length > 0.95 else None


def integral(time: Array, values: Array) -> Array:
    """The running integral of each column, by trapezoids, from zero."""
    areas = (values[1:] + values[:-1]) / 2 * np.diff(time)[:, None]
    return np.concatenate([np.zeros_like(values[:1]), np.cumsum(areas, axis=0)])


def usual_period(time: Array) -> float:
    """The mean interval, gaps aside. The median would miss it where messages come in bursts."""
    intervals = np.diff(time)
    return float(intervals[intervals <= 3 * np.quantile(intervals, 0.9)].mean())


def spread_out(count: int, most: int) -> NDArray[np.int64]:
    """At most `most` indices below `count`, evenly spaced."""
    return np.linspace(0, count - 1, min(count, most)).astype(np.int64)
