"""Poses from motion capture, SLAM or a localiser."""

from __future__ import annotations

import numpy as np

from inertial_nav.geometry import quaternion
from inertial_nav.navigation.aids import creep
from inertial_nav.navigation.aids.base import Context, Standing
from inertial_nav.navigation.aids.heading_search import MapAid
from inertial_nav.navigation.aids.orientation import attitude_errors, take_attitude, unit
from inertial_nav.navigation.aids.rows import average, chosen, table, variances
from inertial_nav.navigation.aids.twist import Twist
from inertial_nav.navigation.filter.kinematics import MAP_ATTITUDE, MAP_POSITION, QUATERNION
from inertial_nav.navigation.filter.state import VELOCITY
from inertial_nav.navigation.filter.step import UNKNOWN_SPEED, Measurement, Step
from inertial_nav.samples import FIELDS, Array, Messages
from inertial_nav.settings.sensors import BodyVelocity, Pose


def _between(first: Array, second: Array) -> Array:
    """The pose `second` as seen from the pose `first`."""
    back = quaternion.conjugate(first[3:7])
    offset = quaternion.rotate(back, second[:3] - first[:3])
    return np.append(offset, quaternion.multiply(back, second[3:7]))


class Poses(MapAid[Pose]):
    """Rows are `t, position, quaternion, variances(6)`. Angles are about the axes of `map`."""

    noise_range = (0.1, 100.0)

    def __init__(self, name: str, context: Context, settings: Pose) -> None:
        super().__init__(name, context, settings)
        self.axes = chosen(settings.axes)
        self.axes[2:5] &= not context.settings.motion.planar
        self.places = self.bounds_velocity = bool(self.axes[:2].any())
        self.orients = bool(self.axes[5])
        self.first: Array | None = None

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
        rows = table(times, np.hstack((values[:, :3], q)), variance)
        if settings.mode == "relative":
            for k in np.flatnonzero(np.isfinite(rows[:, 0])):
                self.first = rows[k, 1:8].copy() if self.first is None else self.first
                rows[k, 1:8] = _between(self.first, rows[k, 1:8])
        return rows

    def acquire(self, step: Step, rows: Array, last: Standing | None) -> bool:
        if self.outvoted(step, "places"):
            return last is None
        state, row = step.state, rows[-1:]
        known = row[0, 8:14] < np.inf
        take_attitude(step, self, row, row[0, 4:8], known[3:], first=last is None)
        motions, _, _ = step.locate(self.mount, row, self.delay)
        offset = row[0, 1:4] - motions[0, MAP_POSITION : MAP_POSITION + 3]
        sigma = 1.0 + 10.0 * np.sqrt(row[0, 8:11])
        step.shift(offset * known[:3], np.where(known[:3], sigma, 0.0))
        if known[:2].any():
            state.placed = True
            if not known[5]:
                self.recover(step, last)
            elif last is not None:
                step.loosen(VELOCITY, [0.3 * UNKNOWN_SPEED] * 3)
        return True

    def prepare(self, step: Step, rows: Array) -> None:
        super().prepare(step, rows)
        creep.watch(self, step, rows[-1, 8:10], lambda: rows[-1, 1:4])

    def measure(self, step: Step, rows: Array, noise: float) -> list[Measurement]:
        motions, _, J = step.locate(self.mount, rows, self.delay)
        offsets = rows[:, 1:4] - motions[:, MAP_POSITION : MAP_POSITION + 3]
        turns = attitude_errors(rows[:, 4:8], motions[:, QUATERNION:], rows[-1, 11:14] < np.inf)
        residual, variance = average(np.hstack((offsets, turns)), rows[:, 8:14] * noise)
        return [Measurement(residual, J[MAP_POSITION : MAP_ATTITUDE + 3], variance)]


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
        rows = np.full((len(times), 13), np.nan)
        for k in np.flatnonzero(turned[:, 0] & (np.abs(poses) < 1e8).all(axis=1)):
            previous, self.previous = self.previous, (times[k], poses[k])
            if previous is not None and 1e-4 < (dt := times[k] - previous[0]) < 2.0:
                moved = _between(previous[1], poses[k])
                turn = quaternion.log(moved[3:])
                chord = quaternion.rotate(quaternion.exp(-0.5 * turn), moved[:3])
                if self.settings.axes and chord @ chord < (400.0 * dt) ** 2:
                    twist = np.append(chord, turn) / dt
                    rows[k] = (times[k] - 0.5 * dt, *twist, *(self.density / dt))
        return rows
