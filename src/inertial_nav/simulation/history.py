"""A vehicle's run as arrays on the scenario's clock: where it was, and where it was meant to be."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from inertial_nav.control.routes import Route
from inertial_nav.dynamics.records import State
from inertial_nav.errors import InputError
from inertial_nav.geometry.series import interpolate
from inertial_nav.navigation.outputs.results import Track
from inertial_nav.results.metrics import Errors, Poses, compare
from inertial_nav.samples import SECOND, Array
from inertial_nav.settings.root import Settings
from inertial_nav.settings.vehicles import Holonomic, Hovercraft, Multirotor, Satellite
from inertial_nav.simulation.log import Log


@dataclass(frozen=True)
class History:
    """States at rising times. Velocity is in `map`, and rate in the base frame."""

    seconds: Array
    position: Array
    rotation: Rotation
    velocity: Array
    rate: Array

    @classmethod
    def of(cls, states: Sequence[State], start_ns: int) -> History:
        stamps, rows = np.unique([state.stamp_ns for state in states], return_index=True)
        kept = [states[row] for row in rows]
        rotation = Rotation.from_quat([state.quaternion for state in kept])
        return cls(
            (stamps - start_ns) / SECOND,
            np.array([state.position for state in kept]),
            rotation,
            rotation.apply([state.body_velocity for state in kept]),
            np.array([state.angular_velocity for state in kept]),
        )

    def at(self, seconds: Array) -> History:
        """The history at other times, held constant beyond its ends."""
        inside = np.clip(seconds, self.seconds[0], self.seconds[-1])
        return History(
            seconds,
            interpolate(inside, self.seconds, self.position),
            Slerp(self.seconds, self.rotation)(inside),
            interpolate(inside, self.seconds, self.velocity),
            interpolate(inside, self.seconds, self.rate),
        )


def wanted(settings: Settings, log: Log, route: Route, seconds: Array) -> History | None:
    """The reference at `seconds`, or None if the controller never gave one.

    A route on the scenario's clock is taken from its formula, and not from the controller's word.
    """
    states = [command.reference for command in log.commands if command.reference is not None]
    if len({state.stamp_ns for state in states}) < 2:
        return None
    told = History.of(states, log.start_ns).at(seconds)
    if not route.clocked:
        return told
    jets, rotation = np.array([route.at(t)[:2] for t in seconds]), told.rotation
    match settings.vehicle:
        case Multirotor(fully_actuated=True) | Hovercraft() | Holonomic() | Satellite():
            rotation = Rotation.from_rotvec(jets[:, 0, 3:])
    return History(seconds, jets[:, 0, :3], rotation, jets[:, 1, :3], told.rate)


def estimation_errors(settings: Settings, log: Log) -> Errors | None:
    """The estimate less the truth. A satellite's estimator knows nothing of its position."""
    truth = Poses(
        np.array([state.stamp_ns for state in log.truth], np.int64),
        None
        if isinstance(settings.vehicle, Satellite)
        else np.array([state.position for state in log.truth]),
        np.array([state.quaternion for state in log.truth]),
    )
    try:
        return compare(Track.join(log.tracks), truth)
    except InputError:  # they have no time in common
        return None
