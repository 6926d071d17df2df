"""An odometry's twist, held against the pose in the same messages."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from inertial_nav.geometry import quaternion
from inertial_nav.navigation.inputs.conditioning.notes import Notes
from inertial_nav.samples import COLUMNS, SECOND, Array, Messages
from inertial_nav.settings.sensors import BodyVelocity

_CODE = "twist_contradicts_pose"
_AT = COLUMNS["Odometry"]
_POSITION, _ORIENTATION = _AT["position"], _AT["orientation"]
_LINEAR, _ANGULAR = _AT["linear"], _AT["angular"]
_PARTS = (_LINEAR, _ANGULAR)
_AXES = ({"x", "y", "z"}, {"roll", "pitch", "yaw"})

_SPAN = SECOND // 5  # the twist is judged once in each
_SPANS_TO_DECIDE = 3  # in a row, so that a jump of the pose decides nothing
_BASELINE, _LONGEST = 0.09, 2.5  # s between two poses whose difference is a velocity
_MOVING = (0.02, 0.05)  # m/s and rad/s
#: A reading of the twist gives way when it misses by this share of the speed, and another misses
#: so many times less.
_MISS, _BETTER = 0.15, 4.0
#: A velocity that changes by more than this (m/s or rad/s), and this for each second, is a jump.
_LEAP, _LEAP_RATE = 1.0, 10.0


class Fault(Enum):
    NO_VELOCITY = "Its velocity is empty while its pose moves, so the pose's motion is fused."
    NO_RATE = "Its turn rate is empty while its pose turns, so the pose's turning is fused."
    UNSIGNED = "Its speed is positive while its pose moves backwards, so the pose gives the sign."
    IN_WORLD = (
        "Its velocity is in the world's frame, not in its own, so it is turned by the pose's "
        "orientation."
    )


_EMPTY = (Fault.NO_VELOCITY, Fault.NO_RATE)


class _Sample(NamedTuple):
    stamp: int
    values: Array  #: a copy of the message's, as far as the velocity

    @property
    def position(self) -> Array:
        return self.values[_POSITION]

    @property
    def orientation(self) -> Array:
        return self.values[_ORIENTATION]

    @property
    def velocity(self) -> Array:
        return self.values[_LINEAR]


class OwnPose:
    """Mends a twist that is empty, unsigned or in the world's frame. A sound one is not touched.

    Only these three faults are looked for. Where the two disagree in any other way, or the pose is
    empty, the twist stands.
    """

    def __init__(self, settings: BodyVelocity, notes: Notes) -> None:
        self._notes = notes
        self._variances = (settings.velocity_sigma**2, settings.rate_sigma**2)
        self._fault: Fault | None = None
        # The parts of the twist that are fused, and have never been anything but zero.
        self._empty = [part for part, axes in enumerate(_AXES) if axes & set(settings.axes)]
        self._signed = False
        self._span: int | None = None
        self._start: _Sample | None = None  # of the span
        self._suspect: Fault | None = None  # the best reading of the last span
        self._doubts = 0
        self._position: tuple[int, list[float]] | None = None
        self._moves: deque[int] = deque(maxlen=2)  # the stamps at which that last changed
        self._has_rested = False
        self._recent: deque[_Sample] = deque(maxlen=256)
        self._motion: tuple[int, Array] | None = None  # the pose's last, and its stamp
        self._backwards = False

    def apply(self, messages: Messages) -> Messages:
        """The messages, changed in place, less those whose twist the pose cannot supply."""
        values, stamps = messages.values, messages.stamp_ns.tolist()
        filled = self._first_filled(values)
        mended: dict[int, int | None] = {}
        for row, stamp in enumerate(stamps):
            if filled and row in filled.values():
                self._fill([part for part, first in filled.items() if first == row])
            if stamp // _SPAN != self._span:
                self._span = stamp // _SPAN
                self._judge(_sample(stamp, values[row]))
            if self._fault is None and self._suspect is Fault.IN_WORLD:
                mended[row] = None  # fused until the verdict, it would pass for slip
            elif 0 in self._empty and self._is_belied(stamp, values[row]):
                mended[row] = None
            elif self._fault:
                mended[row] = self._mend(stamp, values[row])
        if not mended:
            return messages
        placed = [mended.get(row, stamp) for row, stamp in enumerate(stamps)]
        kept = messages.take(np.flatnonzero([stamp is not None for stamp in placed]))
        return replace(kept, stamp_ns=np.array([t for t in placed if t is not None], np.int64))

    def _first_filled(self, values: Array) -> dict[int, int]:
        """For each part that has been empty, the first row in which it is not."""
        rows = {}
        for part in self._empty:
            twist = values[:, _PARTS[part]]
            if np.count_nonzero(twist) and len(at := np.flatnonzero(np.abs(twist) > 0)):
                rows[part] = int(at[0]) // 3
        return rows

    def _fill(self, parts: list[int]) -> None:
        self._empty = [part for part in self._empty if part not in parts]
        if self._fault in [_EMPTY[part] for part in parts]:
            self._decide(None)

    def _is_belied(self, stamp: int, values: Array) -> bool:
        """Whether the pose keeps moving under a velocity of zero that is yet to be judged.

        Fused meanwhile, those zeros would convince the filter that a cruising robot is at rest.
        """
        if self._fault is Fault.NO_VELOCITY:
            return False
        position = values[_POSITION].tolist()
        last, self._position = self._position, (stamp, position)
        if last is None:
            return False
        if not math.dist(position, last[1]) > _MOVING[0] * abs(stamp - last[0]) / SECOND:
            self._has_rested = True
        else:
            self._moves.append(stamp)
            if not self._has_rested:  # otherwise, one move may be a jump
                return True
        return len(self._moves) == 2 and 0 <= stamp - self._moves[0] < _SPANS_TO_DECIDE * _SPAN

    def _judge(self, end: _Sample) -> None:
        start, self._start = self._start, end
        forward, left, _ = end.velocity.tolist()
        self._signed |= forward < -_MOVING[0]
        if start is None or not 0 < end.stamp - start.stamp < _LONGEST * SECOND:
            self._suspect, self._doubts = None, 0
            return
        # A velocity in the world is never exactly along x for long.
        rivals = [Fault.UNSIGNED] * (not self._signed) + [Fault.IN_WORLD] * (left != 0)
        best = self._fault
        if (rivals or self._empty or self._fault) and _differ(start, end):
            best = self._best_reading(start, end, rivals)
        self._suspect = best
        self._doubts = 0 if best is self._fault else self._doubts + 1
        if self._doubts == _SPANS_TO_DECIDE:
            self._decide(best)

    def _best_reading(self, start: _Sample, end: _Sample, rivals: list[Fault]) -> Fault | None:
        if self._fault is Fault.NO_VELOCITY:
            return self._fault
        motion = _twist_between(start, end)
        speeds = (math.hypot(*motion[:3]), math.hypot(*motion[3:]))
        moving = [part for part in (0, 1) if _MOVING[part] < speeds[part] < math.inf]
        if 0 in moving and 0 in self._empty:
            return Fault.NO_VELOCITY
        # With the orientation left as ROS made it, the pose does not say which way is forward.
        if 0 in moving and end.orientation[:3].any():
            velocity = (start.velocity + end.velocity) / 2
            in_world = (end.position - start.position) * (SECOND / (end.stamp - start.stamp))
            misses: dict[Fault | None, float] = {
                None: math.dist(velocity, motion[:3]),
                Fault.UNSIGNED: math.dist(velocity, (abs(motion[0]), *motion[1:3])),
                Fault.IN_WORLD: math.dist(velocity, in_world),
            }
            # Heading along -x, a speed of the wrong sign looks like a velocity in the world.
            mirrored = math.dist(-velocity, motion[:3]) <= _BETTER * misses[Fault.IN_WORLD]
            if mirrored and self._fault is not Fault.IN_WORLD:
                rivals = [each for each in rivals if each is not Fault.IN_WORLD]
            best = min([None, *rivals], key=misses.__getitem__)
            present = misses.get(self._fault, misses[None])
            if present > max(_MISS * speeds[0], _BETTER * misses[best]):
                return best
        if self._fault is None and 1 in moving and 1 in self._empty:
            return Fault.NO_RATE
        return self._fault

    def _decide(self, fault: Fault | None) -> None:
        self._fault, self._doubts = fault, 0
        self._recent.clear()
        self._motion, self._backwards = None, True
        if fault is None:
            self._notes.end(_CODE)
        else:
            self._notes.retract(_CODE)
            fix = "Have its publisher fill in the twist, with its sign, in `child_frame_id`."
            self._notes.say("twist_contradicts_pose", "warning", fault.value, fix)

    def _mend(self, stamp: int, values: Array) -> int | None:
        """Change one message, and give its stamp. None drops it."""
        sample = _sample(stamp, values)
        found = self._follow(sample) if self._empty or self._fault is Fault.UNSIGNED else None
        if self._fault is Fault.IN_WORLD:
            back = quaternion.conjugate(sample.orientation)
            values[_LINEAR] = quaternion.rotate(back, sample.velocity)
        elif self._fault is Fault.UNSIGNED:
            if found and found[1][0]:
                self._backwards = found[1][0] < 0
            if self._backwards:
                values[_LINEAR.start] = -abs(sample.velocity[0])
        if not self._empty:
            return stamp
        if found is None:
            return None
        covariance = values[_AT["twist_covariance"]].reshape(6, 6)
        for part in self._empty:
            axes = slice(3 * part, 3 * part + 3)
            values[_PARTS[part]] = found[1][axes]
            covariance[axes] = covariance[:, axes] = 0.0
            covariance[axes, axes] = self._variances[part] * np.eye(3)
        return found[0] if 0 in self._empty else stamp

    def _follow(self, end: _Sample) -> tuple[int, Array] | None:
        """The pose's own twist, and the time that it holds for. None across a jump or a gap."""
        recent, baseline = self._recent, end.stamp - _BASELINE * SECOND
        if recent and not 0 <= end.stamp - recent[-1].stamp < _LONGEST * SECOND:
            recent.clear()
            self._motion = None
        if not math.isfinite(end.position.sum() + end.orientation.sum()):
            return None
        recent.append(end)
        while len(recent) > 1 and recent[1].stamp <= baseline:
            recent.popleft()
        if (start := recent[0]).stamp > baseline:
            return None
        stamp, motion = (start.stamp + end.stamp) // 2, _twist_between(start, end)
        if self._motion:
            allowed = _LEAP + _LEAP_RATE * (stamp - self._motion[0]) / SECOND
            if not np.abs(motion - self._motion[1]).max() < allowed:
                recent.clear()
                recent.append(end)
                return None
        self._motion = stamp, motion
        return self._motion


def _sample(stamp: int, values: Array) -> _Sample:
    return _Sample(stamp, values[: _LINEAR.stop].copy())


def _differ(start: _Sample, end: _Sample) -> bool:
    """Whether the pose has changed, which an empty one never does."""
    return start.values[: _ORIENTATION.stop].tobytes() != end.values[: _ORIENTATION.stop].tobytes()


def _twist_between(start: _Sample, end: _Sample) -> Array:
    """The steady velocity and turn rate, in the moving frame, that lead from one to the other."""
    back = quaternion.conjugate(start.orientation)
    turn = quaternion.log(quaternion.multiply(back, end.orientation))
    way = quaternion.rotate(back, end.position - start.position)
    chord = quaternion.rotate(quaternion.exp(-0.5 * turn), way)
    return np.concatenate((chord, turn)) * (SECOND / (end.stamp - start.stamp))
