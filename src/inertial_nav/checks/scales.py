"""Readings that are too large or too small: the accelerometer's, and the wheels'."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inertial_nav.checks import travel
from inertial_nav.checks.advice import Advice, Level, advise
from inertial_nav.checks.motion import integral
from inertial_nav.checks.scene import Scene

_ACCELEROMETER_UNITS = {"ft/s²": 3.281, "cm/s²": 100.0, "mg": 101.97, "mm/s²": 1000.0}
_SPEED_UNITS = {"km/h": 3.6, "mph": 2.237, "cm/s": 100.0, "mm/s": 1000.0}


def _unit(ratio: float, units: dict[str, float]) -> str:
    names = [name for name, size in units.items() if abs(ratio / size - 1) < 0.06]
    return f", as if in {' or '.join(names)}" if names else ""


def accelerometer(scene: Scene) -> Iterator[Advice]:
    """At rest it must read g. In motion only a gross error shows."""
    motion, gravity = scene.motion, scene.evidence.gravity
    if not scene.has_weight:
        return
    # A steady turn is no rest: it adds a force of its own.
    resting = [s for s in scene.resting if np.linalg.norm(motion.gyro[s].mean(axis=0)) < 0.1]
    if resting:
        lengths = [np.linalg.norm(motion.force[span].mean(axis=0)) for span in resting]
        state, tolerance = "At rest", 0.025
    else:
        lengths = [np.quantile(np.linalg.norm(motion.force, axis=1), 0.3)]
        state, tolerance = "Most of the time", 0.6
    ratios = np.array(lengths) / gravity
    ratio = float(np.median(ratios))
    if abs(np.log(ratio + 1e-12)) < tolerance or ratio < 1e-6:
        return
    level: Level = "warning" if 0.8 < ratio < 1.25 else "error"
    message = (
        f"{state} the accelerometer reads {ratio * gravity:.4g} m/s², where gravity is "
        f"{gravity:.2f}{_unit(ratio, _ACCELEROMETER_UNITS)}."
    )
    fix = "`inertial-nav calibrate accel` tells bias from scale, on each axis."
    one_scale = np.ptp(ratios) < 0.5 * abs(ratio - 1)
    changes = scene.evidence.remapped("accelerometer", np.eye(3) / ratio) if one_scale else {}
    yield advise("accel_scale", level, scene.imu.topic, message, fix, changes)


def wheels(scene: Scene) -> Iterator[Advice]:
    """Their speed against GNSS or a pose, and their yaw rate against the gyro."""
    for turns in scene.witnesses:
        stream, gain = turns.stream, turns.gain(scene.motion)
        if stream.type == "odometry" and gain and 0.7 < np.degrees(gain) < 1.4:
            message = f"It turns {1 / gain:.0f} times as far as the gyro: it is in deg/s."
            kept = [axis for axis in stream.settings.axes if axis != "yaw"] or ["x"]
            fix, unfused = "Better, publish rad/s.", {f"{stream.section}.axes": kept}
            yield advise("rate_units", "error", stream.topic, message, fix, unfused)
        elif stream.type == "odometry" and turns.direction(scene.motion) > 0.7:
            ratio = 1 / np.median(turns.ratios(scene.motion))
            # Wheels that skid turn further than the robot, but never less far.
            if not 0.7 < ratio < 1.8:
                message = f"It turns {ratio:.2g} times as far as the gyro."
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
            if high < 1.3 * low and not 0.8 < ratio < 1.25:
                message = f"It travels {ratio:.3g} times as far as {judge.topic}"
                message += f"{_unit(ratio, _SPEED_UNITS)}."
                changes = {f"{stream.section}.scale": float(ratio * stream.settings.scale)}
                fix = "Better, check the units and the wheels' radius in its driver."
                yield advise("speed_scale", "error", stream.topic, message, fix, changes)
