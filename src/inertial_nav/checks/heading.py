"""A receiver's heading against the gyro. Drivers differ in which way they count it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inertial_nav.checks import rotations, turns
from inertial_nav.checks.advice import Advice, advise
from inertial_nav.checks.scene import Scene
from inertial_nav.settings.sensors import Heading

_TURNING = 0.1  # rad/s
_LEAST_SPANS = 4  # of a second each


def check(scene: Scene) -> Iterator[Advice]:
    if (up := scene.motion.up) is None:
        return
    for stream in scene.evidence.aids:
        if not isinstance(stream.settings, Heading):
            continue
        time, quaternion = stream.finite("orientation")
        first, second = turns.spans(time, 1.0, 2.1)
        if len(first) < _LEAST_SPANS:
            continue
        start, stop = time[first], time[second]
        yaw = rotations.between(quaternion[first], quaternion[second])[:, 2]
        rows = (np.abs(yaw) > _TURNING * (stop - start)) & scene.motion.covers(start, stop)
        seen = turns.Turns(stream, start[rows], stop[rows], np.outer(yaw[rows], up), up)
        if rows.sum() >= _LEAST_SPANS and seen.misfit(-seen.measured(scene.motion)) < 0.3:
            world = "enu" if stream.settings.world_of(stream.raw.kind) == "ned" else "ned"
            message = f"The heading turns against the gyro {seen.extent}: it counts the other way."
            fix = "Then see that it is right when the robot faces north."
            changes = {f"{stream.section}.world": world}
            yield advise("sensor_direction", "error", stream.topic, message, fix, changes)
