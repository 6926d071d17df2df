"""Wheels against fixes or poses, on a robot that has no gyro to judge either by."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from inertial_nav.checks import rotations, scales, travel, turns
from inertial_nav.checks.advice import Advice, Changes, advise, spelt
from inertial_nav.checks.evidence import Evidence, Stream
from inertial_nav.checks.motion import Motion, integral
from inertial_nav.geometry import euler
from inertial_nav.geometry.series import interpolate
from inertial_nav.samples import Array

#: Half turns of the wheels' frame, which reverse their speed alone, and their turn rate alone.
_BACKWARDS, _MIRRORED = np.diag([-1.0, -1, 1]), np.diag([1.0, -1, -1])
_LEAST_SECONDS = 5.0
_MOVING = 0.1  # m/s
_MOSTLY = 0.8
_SAME = 0.7  # of `Turns.direction`
#: Positions that scatter by more than so many metres are averaged over so many seconds.
_NOISY, _AVERAGED = 0.02, 2.0
_LONGEST_CHORD = 5.0  # s
_ALIKE = 0.6  # of `Turns.misfit`
_SMOOTH = 0.8  # of the mean turn rate in a span, which one twice as long still has
_SHARP = 1.2  # rad in one span: safely short of the turn that a course sees the wrong way round


class Verdict(NamedTuple):
    """Turns that clearly go with the wheels', or against them."""

    seen: turns.Turns
    agrees: bool
    sized: bool = False  #: whether they also show how far the robot turned


