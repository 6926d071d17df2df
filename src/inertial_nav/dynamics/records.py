"""What simulators, estimators and controllers tell one another about a body."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from inertial_nav.samples import Array
from inertial_nav.settings.schema import ZERO, Vector3


@dataclass(frozen=True)
class State:
    """The base frame at one instant, as in an `Odometry` message: true, estimated or wanted."""

    stamp_ns: int
    position: Array  #: in `map`
    quaternion: Array  #: q_map_base
    body_velocity: Array  #: in the base frame
    angular_velocity: Array  #: in the base frame
    ready: bool = True  #: false for an estimate that is not yet placed in `map`
    pose_covariance: Array | None = None  #: 6×6, of an estimate that has one
    twist_covariance: Array | None = None
    integrity: str = "good"  #: as in `Estimate`


@dataclass(frozen=True)
class Joints:
    """Joint angles or travels and their rates, as in a `JointState` message."""

    stamp_ns: int
    names: tuple[str, ...]
    position: Array
    velocity: Array


@dataclass(frozen=True)
class Shape:
    """One marker. A cylinder's axis is its z; a `line` joins `points` and is `size[0]` wide."""

    kind: Literal["box", "cylinder", "sphere", "line"]
    frame: str
    size: Vector3
    position: Vector3 = ZERO
    quaternion: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)
    colour: tuple[float, float, float, float] = (0.6, 0.6, 0.65, 1.0)  #: red, green, blue, alpha
    points: tuple[Vector3, ...] = ()


#: The frame of shapes that ride on the true body, whose pose in `map` is the simulator's truth.
TRUE_BASE = "ground_truth"
