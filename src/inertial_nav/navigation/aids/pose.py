"""Poses from motion capture, SLAM or a localiser."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.geometry import quaternion
from inertial_nav.navigation.aids.base import Context
from inertial_nav.navigation.aids.channel import Miss
from inertial_nav.navigation.aids.creep import Creep
from inertial_nav.navigation.aids.heading_search import MapAid
from inertial_nav.navigation.aids.innovations import LEAST_SHARE
from inertial_nav.navigation.aids.orientation import attitude_errors, take_attitude, unit
from inertial_nav.navigation.aids.rows import (
    average,
    chosen,
    correlation,
    correlations,
    split,
    table,
    variances,
)
from inertial_nav.navigation.aids.twist import TWIST, VARIANCE, WIDTH, Twist
from inertial_nav.navigation.filter.kinematics import MAP_ATTITUDE, MAP_POSITION, QUATERNION
from inertial_nav.navigation.filter.state import WIDE
from inertial_nav.navigation.filter.step import Measurement, Step
from inertial_nav.navigation.filter.strapdown import TIME
from inertial_nav.samples import FIELDS, Array, Messages
from inertial_nav.settings.sensors import BodyVelocity, Pose

# Columns of a row.
_POSE, _POSITION, _ATTITUDE = slice(1, 8), slice(1, 4), slice(4, 8)
_VARIANCE, _POSITION_VARIANCE, _ATTITUDE_VARIANCE = slice(8, 14), slice(8, 11), slice(11, 14)
_PLACE, _TURN = 0, 1  # the parts of a measurement


def _between(first: Array, second: Array) -> Array:
    """The pose `second` as seen from the pose `first`."""
    back = quaternion.conjugate(first[3:7])
    offset = quaternion.rotate(back, second[:3] - first[:3])
    return np.append(offset, quaternion.multiply(back, second[3:7]))


class Poses(MapAid[Pose]):
    """Reads position and attitude. Angles are about the axes of `map`."""

    parts = 2
    fault_time = 0.1  # a localiser's steps are there to stay

    def __init__(self, name: str, context: Context, settings: Pose) -> None:
        super().__init__(name, context, settings)
        self.axes = chosen(settings.axes)
        self.axes[2:5] &= not context.settings.motion.planar
        self.places = self.bounds_velocity = bool(self.axes[:2].any())
        self.orients = bool(self.axes[5])
        self.first: Array | None = None
        self._creep = Creep()

    def frame(self, messages: Messages) -> str:
        return messages.child_frame_id

    def read(self, messages: Messages, times: Array) -> Array:
        settings = self.settings
        q, turned = unit(messages.field("orientation"))
        values = np.hstack((messages.field("position"), np.where(turned, 0.0, [np.nan] * 3)))
        stated = "pose_covariance" in FIELDS[messages.kind]
        sigma = [settings.position_sigma] * 3 + [settings.orientation_sigma] * 3
        covariance = messages.field("pose_covariance") if stated else None
        variance = variances(settings, covariance, values, sigma, self.axes)
        shared = correlations(settings, covariance, variance)
        rows = table(times, np.hstack((values[:, :3], q)), variance, shared)
        if settings.mode == "relative":
            for k in np.flatnonzero(np.isfinite(rows[:, TIME])):
                self.first = rows[k, _POSE].copy() if self.first is None else self.first
                rows[k, _POSE] = _between(self.first, rows[k, _POSE])
        return rows

    def acquire(self, step: Step, rows: Array) -> bool:
        if self.witnesses(step, "places"):
            return True
        state, row = step.state, rows[-1:]
        known = row[0, _VARIANCE] < np.inf
        take_attitude(step, self, row, row[0, _ATTITUDE], known[3:], first=True)
        motions, _, _ = step.locate(self.mount, row, self.delay)
        offset = row[0, _POSITION] - motions[0, MAP_POSITION : MAP_POSITION + 3]
        sigma = 1.0 + WIDE * np.sqrt(row[0, _POSITION_VARIANCE])
        step.shift(offset * known[:3], np.where(known[:3], sigma, 0.0))
        if known[:2].any():
            state.placed = True
            self.plan_search(step)
        return True

    def reset(self, step: Step, rows: Array, part: int, H: Array, miss: Miss) -> bool:
        if self.witnesses(step, "places"):
            return False
        row = rows[-1:]
        if part == _PLACE:
            self.reset_position(step, 0, H, miss)
        else:
            step.blame_imu(H, np.array(miss.last))
            known = row[0, _ATTITUDE_VARIANCE] < np.inf
            take_attitude(step, self, row, row[0, _ATTITUDE], known, first=False)
        return True

    def prepare(self, step: Step, rows: Array) -> None:
        super().prepare(step, rows)
        east, north, up = rows[-1, _POSITION_VARIANCE].tolist()
        self._creep.watch(step, rows[-1, _POSITION][:2].tolist(), max(east, north))
        if up < math.inf:
            step.state.height_sensed = step.end

    def measure(self, step: Step, rows: Array) -> list[Measurement]:
        motions, _, J = step.locate(self.mount, rows, self.delay)
        offsets = rows[:, _POSITION] - motions[:, MAP_POSITION : MAP_POSITION + 3]
        known = rows[-1, _ATTITUDE_VARIANCE] < np.inf
        turns = attitude_errors(rows[:, _ATTITUDE], motions[:, QUATERNION:], known)
        residual, variance = average(np.hstack((offsets, turns)), rows, _VARIANCE.start)
        H = J[MAP_POSITION : MAP_ATTITUDE + 3]
        return split(Measurement(residual, H, variance, correlation=correlation(rows, 6)), 3)

    def quietest(self, step: Step, part: int, stated: float) -> float:
        return LEAST_SHARE

    def widen(self, margin: Array, part: int, squares: Array) -> None:
        margin[3 * part : 3 * part + 3] += squares


class PoseSteps(Twist):
    """Poses in a frame that drifts: the motion from each to the next is fused as a twist.

    Their covariance describes the drift, not the step, so the configured sigmas are used, as the
    error gained in one second.
    """

    def __init__(self, name: str, context: Context, settings: Pose) -> None:
        twist = BodyVelocity(
            gate=settings.gate,
            axes=settings.axes,
            delay=settings.delay,
            delay_sigma=settings.delay_sigma,
            scale_sigma=0.0,
        )
        super().__init__(name, context, twist)
        sigma = np.repeat((settings.position_sigma, settings.orientation_sigma), 3)
        self.density = np.where(chosen(settings.axes), sigma**2, np.inf)
        self.previous: tuple[float, Array] | None = None

    def frame(self, messages: Messages) -> str:
        return messages.child_frame_id

    def read(self, messages: Messages, times: Array) -> Array:
        q, turned = unit(messages.field("orientation"))
        poses = np.hstack((messages.field("position"), q))
        rows = np.zeros((len(times), WIDTH))
        rows[:, TIME] = np.nan
        for k in np.flatnonzero(turned[:, 0] & (np.abs(poses) < 1e8).all(axis=1)):
            previous, self.previous = self.previous, (times[k], poses[k])
            if previous is not None and 1e-4 < (dt := times[k] - previous[0]) < 2.0:
                moved = _between(previous[1], poses[k])
                turn = quaternion.log(moved[3:])
                chord = quaternion.rotate(quaternion.exp(-0.5 * turn), moved[:3])
                if self.settings.axes and chord @ chord < (400.0 * dt) ** 2:
                    rows[k, TIME], rows[k, TWIST] = times[k] - 0.5 * dt, np.append(chord, turn) / dt
                    rows[k, VARIANCE] = self.density / dt
        return rows