class Drive:
    """What the fixes and poses show of the wheels, each worked out once for all the checks."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._path = evidence, cache(_path)
        self.wheels = evidence.of_type("odometry")

    @cached_property
    def distances(self) -> list[scales.Distance]:
        return list(scales.distances(self._evidence, self._path))

    @cached_property
    def steps(self) -> dict[Stream, list[tuple[Stream, float, float]]]:
        """For each set of wheels, each pose that has a yaw, with what `_along` says of the two."""
        poses = list(filter(_has_yaw, self._evidence.of_type("pose")))
        return {wheels: [(pose, *_along(wheels, pose)) for pose in poses] for wheels in self.wheels}

    @cached_property
    def turning(self) -> dict[Stream, tuple[Motion, list[Verdict]]]:
        """For wheels whose turn rate is fused: that rate, and the verdict of each that has one."""
        judges, found = self._evidence.of_type("gnss", "pose"), {}
        for wheels in self.wheels:
            if motion := travel.wheel_motion(wheels):
                verdicts = (next(self._verdicts(judge, wheels, motion), None) for judge in judges)
                found[wheels] = motion, list(filter(None, verdicts))
        return found

    def _verdicts(self, judge: Stream, wheels: Stream, motion: Motion) -> Iterator[Verdict]:
        """The best founded comes first."""
        if _has_yaw(judge):
            time, _, quaternion = _attitudes(judge)
            first, second = turns.spans(time, 0.5, 2.1)
            yaw = rotations.between(quaternion[first], quaternion[second]) @ judge.rotation[2]
            seen = turns.level(judge, time[first], time[second], yaw, motion)
            if seen and abs(direction := _direction(seen, motion)) > _SAME:
                yield Verdict(seen, direction > 0, sized=True)
        # The course of what drives sideways says nothing of its yaw.
        elif travel.rolls(wheels) and (path := self._path(judge)):
            yield from _by_course(judge, path, motion)


def speed_scale(drive: Drive) -> Iterator[Advice]:
    yield from scales.speed(drive.distances)


def speed_sign(drive: Drive) -> Iterator[Advice]:
    """Only a pose says which way the robot faces. It is taken that robots mostly drive forwards."""
    for wheels, poses in drive.steps.items():
        for pose, seconds, agreement in poses:
            if seconds < _LEAST_SECONDS or agreement > -_MOSTLY:
                continue
            message = f"Its speed opposes the way that {pose.topic} faces and moves, in "
            message += f"{seconds:.0f} s of driving."
            reverse = _turned(wheels, _BACKWARDS)
            if _reversing(wheels) > _MOSTLY:
                fix = "Better, mend the sign in the driver."
                yield advise("speed_sign", "error", wheels.topic, message, fix, reverse)
            else:
                fix = (
                    "Either its sign is wrong, or the pose's frame faces back. To tell which, "
                    f"drive forwards. If the speed is then negative, set {spelt(reverse)}. If it "
                    f"is positive, set {spelt(_turned(pose, _BACKWARDS))}."
                )
                yield advise("speed_sign", "error", wheels.topic, message, fix)


def turning(drive: Drive) -> Iterator[Advice]:
    """The wheels' turn rate against a pose's yaw, or the course over the ground."""
    for wheels, (motion, judges) in drive.turning.items():
        if sized := [each.seen for each in judges if each.agrees and each.sized]:
            yield from _turn_scale(wheels, max(sized, key=lambda each: each.seconds), motion)
        elif judges and not any(each.agrees for each in judges):
            yield _swapped(wheels, judges[0].seen)


def limits(drive: Drive) -> Iterator[Advice]:
    """Say what was not compared, so that silence is not taken to mean that all is well."""
    for wheels in drive.wheels:
        motion, judges = drive.turning.get(wheels, (None, []))
        compared = {
            "its scale": any(each.stream is wheels for each in drive.distances),
            "its turn rate": not motion or judges,
            "the size of its turns": not judges or any(each.sized for each in judges),
            "the sign of its speed": any(s >= _LEAST_SECONDS for _, s, _ in drive.steps[wheels]),
        }
        if all(compared.values()):
            continue
        left = ", nor ".join(name for name, done in compared.items() if not done)
        message = f"There is no gyro, and no other sensor shows {left} {wheels.extent}."
        fix = (
            "Fixes show the scale and the turns of a long, winding drive. Only a pose shows the "
            "sign of the speed, which must be positive forwards."
        )
        if not compared["the sign of its speed"] and (share := _reversing(wheels)) > _MOSTLY:
            message += f" By its own account, {share:.0%} of the way is in reverse."
            fix = f"If the robot drove forwards, set {spelt(_turned(wheels, _BACKWARDS))}."
        yield advise("wheels_unchecked", "info", wheels.topic, message, fix)


def _path(stream: Stream) -> travel.Path | None:
    path = travel.path(stream)
    return path.averaged(_AVERAGED) if path and path.noise > _NOISY else path


def _by_course(judge: Stream, path: travel.Path, motion: Motion) -> Iterator[Verdict]:
    reaches = path.reaches(0.5, 2.0, _LONGEST_CHORD)
    for reach in reaches:
        if (seen := turns.level(judge, *turns.of_course(path, reach), motion)) is None:
            continue
        if reach == reaches[0] and _direction(seen, motion) > _SAME:
            yield Verdict(seen, True, sized=True)
        # Fixes that wander show turns on a straight, and those say nothing of the sign.
        both = seen.shared(motion, _SHARP)
        if both is None or abs(direction := _direction(both, motion)) <= _SAME:
            continue
        if both.misfit(np.sign(direction) * both.measured(motion)) < _ALIKE:
            yield Verdict(both, direction > 0)


def _direction(seen: turns.Turns | None, motion: Motion) -> float:
    return seen.direction(motion) if seen and seen.ample else 0.0


def _has_yaw(pose: Stream) -> bool:
    return pose.type == "pose" and "yaw" in pose.settings.axes and len(_attitudes(pose)[0]) >= 10


def _attitudes(pose: Stream) -> tuple[Array, Array, Array]:
    """Times, positions and quaternions, where there are both."""
    position, quaternion = pose.data.field("position"), pose.data.field("orientation")
    rows = np.isfinite(position).all(axis=1) & (abs(np.linalg.norm(quaternion, axis=1) - 1) < 0.1)
    # A sensor of position alone may leave one quaternion in all its messages.
    rows &= bool(rows.any() and np.ptp(quaternion[rows], axis=0).any())
    return pose.time[rows], position[rows], quaternion[rows]


def _reversing(wheels: Stream) -> float:
    """The share of the way on which the speed is negative."""
    speed = travel.wheel_velocity(wheels)[1][:, 0]
    return float(np.abs(speed[speed < 0]).sum() / (np.abs(speed).sum() + 1e-9))


def _turned(stream: Stream, turn: Array) -> Changes:
    return {f"{stream.section}.rpy": np.round(euler.from_matrix(turn @ stream.rotation), 4)}


def _along(wheels: Stream, pose: Stream) -> tuple[float, float]:
    """How long both moved, and the mean cosine between their steps in the base frame."""
    time, position, quaternion = _attitudes(pose)
    known, velocity = travel.wheel_velocity(wheels)
    first, second = turns.spans(time, 0.5, 2.1)
    if len(known) < 10 or not len(first):
        return 0.0, 0.0
    start, stop, total = time[first], time[second], integral(known, velocity)
    rolled = (interpolate(stop, known, total) - interpolate(start, known, total))[:, :2]
    attitude = rotations.matrices(quaternion[first]) + rotations.matrices(quaternion[second])
    moved = np.einsum("nji,nj->ni", attitude / 2, position[second] - position[first])
    moved = (moved @ pose.rotation.T)[:, :2]
    lengths = np.linalg.norm([rolled, moved], axis=2)
    rows = (lengths.min(axis=0) > _MOVING * (stop - start)) & (start >= known[0])
    cosines = np.sum(rolled * moved, axis=1)[rows] / lengths.prod(axis=0)[rows]
    return float(np.sum((stop - start)[rows])), float(cosines.sum() / max(len(cosines), 1))


def _turn_scale(wheels: Stream, seen: turns.Turns, motion: Motion) -> Iterator[Advice]:
    ratio, judge = seen.gain(motion), f"{seen.name} {seen.extent}"
    if ratio and scales.is_in_degrees(ratio):
        yield scales.rate_units(wheels, ratio, judge)
    elif ratio and (ratio < 1 or _has_yaw(seen.stream) or _is_smooth(seen, motion)):
        yield from scales.rate_scale(wheels, ratio, judge)


def _is_smooth(course: turns.Turns, motion: Motion) -> bool:
    """Whether the wheels' turns last as long as the chords, which smooth quicker ones away."""
    half = (course.stop - course.start) / 2
    wide = motion.angle(course.start - half, course.stop + half)[:, 2] / 2
    return bool(np.median(wide / motion.angle(course.start, course.stop)[:, 2]) > _SMOOTH)


def _swapped(wheels: Stream, seen: turns.Turns) -> Advice:
    """A mirrored world fits as well. Fixes are seldom mirrored, but a pose in NED is."""
    message = f"It turns the opposite way to {seen.name} {seen.extent}."
    mirror = _turned(wheels, _MIRRORED)
    if seen.stream.type == "gnss":
        fix = (
            "Better, swap the left and right wheels in its driver. If its turn rate is positive in "
            "a left turn, check the signs of latitude and longitude instead."
        )
        return advise("sensor_direction", "error", wheels.topic, message, fix, mirror)
    fix = (
        "To tell which is wrong, turn the robot left. If the wheels' turn rate is negative, swap "
        f"them in their driver, or set {spelt(mirror)}. If it is positive, the pose has z down: "
        "publish it with z up (REP 103)."
    )
    return advise("sensor_direction", "error", wheels.topic, message, fix)
