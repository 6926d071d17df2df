"""The best estimate from a whole run: a Rauch-Tung-Striebel pass back along the filter's history.

Each state points to the one before it. So a rewind or a lost hypothesis leaves nothing to undo.
An epoch takes some 12 kB, so all but the last few thousand wait in a temporary file.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import tempfile
import weakref
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry.quaternion import conjugate, exp, log, multiply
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
_BLOCK = 2048  # epochs that go to the file at once


class Prediction(NamedTuple):
    """How an epoch's prediction follows from the state before it."""

    imu: Array
    gravity: float
    x: Array
    q: Array
    gain: Array
    #: What a first fix or heading has redefined, in all that came before: "", "pose" or "heading".
    redefined: str


@dataclass(slots=True)
class Link:
    """From one mark to the one before it, which may be moved to the file but never changes."""

    previous: Mark | _Block
    prediction: Prediction
    number: int  #: of links so far
    turned: bool  #: whether the heading has ever been set

    def earlier(self) -> Mark:
        return self.previous.read() if isinstance(self.previous, _Block) else self.previous


class Mark(NamedTuple):
    """The filter's result at the end of an epoch."""

    x: Array
    q: Array
    variance: Array
    link: Link | None


class _Scratch:
    """A file without a name, which goes with the last block that is in it."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self.file.close)


@dataclass(slots=True)
class _Block:
    """Marks in a file, the newest first."""

    scratch: _Scratch
    offset: int
    size: int
    previous: Mark | _Block

    def read(self) -> Mark:
        self.scratch.file.seek(self.offset)
        mark = self.previous
        for (x, q, variance), rest in reversed(pickle.loads(self.scratch.file.read(self.size))):
            mark = Mark(x, q, variance, Link(mark, *rest))
        assert isinstance(mark, Mark)
        return mark


def _recent(link: Link) -> tuple[list[tuple[Mark, Link]], Mark | _Block]:
    """Up to a block of the marks before `link` that are in memory, and what lies before those."""
    marks: list[tuple[Mark, Link]] = []
    while len(marks) < _BLOCK and isinstance(mark := link.previous, Mark) and mark.link:
        marks.append((mark, link := mark.link))
    return marks, link.previous


def _spill(newest: Link) -> None:
    """Move the block before last to the file. Where there is no room, it stays in memory.

    Rewinds and hypotheses share a history that old, so it is written only once.
    """
    kept = _recent(newest)[0][-1][1]
    marks, previous = _recent(kept)
    if not marks:
        return
    data = pickle.dumps(
        [(mark[:3], (link.prediction, link.number, link.turned)) for mark, link in marks]
    )
    with contextlib.suppress(OSError):
        scratch = previous.scratch if isinstance(previous, _Block) else _Scratch()
        offset = scratch.file.seek(0, os.SEEK_END)
        if scratch.file.write(data) == len(data):
            kept.previous = _Block(scratch, offset, len(data), previous)
        else:
            scratch.file.truncate(offset)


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
    number = previous.link.number + 1 if previous.link else 0
    newest = Link(previous, prediction, number, was_turned or step.rotation is not None)
    if number and number % _BLOCK == 0:
        _spill(newest)
    return newest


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
            tilt = multiply(exp(np.array((0.0, 0.0, -angle))), multiply(q, conjugate(reached)))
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
            turn = exp(np.array((0.0, 0.0, heading)))
            rows[:, QUATERNIONS] = [multiply(turn, row) for row in rows[:, QUATERNIONS]]
        real = np.flatnonzero(is_reported(step.imu[1:])) + 1
        part, left = slice(left - len(real), left), left - len(real)
        times[part], track[part] = step.imu[real, TIME], rows[real]
        mark, x, q = earlier, earlier_x, earlier_q
    return left
