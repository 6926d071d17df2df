"""How well the filter predicts measurements that are withheld from it, in physical units.

Every aiding sensor is cut off for a few seconds at a time, but for wheels that stand in for an IMU.
What it measured meanwhile is held against the filter's track, counted from the start of that
outage, so that a sensor's slow wander and the choice of `map` cancel. The filter's own NIS would
not do: it learns each sensor's noise, so that tends to 1 whether or not the sensors agree.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from inertial_nav.checks import rotations
from inertial_nav.checks.evidence import Evidence, Stream, usable
from inertial_nav.checks.motion import integral, usual_period
from inertial_nav.checks.travel import has_fix
from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.geometry.series import interpolate
from inertial_nav.navigation import Estimator, Track
from inertial_nav.samples import SECOND, Array, Batch, Messages, Stamps

#: s of one outage: short recordings get short ones, and only slow sensors the longest.
_SHORTEST, _USUAL, _LONGEST = 2.0, 4.0, 10.0
_CYCLE = 2.5  # from one outage to the next, in outages
_ENOUGH_OUTAGES = 20
_STEEPEST = 15.0  # °: up to this, a tilt may be the slope


class Quantity(NamedTuple):
    topic: str
    name: str
    unit: str


#: The RMS miss in each outage: NaN where there was nothing to predict.
Misses = dict[Quantity, Array]


@dataclass(frozen=True)
class Outages:
    """Spans of arrival time, which no setting changes."""

    start_ns: Stamps
    length_ns: int

    @classmethod
    def of(cls, leader: Stream, aids: list[Stream]) -> Outages:
        """Each is long enough to hold two measurements of the slowest sensor."""
        first, last = leader.data.arrival_ns[[0, -1]]
        periods = [usual_period(aid.time) for aid in aids if len(aid.time) > 2]
        afforded = min((last - first) / SECOND / _CYCLE / _ENOUGH_OUTAGES, _USUAL)
        wanted = max([afforded, *np.multiply(periods, 2.5)])
        length = round(float(np.clip(wanted, _SHORTEST, _LONGEST)) * SECOND)
        cycle = round(_CYCLE * length)
        return cls(np.arange(first + cycle - length, last - length // 2, cycle), length)

    def index(self, arrival_ns: Stamps) -> Stamps:
        """The outage in which each message arrived, or -1."""
        index = self.start_ns.searchsorted(arrival_ns, "right") - 1
        return np.where(arrival_ns < np.r_[self.start_ns + self.length_ns, 0][index], index, -1)

    def rms(self, arrival_ns: Stamps, errors: Callable[[Stamps], Array]) -> Array:
        """`errors` gives a vector for each of the rows that arrived in one outage."""
        index, result = self.index(arrival_ns), np.full(len(self.start_ns), np.nan)
        for outage in range(len(result)):
            if len(rows := np.flatnonzero(index == outage)) > 1:
                result[outage] = np.sqrt(np.square(errors(rows)).sum() / len(rows))
        return result

    def drift(self, arrival_ns: Stamps, error: Array) -> Array:
        """How far an error moves from what it was when each outage began."""
        return self.rms(arrival_ns, lambda rows: error[rows] - error[rows[0]])


@dataclass(frozen=True)
class _Prediction:
    """A sensor's usable readings of one field, with the motion that the filter gives it then."""

    arrival_ns: Stamps
    time: Array
    values: Array
    position: Array  #: in `map`
    attitude: Array  #: `R_map_sensor`
    row: Stamps  #: of the track

    @classmethod
    def of(cls, track: Track, stream: Stream, data: Messages, values: Array) -> _Prediction:
        inside = (data.stamp_ns >= track.stamp_ns[0]) & (data.stamp_ns <= track.stamp_ns[-1])
        rows = np.arange(len(data))[usable(values)]
        rows = rows[inside[rows]]
        time, known = (
            (stamps - track.stamp_ns[0]) / SECOND
            for stamps in (data.stamp_ns[rows], track.stamp_ns)
        )
        flips = np.sum(track.quaternion[1:] * track.quaternion[:-1], axis=1) < 0
        smooth = track.quaternion * np.cumprod(np.r_[1, 1 - 2 * flips])[:, None]
        turn = interpolate(time, known, smooth)
        base = rotations.matrices(turn / np.linalg.norm(turn, axis=1, keepdims=True))
        position = interpolate(time, known, track.position) + base @ stream.lever_arm
        attitude, row = base @ stream.rotation, known.searchsorted(time)
        return cls(data.arrival_ns[rows], time, values[rows], position, attitude, row)

    def in_map(self, vectors: Array) -> Array:
        return np.einsum("nij,nj->ni", self.attitude, vectors)


