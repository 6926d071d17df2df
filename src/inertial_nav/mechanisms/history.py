"""A mechanism's run as arrays, and its filter run again on the logged messages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inertial_nav.dynamics.records import Joints
from inertial_nav.geometry.series import interpolate
from inertial_nav.mechanisms.estimator import MechanismEstimator
from inertial_nav.mechanisms.wiring import wiring
from inertial_nav.samples import SECOND, Array, Messages, same_topic
from inertial_nav.settings.root import Settings
from inertial_nav.simulation.log import Log


class Series(NamedTuple):
    """Rows of values, with their times from the start of the scenario."""

    seconds: Array
    values: Array

    @classmethod
    def of(cls, joints: Sequence[Joints], start_ns: int) -> Series:
        """Positions, then rates."""
        seconds = np.array([each.stamp_ns - start_ns for each in joints]) / SECOND
        return cls(seconds, np.array([[*each.position, *each.velocity] for each in joints]))

    def at(self, seconds: Array) -> Array:
        """The values at other times."""
        return interpolate(seconds, self.seconds, self.values)


class Filtering(NamedTuple):
    """A filter's whole state and covariance after each step."""

    seconds: Array
    x: Array
    P: Array

    @property
    def sigma(self) -> Array:
        return np.sqrt(np.maximum(np.diagonal(self.P, axis1=1, axis2=2), 0.0))


def refilter(settings: Settings, log: Log) -> Filtering:
    """What the filter of `settings` makes of the log's messages."""
    estimator = MechanismEstimator(settings)
    rows = [
        ((stamp_ns - log.start_ns) / SECOND, estimator.filter.kalman.x, estimator.filter.kalman.P)
        for stamp_ns in estimator.steps(log.messages)
    ]
    return Filtering(*(np.array([row[column] for row in rows]) for column in range(3)))


def readings(settings: Settings, log: Log, sensor: str) -> Series:
    """What one sensor read."""
    wire = wiring(settings)[sensor]
    blocks = [
        m for m in log.messages if isinstance(m, Messages) and same_topic(m.topic, wire.topic)
    ]
    stamps = np.concatenate([np.empty(0, np.int64), *(block.stamp_ns for block in blocks)])
    values = [np.empty((0, len(wire.columns))), *(m.values[:, wire.columns] for m in blocks)]
    return Series((stamps - log.start_ns) / SECOND, np.concatenate(values))
