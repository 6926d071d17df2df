"""The attitude that an IMU's own fusion, or a star tracker, reports."""

from __future__ import annotations

from typing import Any

import numpy as np

from inertial_nav.geometry import quaternion
from inertial_nav.navigation.aids.base import Context, SensorAid
from inertial_nav.navigation.aids.channel import Miss
from inertial_nav.navigation.aids.rows import (
    AXES,
    average,
    chosen,
    correlation,
    correlations,
    table,
    variances,
)
from inertial_nav.navigation.filter.hypotheses import heading_between
from inertial_nav.navigation.filter.kinematics import MAP_ATTITUDE, MAP_POSITION, QUATERNION
from inertial_nav.navigation.filter.layout import Layout, Source
from inertial_nav.navigation.filter.state import ATTITUDE, POSITION
from inertial_nav.navigation.filter.step import LINEAR, Measurement, Step, Turn
from inertial_nav.samples import Array, Messages
from inertial_nav.settings.sensors import Orientation

ATTITUDE_READ, VARIANCE = slice(1, 5), slice(5, 8)  #: columns of a row

_YAW_WALK = 0.007  # rad/√s, of an offset that is not absolute
_STEADIEST = -Source().most  # a yaw that is a compass: that level may fall as far as it may rise


def unit(quaternions: Array) -> tuple[Array, Any]:
    """Normalised quaternions, the identity standing for unusable ones; and a mask of the rest."""
    tame = np.where(np.abs(quaternions) < 1e100, quaternions, np.nan)
    length = np.sqrt(np.square(tame).sum(axis=1, keepdims=True))
    usable = length > 1e-6
    return np.where(usable, tame / np.where(usable, length, 1.0), (0.0, 0.0, 0.0, 1.0)), usable


def attitude_errors(measured: Array, predicted: Array, known: Any) -> Array:
    """The rotations about the axes of `map` that take each predicted attitude to the measured one.

    Where the heading is not `known`, it may be wrong by any amount, and is taken out first.
    """
    errors = np.empty((len(measured), 3))
    for k, (q, q_predicted) in enumerate(zip(measured, predicted, strict=True)):
        if not known[2]:
            q = quaternion.multiply(quaternion.about_vertical(heading_between(q_predicted, q)), q)
        errors[k] = quaternion.log(quaternion.multiply(q, quaternion.conjugate(q_predicted)))
    return errors


def take_attitude(
    step: Step, aid: SensorAid[Any], row: Array, q: Array, known: Any, first: bool
) -> None:
    """Turn the filter to the attitude `q`, measured at `row`, about the `known` axes."""
    state = step.state
    motions, _, _ = step.locate(aid.mount, row, aid.delay)
    lever = motions[0, MAP_POSITION : MAP_POSITION + 3] - state.x[POSITION : POSITION + 3]
    if known[2]:
        angle = heading_between(q, motions[0, QUATERNION:])
        step.turn(Turn(angle, 1.0, lever, state.placed and not state.oriented))
        state.oriented = state.heading_settled = True
        motions, _, _ = step.locate(aid.mount, row, aid.delay)
    if known[:2].all():
        tilt = attitude_errors(q[None], motions[:, QUATERNION:], known)[0]
        if not first or tilt @ tilt > LINEAR**2:
            step.rotate(tilt, lever)
            step.inflate(ATTITUDE, (LINEAR, LINEAR))


class Attitudes(SensorAid[Orientation]):
    """Unless its yaw is absolute, the offset drifts, by as much as it is seen to."""

    def __init__(self, name: str, context: Context, settings: Orientation) -> None:
        super().__init__(name, context, settings)
        self.orients = settings.absolute_yaw and "yaw" in settings.axes

    def allocate(self, layout: Layout) -> None:
        super().allocate(layout)
        if self.settings.absolute_yaw:
            self.offset = layout.add(0.0)
        else:
            self.offset = layout.add(
                0.0,
                walk=_YAW_WALK,
                source=layout.add_source(sigma=-0.5 * _STEADIEST, least=_STEADIEST),
            )
            layout.yaw_offsets.append(self.offset)

    def read(self, messages: Messages, times: Array) -> Array:
        q, usable = unit(messages.field("orientation"))
        covariance = messages.field("orientation_covariance")
        variance = variances(
            self.settings,
            covariance,
            np.where(usable, 0.0, [np.nan] * 3),
            self.settings.orientation_sigma,
            chosen(self.settings.axes, AXES[3:]),
        )
        return table(times, q, variance, correlations(self.settings, covariance, variance))

    def acquire(self, step: Step, rows: Array) -> bool:
        self._take(step, rows[-1:], first=True)
        return True

    def reset(self, step: Step, rows: Array, part: int, H: Array, miss: Miss) -> bool:
        return self._take(step, rows[-1:], first=False)

    def _take(self, step: Step, row: Array, first: bool) -> bool:
        absolute = self.settings.absolute_yaw
        if not self.witnesses(step, "orients"):
            known = (row[0, VARIANCE] < np.inf) & (True, True, absolute)
            take_attitude(step, self, row, row[0, ATTITUDE_READ], known, first)
        elif absolute:
            return False
        if not absolute:
            self.take_offset(step, row)
        return True

    def take_offset(self, step: Step, row: Array) -> None:
        """Put all disagreement about the heading down to the sensor's offset."""
        motions, _, _ = step.locate(self.mount, row, self.delay)
        step.state.x[self.offset] = heading_between(row[0, ATTITUDE_READ], motions[0, QUATERNION:])
        step.inflate(self.offset, 1.0)

    def measure(self, step: Step, rows: Array) -> list[Measurement]:
        motions, _, J = step.locate(self.mount, rows, self.delay)
        back = quaternion.about_vertical(-step.state.x[self.offset])
        measured = np.array([quaternion.multiply(back, q) for q in rows[:, ATTITUDE_READ]])
        errors = attitude_errors(measured, motions[:, QUATERNION:], rows[-1, VARIANCE] < np.inf)
        residual, variance = average(errors, rows, VARIANCE.start)
        H = J[MAP_ATTITUDE : MAP_ATTITUDE + 3]
        H[2, self.offset] = 1.0
        return [Measurement(residual, H, variance, correlation=correlation(rows, 3))]
