"""Wheels, or a DVL, that read too much or too little."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inertial_nav.checks import travel
from inertial_nav.checks.advice import Advice, advise
from inertial_nav.checks.motion import integral
from inertial_nav.checks.scene import Scene

_SPEED_UNITS = {"km/h": 3.6, "mph": 2.237, "cm/s": 100.0, "mm/s": 1000.0}
_LONG = 20.0  # s


def as_if_in(ratio: float, units: dict[str, float]) -> str:
    names = [name for name, size in units.items() if abs(ratio / size - 1) < 0.06]
    return f", as if in {' or '.join(names)}" if names else ""


def wheels(scene: Scene) -> Iterator[Advice]:
    """Their speed against GNSS or a pose, and their yaw rate against the gyro."""
    for turns in scene.witnesses:
        stream, gain = turns.stream, turns.gain(scene.motion)
        if stream.type == "odometry" and gain and 0.7 < np.degrees(gain) < 1.4:
            message = (
                f"It is in deg/s: it turns {1 / gain:.0f} times as far as the gyro {turns.extent}."
            )
            kept = [axis for axis in stream.settings.axes if axis != "yaw"] or ["x"]
            fix, unfused = "Better, publish rad/s.", {f"{stream.section}.axes": kept}
            advice = advise("rate_units", "error", stream.topic, message, fix, unfused)
            yield advice.needing("no harm")
        elif stream.type == "odometry" and turns.ample and turns.direction(scene.motion) > 0.7:
            ratio = 1 / np.median(turns.ratios(scene.motion))
            # Wheels that skid turn further than the robot, but never less far.
            if not 0.7 < ratio < 1.8:
                message = f"It turns {ratio:.2g} times as far as the gyro {turns.extent}."
                fix = "Check the distance between the wheels in its driver, and the gyro's range."
                yield advise("rate_scale", "warning", stream.topic, message, fix)
    for judge in scene.evidence.of_type("gnss", "pose")[:1]:
        if (path := travel.path(judge)) is None:
            return
        reach = path.reach(1.0, 3.0)
        when, before, after = path.chords(reach)
        distance = np.abs(before) + np.abs(after)
        for stream in scene.evidence.of_type("odometry", "body_velocity"):
            time, velocity = travel.wheel_velocity(stream)
            if len(time) < 10:
                continue
            total = integral(time, np.linalg.norm(velocity[:, :2], axis=1, keepdims=True))[:, 0]
            rolled = np.interp(when + reach, time, total) - np.interp(when - reach, time, total)
            used = (when - reach > time[0]) & (when + reach < time[-1])
            used &= distance > max(30 * path.noise, 0.3)
            if used.sum() < 10:
                continue
            low, ratio, high = np.quantile(rolled[used] / distance[used], [0.2, 0.5, 0.8])
            seconds = used.sum() * np.median(np.diff(when))
            # For a short while, fixes that wander or wheels that slip can be a fair way off.
            tolerance = 1.25 if seconds >= _LONG else 2.0
            if high < 1.3 * low and not 1 / tolerance < ratio < tolerance:
                message = f"It travels {ratio:.3g} times as far as {judge.topic}"
                message += f"{as_if_in(ratio, _SPEED_UNITS)}, over {seconds:.0f} s."
                changes = {f"{stream.section}.scale": float(ratio * stream.settings.scale)}
                fix = "Better, check the units and the wheels' radius in its driver."
                yield advise("speed_scale", "error", stream.topic, message, fix, changes)
