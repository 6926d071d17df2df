"""The turns that a sensor other than the gyro saw."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from inertial_nav.checks import rotations, travel
from inertial_nav.checks.evidence import Stream
from inertial_nav.checks.motion import Motion, integral, spread_out
from inertial_nav.samples import Array, Stamps

_MOST_SPANS = 2000
_TURNING = 0.08  # rad/s: above any sound gyro's bias
_LEAST_TURN = 0.5  # rad, in all
_AMPLE = 8.0  # s of turning: more than one corner, in which wheels may have slipped


@dataclass(frozen=True)
class Turns:
    """Spans of time in which the sensor saw a turn."""

    stream: Stream
    start: Array
    stop: Array
    seen: Array  #: rotation vectors in the IMU's axes
    up: Array | None  #: the only axis that it sees turns about, if it sees only one

    @property
    def name(self) -> str:
        return "its own orientation" if self.stream.type == "imu" else self.stream.topic

    @property
    def seconds(self) -> float:
        """How long it turned for. The spans of a course overlap."""
        return float(np.minimum(self.stop - self.start, np.diff(self.start, append=np.inf)).sum())

    @property
    def ample(self) -> bool:
        """Whether there is enough to show more than a gross fault."""
        return self.seconds >= _AMPLE

    @property
    def extent(self) -> str:
        return f"in {self.seconds:.0f} s of turning"

    def measured(self, motion: Motion, matrix: Array | None = None, delay: float = 0.0) -> Array:
        """The part of the gyro's turns that the sensor could see, with the gyro multiplied."""
        angle = motion.angle(self.start - delay, self.stop - delay)
        angle = angle if matrix is None else angle @ matrix.T
        return angle if self.up is None else np.outer(angle @ self.up, self.up)

    def misfit(self, measured: Array) -> Array:
        """The typical error as a share of the turn: 0 is agreement, 1 no turn, 2 the opposite."""
        errors = np.linalg.norm(measured - self.seen, axis=-1) / np.linalg.norm(self.seen, axis=1)
        return np.quantile(errors, 0.6, axis=-1)

    def misfits(self, motion: Motion, matrices: Array) -> Array:
        """The misfit for each multiplier of the gyro."""
        angles = motion.angle(self.start, self.stop) @ matrices.transpose(0, 2, 1)
        return self.misfit(angles if self.up is None else (angles @ self.up)[..., None] * self.up)

    def ratios(self, motion: Motion) -> Array:
        """How many times further the gyro turns in each span, in any direction."""
        return np.linalg.norm(self.measured(motion), axis=1) / np.linalg.norm(self.seen, axis=1)

    def gain(self, motion: Motion) -> float | None:
        """The usual ratio. None unless it is steady."""
        low, middle, high = np.quantile(self.ratios(motion), [0.25, 0.5, 0.75])
        return float(middle) if high < 2.2 * low else None

    def direction(self, motion: Motion) -> float:
        """From 1, if the gyro always turns the same way as the sensor, to -1."""
        return float(np.sign(np.sum(self.measured(motion) * self.seen, axis=1)).mean())

    def shared(self, motion: Motion, most: float) -> Turns | None:
        """The spans in which the gyro turns too, by less than `most`, if there are enough."""
        size = np.linalg.norm(self.measured(motion), axis=1)
        rows = (size > _TURNING * (self.stop - self.start)) & (size < most)
        kept = Turns(self.stream, self.start[rows], self.stop[rows], self.seen[rows], self.up)
        return _enough(kept, motion)


def of(stream: Stream, imu: Stream, motion: Motion) -> Turns | None:
    """None unless the sensor measures turns, and saw enough of them."""
    up = None
    if stream.type in ("imu", "orientation", "pose"):
        start, stop, seen = _of_attitude(stream)
        seen = seen @ stream.rotation.T @ imu.rotation
    elif stream.type in ("odometry", "gnss") and (up := motion.up) is not None:
        rolled = stream.type == "odometry"
        start, stop, angle = _of_wheels(stream) if rolled else of_course(travel.path(stream))
        seen = np.outer(angle, up)
    else:
        return None
    return _enough(Turns(stream, start, stop, seen, up), motion)


def level(stream: Stream, start: Array, stop: Array, yaw: Array, motion: Motion) -> Turns | None:
    """Turns about z, to hold against a `motion` in the base frame. None unless there are enough."""
    up = np.array([0.0, 0.0, 1.0])
    return _enough(Turns(stream, start, stop, np.outer(yaw, up), up), motion)


def _enough(turns: Turns, motion: Motion) -> Turns | None:
    """The spans in which it did turn, and `motion` is known."""
    start, stop, seen = turns.start, turns.stop, turns.seen
    size = np.linalg.norm(seen, axis=1)
    rows = np.flatnonzero((size > _TURNING * (stop - start)) & motion.covers(start, stop))
    if len(rows) < 6 or size[rows].sum() < _LEAST_TURN:
        return None
    rows = rows[spread_out(len(rows), _MOST_SPANS)]
    return Turns(turns.stream, start[rows], stop[rows], seen[rows], turns.up)


def spans(time: Array, least: float, most: float) -> tuple[Stamps, Stamps]:
    """The rows that begin and end consecutive spans of about `least` seconds, and under `most`."""
    if len(time) < 2:
        return np.empty(0, int), np.empty(0, int)
    rows = np.arange(0, len(time), max(1, round(least / max(np.median(np.diff(time)), 1e-6))))
    short = np.diff(time[rows]) < most
    return rows[:-1][short], rows[1:][short]


def _of_attitude(stream: Stream) -> tuple[Array, Array, Array]:
    time, quaternion = stream.finite("orientation")
    first, second = spans(time, 0.25, 1.1)
    whole = {"roll", "pitch", "yaw"} <= set(getattr(stream.settings, "axes", ()))
    if not len(first) or not (whole or stream.type == "imu"):
        return np.empty(0), np.empty(0), np.empty((0, 3))
    return time[first], time[second], rotations.between(quaternion[first], quaternion[second])


def _of_wheels(stream: Stream) -> tuple[Array, Array, Array]:
    time, rate = stream.finite("angular")
    first, second = spans(time if "yaw" in stream.settings.axes else time[:0], 0.25, 1.1)
    yaw = integral(time, rate) @ stream.rotation[2]
    return time[first], time[second], yaw[second] - yaw[first]


def of_course(path: travel.Path | None, reach: float = 0.0) -> tuple[Array, Array, Array]:
    """The starts and stops of spans, and how far the course over the ground turned in each.

    A turn of more than 90° in one span is seen as one the other way.
    """
    if path is None:
        return np.empty(0), np.empty(0), np.empty(0)
    reach = reach or path.reach(0.5, 2.0)
    time, before, after = path.chords(reach)
    moving = np.minimum(np.abs(before), np.abs(after)) > max(12 * path.noise, 0.1)
    # Squared, so that reversing is no turn.
    angle = np.angle((after[moving] / before[moving]) ** 2) / 2
    return time[moving] - reach / 2, time[moving] + reach / 2, angle
