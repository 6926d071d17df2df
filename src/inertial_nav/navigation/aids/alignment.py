"""Coarse alignment on the move: the attitude from a few seconds of fixes, with no linearisation.

A filter whose attitude is far off cannot mend it, and puts its misses down to biases. But in a
frame that the gyro holds still, the IMU's force integrates twice to a path β, and

    fix + ½ g t² = p₀ + v₀ t + R β.

With the straight line taken out of both sides, finding the rotation R is Wahba's problem.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from inertial_nav.geometry import quaternion, so3
from inertial_nav.navigation.filter.imu_signal import LACKING
from inertial_nav.navigation.filter.state import Memory, Motion
from inertial_nav.navigation.filter.step import LINEAR, OUTAGE, Step
from inertial_nav.navigation.filter.strapdown import (
    AT_POSITION,
    AT_QUATERNION,
    AT_VELOCITY,
    NO_FORCE,
    NO_RATE,
    TIME,
    trace_of,
)
from inertial_nav.samples import Array

_FEWEST = 5  # fixes: three determine the line and the rotation, and the rest test them
_UNTURNED = np.array((0.0, 0.0, 0.0, 1.0))


class Fix(NamedTuple):
    time: float
    position: list[float]
    variance: float  #: of a level axis


class _Window(NamedTuple):
    imu: tuple[Array, ...] = ()  #: the rows of each epoch
    fixes: tuple[Fix, ...] = ()


class Alignment:
    """A check of the filter's attitude, which has the filter start afresh if it fails."""

    def __init__(self, gate: float) -> None:
        """`gate` is the chi-square bound for three axes."""
        self._gate = gate
        self._window: Memory[_Window | None] = Memory(None)

    def hear(self, step: Step, fix: Fix, suspect: bool) -> None:
        """Add a fix to the check that is under way. If there is none, a `suspect` one begins it."""
        if window := self._window[step.state] or (_Window() if suspect else None):
            self._window[step.state] = _Window(window.imu, (*window.fixes, fix))

    def follow(self, step: Step) -> None:
        """End an epoch, and the check if it has lasted long enough. That sets `state.restart`."""
        state = step.state
        if (window := self._window[state]) is None:
            return
        window = self._window[state] = _Window((*window.imu, step.imu), window.fixes)
        lasted = step.end - window.fixes[0].time
        # For longer, or with samples lacking, the gyro does not hold a frame still.
        spoilt = lasted > 2.0 * OUTAGE or int(step.signal[LACKING]) & (NO_RATE | NO_FORCE)
        if spoilt or (lasted > OUTAGE and len(window.fixes) >= _FEWEST):
            state.restart = None if spoilt else self._check(step, window)
            self._window[state], state.unchecked_tilt = None, 0.0

    def _check(self, step: Step, window: _Window) -> Motion | None:
        """The motion at the window's end, if the filter should start afresh from that."""
        state = step.state
        times, positions, variances = map(np.array, zip(*window.fixes, strict=True))
        imu = np.vstack([*(rows[:-1] for rows in window.imu), step.imu[-1:]])
        trace = trace_of(step.layout.initial, _UNTURNED, imu, 0.0)
        path, t = trace[:, AT_POSITION : AT_POSITION + 3], times - step.end
        felt = np.column_stack([np.interp(times, trace[:, TIME], axis) for axis in path.T])
        seen = positions + np.outer(0.5 * state.gravity * t**2, (0.0, 0.0, 1.0))
        line = np.column_stack((np.ones(len(t)), t))
        fit = np.linalg.pinv(line)
        felt_bend, seen_bend = felt - line @ (fit @ felt), seen - line @ (fit @ seen)

        def misfit(R: Array) -> float:
            return float(np.square(seen_bend - felt_bend @ R.T).sum())

        profile = seen_bend.T @ felt_bend
        turned = quaternion.to_matrix(trace[-1, AT_QUATERNION : AT_QUATERNION + 4])
        best, own = so3.project(profile), quaternion.to_matrix(state.q) @ turned.T
        if step.has_rivals or not state.oriented:  # then only its tilt is on trial
            own = _best_heading(profile @ own.T) @ own
        # The biases and the delay of fixes are left out, so a smaller angle may be their doing.
        far = (0.5 * LINEAR) ** 2 * np.square(felt_bend).sum()
        wrong = misfit(own) - misfit(best) > max(far, self._gate * float(variances.mean()))
        if not (misfit(best) < far and (wrong or state.unchecked_tilt)):
            return None
        position, velocity = fit @ (seen - felt @ best.T)
        return Motion(
            position + best @ path[-1],
            velocity + best @ trace[-1, AT_VELOCITY : AT_VELOCITY + 3],
            quaternion.from_matrix(best @ turned),
            bool(wrong and not state.unchecked_tilt),
        )


def _best_heading(profile: Array) -> Array:
    """The solution of Wahba's problem among turns about the vertical."""
    angle = math.atan2(profile[1, 0] - profile[0, 1], profile[0, 0] + profile[1, 1])
    return quaternion.to_matrix(quaternion.about_vertical(angle))
