"""An odometry's twist against the pose in the same messages."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inertial_nav.checks import rotations, turns
from inertial_nav.checks.advice import Advice, advise
from inertial_nav.checks.evidence import Stream, usable
from inertial_nav.checks.motion import integral
from inertial_nav.checks.scene import Scene
from inertial_nav.samples import Array

_MOVING = 0.05  # m/s
_LEAST_SPANS = 5  # of a second each
#: The typical miss, as a share of the way travelled.
_AGREES, _DIFFERS = 0.15, 0.5


def check(scene: Scene) -> Iterator[Advice]:
    for stream in scene.evidence.of_type("odometry", "body_velocity"):
        if stream.data.kind == "Odometry" and (message := _fault(stream)):
            pose = f"{stream.section}_pose"
            changes = {
                f"{stream.section}.enabled": False,
                f"{pose}.type": "pose",
                f"{pose}.topic": stream.topic,
                f"{pose}.mode": "differential",
                f"{pose}.axes": list(stream.settings.axes),
            }
            for name in ("xyz", "rpy", "stamps", "delay"):
                if (value := getattr(stream.settings, name)) and value != "auto":
                    changes[f"{pose}.{name}"] = list(value) if isinstance(value, tuple) else value
            fix = "That fuses its pose instead. Better, publish the twist in `child_frame_id`."
            advice = advise("twist_contradicts_pose", "error", stream.topic, message, fix, changes)
            yield advice.needing("no harm")


def _fault(stream: Stream) -> str:
    values = np.hstack([stream.data.field(name) for name in ("position", "linear", "orientation")])
    rows = usable(values)
    time, (position, velocity, quaternion) = stream.time[rows], np.hsplit(values[rows], [3, 6])
    first, second = turns.spans(time, 1.0, 2.1)
    way = np.linalg.norm(position[second] - position[first], axis=1)
    moving = way > _MOVING * (time[second] - time[first])
    if moving.sum() < _LEAST_SPANS:
        return ""
    first, second, way = first[moving], second[moving], way[moving]
    extent = f"{way.sum():.3g} m in {np.sum(time[second] - time[first]):.0f} s"

    def miss(velocity_in_world: Array) -> float:
        """That of the worst spans but a few: at some headings, the two frames are alike."""
        error = integral(time, velocity_in_world) - position
        return float(np.quantile(np.linalg.norm(error[second] - error[first], axis=1) / way, 0.8))

    if not velocity.any():
        return f"Its twist is all zeros, while its pose travels {extent}."
    turned = np.einsum("nij,nj->ni", rotations.matrices(quaternion), velocity)
    if miss(velocity) < _AGREES and miss(turned) > _DIFFERS:
        return (
            "Its velocity is in the world's frame, not in its own: only then does it follow its "
            f"pose, over {extent}."
        )
    return ""
