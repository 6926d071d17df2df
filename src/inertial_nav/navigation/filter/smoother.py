"""The best estimate from a whole run: a Rauch-Tung-Striebel pass back along its `history`."""

from __future__ import annotations

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry.quaternion import about_vertical, conjugate, exp, log, multiply
from inertial_nav.navigation.filter.history import Link, Mark, Prediction, linked
from inertial_nav.navigation.filter.hypotheses import heading_between
from inertial_nav.navigation.filter.state import (
    ATTITUDE,
    CORE,
    POSITION,
    State,
    corrected,
    difference,
)
from inertial_nav.navigation.filter.step import Step
from inertial_nav.navigation.filter.strapdown import (
    AT_POSITION,
    AT_QUATERNION,
    TIME,
    is_reported,
    trace_of,
)
from inertial_nav.navigation.outputs.results import POSITIONS, QUATERNIONS, VELOCITIES
from inertial_nav.navigation.outputs.track import TRACK_WIDTH, fill_rows, turned
from inertial_nav.samples import Array

_POSE = [*range(POSITION, POSITION + 3), *range(ATTITUDE, ATTITUDE + 3)]


def marked(state: State, link: Link | None = None) -> Mark:
    return Mark(state.x, state.q, state.P.diagonal()[_POSE], link)


def link(before: State, step: Step, imu: Array) -> Link:
    """Call this once the aids have prepared `step`, and before any has been fused."""
    state, previous = step.state, before.history
    earlier, predicted = step.believed(before.P), step.believed(state.P)
    cross = earlier * np.exp(-step.decay * step.span)[:, None]
    cross[: len(step.F)] += step.F @ earlier[:CORE]
    if step.rotation is not None:
        cross = step.rotation @ cross
    scale = 1.0 / np.sqrt(np.abs(predicted.diagonal()) + 1e-30)
    correlation = predicted * scale * scale[:, None]
    correlation.flat[:: len(scale) + 1] = 1.0 + 1e-11
    gain = np.linalg.solve(correlation, cross * scale[:, None]).T * scale

    was_turned = previous.link is not None and previous.link.turned
    redefined, afresh = "", before.turn.afresh if before.turn else not before.oriented
    if step.trace is not step.predicted and not before.placed:
        redefined = "pose"
    elif step.rotation is not None and (not was_turned or afresh):
        redefined = "heading"
    gain = gain[: len(previous.x)].astype(np.float32)
    prediction = Prediction(imu, before.gravity, state.x, state.q, gain, redefined)
    return linked(previous, prediction, was_turned or step.rotation is not None)


@kernel
def _bend(trace: Array, x: Array, q: Array) -> None:
    """Spread evenly along a trace the little by which it misses the state at its end."""
    missed = x[POSITION : POSITION + 6] - trace[-1, AT_POSITION : AT_POSITION + 6]
    turn = log(multiply(q, conjugate(trace[-1, AT_QUATERNION : AT_QUATERNION + 4])))
    for k in range(1, len(trace)):
        share = (trace[k, TIME] - trace[0, TIME]) / (trace[-1, TIME] - trace[0, TIME])
        bent = multiply(exp(turn * share), trace[k, AT_QUATERNION : AT_QUATERNION + 4])
        for i in range(6):
            trace[k, AT_POSITION + i] += share * missed[i]
        for i in range(4):
            trace[k, AT_QUATERNION + i] = bent[i]


def smooth(mark: Mark, base: Array, times: Array, track: Array) -> int:
    """Write a time and a track row for every real IMU sample after the history's first mark.

    They fill `times` and `track` from the end, and the number of rows left over is returned. The
    sigmas are the filter's, which bound the smoother's from above.
    """
    x, q = mark.x, mark.q
    heading, track_heading, shift = 0.0, 0.0, np.zeros(3)
    left = len(times)
    while mark.link is not None:
        step, earlier = mark.link.prediction, mark.link.earlier()
        error = step.gain @ difference(x[: len(step.x)], q, step.x, step.q)
        earlier_x, earlier_q = corrected(earlier.x, earlier.q, error)
        trace = trace_of(earlier_x, earlier_q, step.imu, step.gravity)
        if step.redefined:  # carry all that came before into the new frame
            reached = trace[-1, AT_QUATERNION : AT_QUATERNION + 4]
            angle = heading_between(q, reached)
            # The gain is linear, so it loses some of a large tilt. The gyro loses none.
            tilt = multiply(about_vertical(-angle), multiply(q, conjugate(reached)))
            earlier_q = multiply(tilt, earlier_q)
            trace = trace_of(earlier_x, earlier_q, step.imu, step.gravity)
            end, heading = trace[-1], heading + angle
            if step.redefined == "pose":
                there = turned(x[POSITION : POSITION + 3], track_heading) + shift
                track_heading = heading
                shift = there - turned(end[AT_POSITION : AT_POSITION + 3], heading)
        else:
            _bend(trace, x, q)

        rows = np.empty((len(trace), TRACK_WIDTH))
        fill_rows(rows, trace, x, base, np.append(np.sqrt(np.abs(mark.variance)), 0.0))
        if heading or shift.any():
            rows[:, POSITIONS] = turned(rows[:, POSITIONS], track_heading) + shift
            rows[:, VELOCITIES] = turned(rows[:, VELOCITIES], track_heading)
            turn = about_vertical(heading)
            rows[:, QUATERNIONS] = [multiply(turn, row) for row in rows[:, QUATERNIONS]]
        real = np.flatnonzero(is_reported(step.imu[1:])) + 1
        part, left = slice(left - len(real), left), left - len(real)
        times[part], track[part] = step.imu[real, TIME], rows[real]
        mark, x, q = earlier, earlier_x, earlier_q
    return left
