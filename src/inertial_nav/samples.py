"""Sensor messages as plain arrays: what recordings, nodes and the simulator hand the estimator.

A `Messages` block holds the numbers exactly as they were sent. Units, stamps and covariances are
interpreted later, in one place, by `navigation`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Stamps: TypeAlias = NDArray[np.int64]

SECOND = 1_000_000_000
STANDARD_GRAVITY = 9.80665

_POSE = {"position": 3, "orientation": 4}
_TWIST = {"linear": 3, "angular": 3, "twist_covariance": 36}

#: The numeric fields of each kind of message, with their widths, in the order of the definition.
FIELDS: dict[str, dict[str, int]] = {
    "Imu": {
        "orientation": 4,
        "orientation_covariance": 9,
        "angular_velocity": 3,
        "angular_velocity_covariance": 9,
        "linear_acceleration": 3,
        "linear_acceleration_covariance": 9,
    },
    "MagneticField": {"magnetic_field": 3, "magnetic_field_covariance": 9},
    "Odometry": {**_POSE, "pose_covariance": 36, **_TWIST},
    "TwistWithCovarianceStamped": _TWIST,
    "TwistStamped": _TWIST,  # it sends no covariance, which therefore reads zero: unknown
    "NavSatFix": {
        "status": 1,
        "service": 1,
        "geodetic": 3,  # latitude and longitude in degrees, altitude in metres
        "position_covariance": 9,
        "position_covariance_type": 1,
    },
    "PoseStamped": _POSE,
    "PoseWithCovarianceStamped": {**_POSE, "pose_covariance": 36},
    "QuaternionStamped": {"orientation": 4, "orientation_covariance": 9},  # which is not sent
    "FluidPressure": {"fluid_pressure": 1, "variance": 1},
    "AccelWithCovarianceStamped": {"linear": 3, "angular": 3, "accel_covariance": 36},
    "WrenchStamped": {"force": 3, "torque": 3},
}


def _columns(fields: dict[str, int]) -> dict[str, slice]:
    ends = np.cumsum(list(fields.values())).tolist()
    return {name: slice(end - fields[name], end) for name, end in zip(fields, ends, strict=True)}


COLUMNS = {kind: _columns(fields) for kind, fields in FIELDS.items()}
WIDTH = {kind: sum(fields.values()) for kind, fields in FIELDS.items()}


@dataclass(frozen=True)
class Messages:
    """Consecutive messages of one topic and one frame, in the order of their arrival.

    `arrival_ns` never falls. It orders messages across topics: one is known to the estimator when
    it arrived strictly before the IMU message at hand.
    """

    topic: str
    kind: str  #: a key of `FIELDS`
    stamp_ns: Stamps  #: (n,) header stamps
    arrival_ns: Stamps  #: (n,)
    values: Array  #: (n, WIDTH[kind])
    frame_id: str = ""
    child_frame_id: str = ""

    @classmethod
    def of(
        cls,
        topic: str,
        kind: str,
        stamp_ns: ArrayLike,
        arrival_ns: ArrayLike | None = None,
        frame_id: str = "",
        child_frame_id: str = "",
        **fields: ArrayLike,
    ) -> Messages:
        """A block from named fields, which broadcast. Those left out are zero."""
        stamps = np.atleast_1d(np.asarray(stamp_ns, np.int64))
        arrivals = stamps if arrival_ns is None else np.atleast_1d(np.asarray(arrival_ns, np.int64))
        values = np.zeros((len(stamps), WIDTH[kind]))
        for name, value in fields.items():
            single = FIELDS[kind][name] == 1
            values[:, COLUMNS[kind][name]] = np.reshape(value, (-1, 1)) if single else value
        return cls(topic, kind, stamps, arrivals, values, frame_id, child_frame_id)

    @staticmethod
    def join(blocks: Sequence[Messages]) -> Messages:
        """Blocks of one topic as one, in the frames of the last."""
        return replace(
            blocks[-1],
            stamp_ns=np.concatenate([block.stamp_ns for block in blocks]),
            arrival_ns=np.concatenate([block.arrival_ns for block in blocks]),
            values=np.concatenate([block.values for block in blocks]),
        )

    def __len__(self) -> int:
        return len(self.stamp_ns)

    def field(self, name: str) -> Array:
        """A view of one field, of shape (n, its width)."""
        return self.values[:, COLUMNS[self.kind][name]]

    def take(self, rows: slice | NDArray[Any]) -> Messages:
        """The messages at `rows`: a slice, a mask or indices."""
        return Messages(
            self.topic,
            self.kind,
            self.stamp_ns[rows],
            self.arrival_ns[rows],
            self.values[rows],
            self.frame_id,
            self.child_frame_id,
        )


@dataclass(frozen=True)
class StaticTransform:
    """One link of `/tf_static`: the pose of `child` in `parent`."""

    parent: str
    child: str
    translation: Array
    quaternion: Array
    arrival_ns: int = 0


#: All that arrived in one span of time, in any order of topics. Spans follow one another.
Batch: TypeAlias = Sequence[Messages | StaticTransform]


def same_topic(first: str, second: str) -> bool:
    """Whether two names are the same topic outside any namespace: `/imu` is `imu`."""
    return first.lstrip("/") == second.lstrip("/")
