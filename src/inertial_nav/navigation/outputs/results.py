"""What the estimator reports."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from inertial_nav.samples import Array, Stamps

UNPLACED = 1e6  #: m², the position's variance until a sensor that is to place the robot has done so

Integrity: TypeAlias = Literal["good", "degraded", "lost"]
#: The names of the levels 0, 1 and 2 in a track's `integrity`.
INTEGRITY: tuple[Integrity, ...] = ("good", "degraded", "lost")

#: The columns of `Track.values`. Velocity is in `map`; biases are in the base frame's axes.
TRACK_COLUMNS = (
    *("x", "y", "z", "qx", "qy", "qz", "qw", "vx", "vy", "vz"),
    *("gyro_bias_x", "gyro_bias_y", "gyro_bias_z", "accel_bias_x", "accel_bias_y", "accel_bias_z"),
    *("sigma_x", "sigma_y", "sigma_z", "sigma_roll", "sigma_pitch", "sigma_yaw"),
    "integrity",
)


def _columns(first: str, count: int) -> slice:
    return slice(TRACK_COLUMNS.index(first), TRACK_COLUMNS.index(first) + count)


POSITIONS, QUATERNIONS, VELOCITIES = _columns("x", 3), _columns("qx", 4), _columns("vx", 3)


@dataclass(frozen=True)
class Track:
    """The base frame in `map`, one row for each IMU sample. Angle sigmas are about `map`'s axes."""

    stamp_ns: Stamps
    values: Array

    @classmethod
    def join(cls, tracks: Sequence[Track]) -> Track:
        """The rows of `tracks`, one after another."""
        if len(tracks) == 1:
            return tracks[0]
        if not tracks:
            return cls(np.empty(0, np.int64), np.empty((0, len(TRACK_COLUMNS))))
        return cls(
            np.concatenate([track.stamp_ns for track in tracks]),
            np.concatenate([track.values for track in tracks]),
        )

    def __len__(self) -> int:
        return len(self.stamp_ns)

    @property
    def position(self) -> Array:
        return self.values[:, POSITIONS]

    @property
    def quaternion(self) -> Array:
        return self.values[:, QUATERNIONS]

    @property
    def velocity(self) -> Array:
        return self.values[:, VELOCITIES]

    @property
    def gyro_bias(self) -> Array:
        return self.values[:, _columns("gyro_bias_x", 3)]

    @property
    def accel_bias(self) -> Array:
        return self.values[:, _columns("accel_bias_x", 3)]

    @property
    def sigma(self) -> Array:
        return self.values[:, _columns("sigma_x", 6)]

    @property
    def integrity(self) -> Array:
        """0 for `good`, 1 for `degraded` and 2 for `lost`."""
        return self.values[:, TRACK_COLUMNS.index("integrity")]


@dataclass(frozen=True)
class Estimate:
    """The base frame at one instant."""

    stamp_ns: int
    position: Array  #: in `map`
    quaternion: Array  #: q_map_base
    body_velocity: Array  #: in the base frame, as in `Odometry.twist`
    angular_velocity: Array  #: in the base frame, less the bias
    specific_force: Array  #: in the base frame's axes, less the bias
    pose_covariance: Array  #: 6×6: position, then rotation, along the axes of `map`
    twist_covariance: Array  #: 6×6, in the base frame
    odom_position: Array  #: in `odom`
    odom_quaternion: Array  #: q_odom_base
    odom_covariance: Array  #: 6×6, along the axes of `odom`
    map_odom_position: Array
    map_odom_quaternion: Array
    #: False while a configured pose or GNSS sensor has yet to place the robot in `map`. The
    #: position variances in `pose_covariance` are then 1e6 m² or more.
    ready: bool
    #: What the filter's checks of itself say. `degraded`: a sensor disagrees or is missed, and the
    #: covariance allows for it. `lost`: the pose is not to be steered by.
    integrity: Integrity = "good"


@dataclass(frozen=True)
class Health:
    """How one sensor or constraint has fared. Counts are of messages, or else of updates."""

    topic: str  #: empty for a constraint
    fused: int = 0
    rejected: int = 0  #: by the gate
    dropped: int = 0  #: unusable, or too late
    mean_nis: float | None = None  #: per degree of freedom, of what was fused: near 1 when honest
    test_ratio: float | None = None  #: the last NIS over its gate: above 1 is rejected
    last_fused_ns: int | None = None
    stale: bool = False  #: silent for far longer than its usual period, or never heard


@dataclass(frozen=True)
class Innovations:
    """One aid's updates, in order of time."""

    stamp_ns: Stamps
    nis: Array  #: per degree of freedom
    fused: Array  #: 1 or 0