def misses(span: Batch, evidence: Evidence, outages: Outages) -> Misses:
    """Run the filter over `span`, which `evidence` was read from. Empty if it never starts."""
    imu, leaders = evidence.imu, evidence.leaders
    withheld = [aid for aid in evidence.aids if not any(aid is each for each in leaders)]
    aids = {aid.topic for aid in withheld} - {each.topic for each in leaders}
    estimator = Estimator(evidence.settings)
    track = estimator.process(
        [
            item.take(outages.index(item.arrival_ns) < 0)
            if isinstance(item, Messages) and item.topic in aids
            else item
            for item in span
        ]
    )
    rows = np.unique(track.stamp_ns, return_index=True)[1]
    track = Track(track.stamp_ns[rows], track.values[rows])
    if len(track) < 2:
        return {}
    found: Misses = {}
    learnt = estimator.learnt().get("sensors", {})
    streams = [_as_learnt(aid, learnt) for aid in withheld]
    for stream in [*streams, imu] if imu and imu.settings.use_orientation else streams:
        for name, unit, each in _MODELS.get(stream.type, lambda *_: ())(track, stream, outages):
            if not np.isnan(each).all():
                found[Quantity(stream.topic, name, unit)] = each
    if imu and evidence.settings.motion.no_side_slip:
        found[Quantity(imu.topic, "level", "°")] = _level(track, imu, outages)
    # Where a sensor measures travel, acceleration is no error.
    if imu and not any(quantity.unit == "m" for quantity in found):
        quantity = Quantity(imu.topic, "gravity", "m/s²")
        found[quantity] = _gravity(track, imu, evidence.gravity, outages)
    return found


def _as_learnt(aid: Stream, learnt: dict[str, dict[str, Any]]) -> Stream:
    """With the delay and scale that the filter came to, as far as it is meant to learn them.

    A mend gets no credit for so much.
    """
    settings, values = aid.settings, learnt.get(aid.section.removeprefix("sensors."), {})
    for name in values.keys() & {"delay", "scale"}:
        given, reach = getattr(settings, name), 2 * getattr(settings, f"{name}_sigma")
        settings = replace(settings, **{name: min(max(values[name], given - reach), given + reach)})
    later = round((settings.delay - aid.settings.delay) * SECOND)
    return replace(
        aid, settings=settings, data=replace(aid.data, stamp_ns=aid.data.stamp_ns - later)
    )


_Found = Iterator[tuple[str, str, Array]]


def _field(track: Track, stream: Stream, name: str) -> _Prediction:
    return _Prediction.of(track, stream, stream.data, stream.data.field(name))


