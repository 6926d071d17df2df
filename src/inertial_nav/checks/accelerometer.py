"""The accelerometer's size against gravity's."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inertial_nav.checks import axes
from inertial_nav.checks.advice import Advice, advise, spelt
from inertial_nav.checks.scales import as_if_in
from inertial_nav.checks.scene import Scene
from inertial_nav.samples import Array

_UNITS = {"ft/s²": 3.281, "cm/s²": 100.0, "mg": 101.97, "mm/s²": 1000.0}
_LARGEST_OFFSET = 0.3  # g: no chip's zero is further off
_HARDEST = 30.0  # g: no motion keeps up more
_LEAST_SECONDS = 3.0
_CALIBRATE = "`inertial-nav calibrate accel` tells offset from scale, on each axis."


def check(scene: Scene) -> Iterator[Advice]:
    """At rest it must read g. In motion only a gross error shows."""
    if not scene.has_weight:
        return
    motion, gravity = scene.motion, scene.evidence.gravity
    # A steady turn is no rest: it adds a force of its own.
    resting = [s for s in scene.resting if np.linalg.norm(motion.gyro[s].mean(axis=0)) < 0.1]
    if resting:
        rests = np.array([motion.force[span].mean(axis=0) for span in resting]) / gravity
        seconds = sum(span.stop - span.start for span in resting) * motion.period
        ratio, state = float(np.median(np.linalg.norm(rests, axis=1))), "rest"
    else:
        (ratio, seconds), state = _in_motion(scene), "motion"
    expected = max(2.5 * scene.imu.settings.accelerometer_bias_sigma / gravity, 0.025)
    if abs(ratio - 1) < min(expected, _LARGEST_OFFSET) or ratio < 1e-6:
        return
    message = (
        f"In {seconds:.0f} s of {state} the accelerometer reads {ratio * gravity:.4g} m/s², where "
        f"gravity is {gravity:.2f}{as_if_in(ratio, _UNITS)}."
    )
    if abs(ratio - 1) > _LARGEST_OFFSET:
        changes = scene.evidence.remapped("accelerometer", np.eye(3) / ratio)
        yield advise("accel_scale", "error", scene.imu.topic, message, _CALIBRATE, changes)
    else:
        yield _offset_or_scale(scene, rests, message)


def _in_motion(scene: Scene) -> tuple[float, float]:
    """The reading in g if no motion explains it, and else 1; and the seconds that show it."""
    motion = scene.motion
    weight = np.linalg.norm(motion.force, axis=1) / scene.evidence.gravity
    # The mean is never less than g for long. It is more in a turn, and when shaken.
    if weight.mean() < 0.55 or np.quantile(weight, 0.3) > _HARDEST:
        return float(np.median(weight)), len(weight) * motion.period
    calm = weight[np.linalg.norm(motion.gyro, axis=1) < 0.5]
    if len(calm) * motion.period >= _LEAST_SECONDS and np.quantile(calm, 0.3) > 1.8:
        return float(np.median(calm)), len(calm) * motion.period
    return 1.0, 0.0


def _offset_or_scale(scene: Scene, rests: Array, message: str) -> Advice:
    """In one attitude they read alike. Tilted far from it, only a wrong scale still shows."""
    motion, imu, gravity = scene.motion, scene.imu, scene.evidence.gravity
    ratios = np.linalg.norm(rests, axis=1)
    worst = int(np.argmax(np.abs(ratios - 1)))
    excess, up = ratios[worst] - 1, rests[worst] / ratios[worst]
    scale = scene.evidence.remapped("accelerometer", np.eye(3) / ratios[worst])
    bias = np.round(imu.settings.accelerometer_bias + excess * gravity * up, 3)
    offset = {"imu.accelerometer_bias": bias}
    force = motion.force / gravity
    tilted = force[axes.degrees_between(force, up) > 60]
    if (seconds := len(tilted) * motion.period) < _LEAST_SECONDS:
        fix = (
            f"An offset would call for {spelt(offset)}, and a wrong scale for {spelt(scale)}. "
            f"To tell which, rest the IMU on each of its six sides: {_CALIBRATE}"
        )
        return advise("accel_scale", "warning", imu.topic, message, fix)
    for cause, mended, changes in (
        ("a scale", tilted / ratios[worst], scale),
        ("an offset", tilted - excess * up, offset),
    ):
        if abs(np.median(np.linalg.norm(mended, axis=1)) - 1) < abs(excess) / 5:
            message += f" It is {cause}, by {seconds:.0f} s in other attitudes."
            return advise("accel_scale", "warning", imu.topic, message, _CALIBRATE, changes)
    return advise("accel_scale", "warning", imu.topic, message, _CALIBRATE)
