"""Wheels, or a DVL, that read too much or too little."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from inertial_nav.checks import travel
from inertial_nav.checks.advice import Advice, advise
from inertial_nav.checks.evidence import Evidence, Stream
from inertial_nav.checks.motion import integral
from inertial_nav.checks.scene import Scene

_SPEED_UNITS = {"km/h": 3.6, "mph": 2.237, "cm/s": 100.0, "mm/s": 1000.0}
_LONG = 20.0  # s
#: Longer chords count where they go further than fixes wander, in m, and are nearly the whole path.
_LONGEST_CHORD, _FAR, _STRAIGHT = 12.0, 10.0, 0.9
_TIGHT = 1.0  # rad from one chord to the next


class Distance(NamedTuple):
    """Over `seconds`, wheels or a DVL travel `ratio` times as far as the `judge`."""

    stream: Stream
    judge: Stream
    ratio: float
    seconds: float
    tight: bool  #: whether its bends are so tight that the chords fall short of them


def as_if_in(ratio: float, units: dict[str, float]) -> str:
    names = [name for name, size in units.items() if abs(ratio / size - 1) < 0.06]
    return f", as if in {' or '.join(names)}" if names else ""


def wheels(scene: Scene) -> Iterator[Advice]:
    """Their yaw rate against the gyro, and their speed against GNSS or a pose."""
    for turns in scene.witnesses:
        stream, gain = turns.stream, turns.gain(scene.motion)
        if stream.type != "odometry":
            continue
        judge = f"the gyro {turns.extent}"
        if gain and is_in_degrees(1 / gain):
            yield rate_units(stream, 1 / gain, judge).needing("no harm")
        elif turns.ample and turns.direction(scene.motion) > 0.7:
            ratio = 1 / np.median(turns.ratios(scene.motion))
            yield from rate_scale(stream, ratio, judge, ", and the gyro's range")
    yield from speed(distances(scene.evidence))


def is_in_degrees(ratio: float) -> bool:
    return bool(0.7 < np.degrees(1 / ratio) < 1.4)


def rate_units(wheels: Stream, ratio: float, judge: str) -> Advice:
    """No setting scales a turn rate, so the mend is to leave it out."""
    message = f"It is in deg/s: it turns {ratio:.0f} times as far as {judge}."
    kept = [axis for axis in wheels.settings.axes if axis != "yaw"] or ["x"]
    unfused = {f"{wheels.section}.axes": kept}
    return advise("rate_units", "error", wheels.topic, message, "Better, publish rad/s.", unfused)


def rate_scale(wheels: Stream, ratio: float, judge: str, also: str = "") -> Iterator[Advice]:
    """Wheels that skid turn further than the robot, but never less far."""
    if not 0.7 < ratio < 1.8:
        message = f"It turns {ratio:.2g} times as far as {judge}."
        fix = f"Check the distance between the wheels in its driver{also}."
        yield advise("rate_scale", "warning", wheels.topic, message, fix)


def distances(
    evidence: Evidence, path_of: Callable[[Stream], travel.Path | None] = travel.path
) -> Iterator[Distance]:
    """The distance by wheels or a DVL, against that along the path of GNSS or a pose."""
    for judge in evidence.of_type("gnss", "pose")[:1]:
        if path := path_of(judge):
            for stream in evidence.of_type("odometry", "body_velocity"):
                if found := travelled(stream, path):
                    yield Distance(stream, judge, *found)


def speed(compared: Iterable[Distance]) -> Iterator[Advice]:
    for stream, judge, ratio, seconds, tight in compared:
        # For a short while, fixes that wander or wheels that slip can be a fair way off.
        tolerance = 1.25 if seconds >= _LONG and not tight else 2.0
        if not 1 / tolerance < ratio < tolerance:
            message = f"It travels {ratio:.3g} times as far as {judge.topic}"
            message += f"{as_if_in(ratio, _SPEED_UNITS)}, over {seconds:.0f} s."
            changes = {f"{stream.section}.scale": ratio * stream.settings.scale}
            fix = "Better, check the units and the wheels' radius in its driver."
            yield advise("speed_scale", "error", stream.topic, message, fix, changes)


def travelled(stream: Stream, path: travel.Path) -> tuple[float, float, bool] | None:
    """The figures of a `Distance`, by the shortest chords that give a steady ratio, if any do."""
    time, velocity = travel.wheel_velocity(stream)
    if len(time) < 10:
        return None
    total = integral(time, np.linalg.norm(velocity[:, :2], axis=1, keepdims=True))[:, 0]
    reaches = path.reaches(1.0, 3.0, _LONGEST_CHORD)
    for reach in reaches:
        when, before, after = path.chords(reach)
        start, stop, distance = when - reach, when + reach, np.abs(before) + np.abs(after)
        used = (start > time[0]) & (stop < time[-1]) & (distance > max(30 * path.noise, 0.3))
        rolled = np.interp(stop, time, total) - np.interp(start, time, total)
        if used.sum() < 10:
            continue
        if reach > reaches[0]:
            # Spans are chosen by the wheels: chosen by the fixes, they would favour the wander.
            used &= rolled >= np.quantile(rolled[used], 0.8) / 2
            whole = np.median(distance[used] / path.length(start, stop, reaches[0])[used])
            if used.sum() < 10 or np.median(distance[used]) < _FAR or whole < _STRAIGHT:
                continue
        low, ratio, high = np.quantile(rolled[used] / distance[used], [0.2, 0.5, 0.8])
        if high < 1.3 * low:
            bend = np.median(np.abs(np.angle(after * before.conj())[used]))
            return float(ratio), float(used.sum() * np.median(np.diff(when))), bool(bend > _TIGHT)
    return None