def _fixes(track: Track, stream: Stream, outages: Outages) -> _Found:
    if len(data := stream.data.take(has_fix(stream.data))):
        place = np.column_stack([data.field("geodetic")[:, :2], np.zeros(len(data))])
        at = _Prediction.of(track, stream, data, LocalFrame(*place[len(place) // 2]).to_enu(place))
        yield "travel", "m", outages.drift(at.arrival_ns, (at.values - at.position)[:, :2])


def _ground_velocity(track: Track, stream: Stream, outages: Outages) -> _Found:
    at = _field(track, stream, "linear")
    error = integral(at.time, at.values) - at.position
    yield "travel", "m", outages.drift(at.arrival_ns, error[:, :2])


def _twist(track: Track, stream: Stream, outages: Outages) -> _Found:
    at = _field(track, stream, "linear")
    steps = np.diff(at.position, axis=0, prepend=at.position[:1])
    predicted = np.cumsum(np.einsum("nji,nj->ni", at.attitude, steps), axis=0)
    error = integral(at.time, at.values / stream.settings.scale) - predicted
    fused = [axis in stream.settings.axes for axis in "xyz"]
    yield "travel", "m", outages.drift(at.arrival_ns, error[:, fused])
    if "yaw" in stream.settings.axes:
        at = _field(track, stream, "angular")
        turns = at.attitude[:-1].transpose(0, 2, 1) @ at.attitude[1:]
        predicted = np.cumsum(np.r_[0, np.arctan2(turns[:, 1, 0], turns[:, 0, 0])])
        error = integral(at.time, at.values)[:, 2:] - predicted[: len(at.time), None]
        yield "turns", "°", np.degrees(outages.drift(at.arrival_ns, error))


def _attitude(track: Track, stream: Stream, outages: Outages) -> _Found:
    at = _field(track, stream, "orientation")
    seen = rotations.matrices(at.values)
    fused = getattr(stream.settings, "axes", ("roll", "pitch", "yaw"))
    if {"roll", "pitch"} <= set(fused):
        ups = seen[:, 2] - at.attitude[:, 2]
        yield "tilt", "°", np.degrees(outages.rms(at.arrival_ns, ups.__getitem__))
    if "yaw" in fused:
        # The chord between two rotations is √2 times their angle.
        offset = at.attitude @ seen.transpose(0, 2, 1) / np.sqrt(2)
        yield "turns", "°", np.degrees(outages.drift(at.arrival_ns, offset))


def _pose(track: Track, stream: Stream, outages: Outages) -> _Found:
    yield from _attitude(track, stream, outages)
    in_map = stream.settings.mode == "absolute"
    names = ("position",) if in_map else ("position", "orientation")
    at = _Prediction.of(track, stream, stream.data, np.hstack(list(map(stream.data.field, names))))
    fused = [axis in stream.settings.axes for axis in "xyz"]

    def errors(rows: Stamps) -> Array:
        first = rows[0]
        seen = at.values[rows, :3] - at.values[first, :3]
        if not in_map:
            seen = seen @ rotations.matrices(at.values[first, 3:]) @ at.attitude[first].T
        return (seen - at.position[rows] + at.position[first])[:, fused]

    if any(fused[:2]):
        yield "travel", "m", outages.rms(at.arrival_ns, errors)


def _compass(track: Track, stream: Stream, outages: Outages) -> _Found:
    """The Earth's field keeps its strength and dip for good, and its bearing through an outage."""
    at = _field(track, stream, "magnetic_field")
    if not len(at.time):
        return
    field = 1e6 * at.in_map(at.values)
    level = field[:, 0] + 1j * field[:, 1]
    north, up = np.median(np.abs(level)), np.median(field[:, 2])

    def errors(rows: Stamps) -> Array:
        bearing = np.exp(1j * np.angle(level[rows[0]]))
        return np.column_stack([np.abs(level[rows] - north * bearing), field[rows, 2] - up])

    yield "field", "µT", outages.rms(at.arrival_ns, errors)


def _level(track: Track, imu: Stream, outages: Outages) -> Array:
    """What rolls on the ground is upright. Its other sensors would agree as well upside down."""
    at = _field(track, imu, "linear_acceleration")
    tilt = np.degrees(np.arccos(np.clip(at.attitude[:, 2] @ imu.rotation[2], -1, 1)))
    return outages.rms(at.arrival_ns, np.maximum(tilt, _STEEPEST).__getitem__)


def _gravity(track: Track, imu: Stream, gravity: float, outages: Outages) -> Array:
    """Over some seconds, the specific force averages to gravity. Each cycle is one mean."""
    at = _field(track, imu, "linear_acceleration")
    force = at.in_map(at.values - track.accel_bias[at.row] @ imu.rotation) - [0, 0, gravity]
    cycle = round(_CYCLE * outages.length_ns)
    whole = Outages(outages.start_ns + outages.length_ns - cycle, cycle)
    return whole.rms(at.arrival_ns, lambda rows: force[rows].mean(axis=0) * np.sqrt(len(rows)))


_MODELS: dict[str, Callable[[Track, Stream, Outages], _Found]] = {
    "imu": _attitude,
    "gnss": _fixes,
    "gnss_velocity": _ground_velocity,
    "odometry": _twist,
    "body_velocity": _twist,
    "orientation": _attitude,
    "pose": _pose,
    "magnetometer": _compass,
}
