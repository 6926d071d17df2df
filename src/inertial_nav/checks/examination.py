"""The order of the checks, and the mending between them."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator

import numpy as np

from inertial_nav.checks import (
    accelerometer,
    attitudes,
    bias,
    compass,
    conversions,
    covariances,
    delays,
    gyro,
    handedness,
    heading,
    mount,
    odometry,
    scales,
    topics,
    travel,
    values,
)
from inertial_nav.checks.advice import Advice, Slow, T, merged
from inertial_nav.checks.evidence import Evidence, read
from inertial_nav.checks.motion import Motion
from inertial_nav.checks.scene import Scene
from inertial_nav.findings import Finding
from inertial_nav.geometry.frames import FrameTree
from inertial_nav.samples import Batch, Messages, StaticTransform
from inertial_nav.settings.loader import updated
from inertial_nav.settings.root import Settings

#: Each assumes that what comes before it is sound.
_COMPARISONS = (
    gyro.units,
    accelerometer.check,
    bias.check,
    handedness.against_gravity,
    attitudes.others,
    handedness.against_the_ground,
    heading.check,
    delays.check,
    mount.platform,
    attitudes.own,
    mount.check,
    mount.sign,
    compass.check,
    gyro.scale,
    scales.wheels,
)
_WITHOUT_GYRO = (odometry.speed_scale, odometry.speed_sign, odometry.turning, odometry.limits)
_MOST_MENDS = 16
_LIVELY = 0.1  # rad/s


class Examination:
    """Examines one span of data after another.

    One fault confuses the checks for the next, so each is mended as it is found, and the span is
    then read afresh.

    Attributes:
        settings: Those given, with every mend so far.
        mends: Those made for the last span, in order.
        advice: All so far, in the order of finding.
        found: The keys of what showed in the last span, each with whether it took a comparison
            of sensors. What was mended before that span does not show.
        links: The static transforms so far, by child.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.mends: list[Advice] = []
        self.advice: dict[tuple[str, str], Advice] = {}
        self.found: dict[tuple[str, str], bool] = {}
        self.links: dict[str, StaticTransform] = {}
        self._frames = FrameTree()
        self._start_ns: int | None = None
        self._opening = True

    def findings(self) -> list[Finding]:
        return [advice.finding for advice in self.advice.values()]

    def anew(self, settings: Settings) -> Examination:
        """One that goes on from here with other settings, and has found nothing."""
        other = copy.copy(self)
        other.settings, other.advice = settings, {}
        return other

    def add_transform(self, link: StaticTransform) -> None:
        self.links[link.child] = link
        self._frames.add(link.parent, link.child, link.translation, link.quaternion)

    def examine(self, span: Batch) -> Slow[bool]:
        """Check the messages of `span`, and keep none. Gives whether the robot turned in it."""
        self.mends, self.found = [], {}
        for item in span:
            if isinstance(item, StaticTransform):
                self.add_transform(item)
        blocks = _by_topic(span)
        self._take(topics.parent_of_base(self.settings, self._frames))
        yield
        evidence = yield from read(self.settings, blocks, self._frames, self._start_ns)
        self._start_ns = evidence.start_ns
        yield
        if self._take([*conversions.check(evidence), *topics.duplicates(evidence, blocks)]):
            evidence = yield from read(self.settings, blocks, self._frames, self._start_ns)
        for _ in range(_MOST_MENDS):
            if not (yield from self._mend_one(evidence)):
                break
            evidence = yield from read(self.settings, blocks, self._frames, self._start_ns)
        for check in (values.check, covariances.check, topics.check):
            self._take((yield from _gathered(check(evidence))))
        self._opening = False
        wheels = map(travel.wheel_motion, evidence.of_type("odometry"))
        return any(
            map(_is_lively, filter(None, [evidence.motion] if evidence.has_gyro else wheels))
        )

    def read(self, span: Batch, settings: Settings) -> Slow[Evidence]:
        """A span that has been examined, as other settings would have it read."""
        return read(settings, _by_topic(span), self._frames, self._start_ns)

    def _mend_one(self, evidence: Evidence) -> Slow[bool]:
        """What has no cure is believed only when nothing is left to mend."""
        uncured = []
        for comparison in self._comparisons(evidence):
            found = yield from _gathered(comparison)
            if self._take((advice for advice in found if advice.changes), compared=True):
                return True
            uncured += found
        self._take(uncured, compared=True)
        return False

    def _comparisons(self, evidence: Evidence) -> Iterator[Iterable[Advice | None]]:
        if evidence.imu and evidence.motion and not conversions.weightless(evidence):
            scene = Scene(evidence, evidence.imu, evidence.motion, self._opening)
            for check in _COMPARISONS if evidence.has_gyro else (accelerometer.check,):
                yield check(scene)
        if not evidence.has_gyro:
            drive = odometry.Drive(evidence)
            yield from (check(drive) for check in _WITHOUT_GYRO)

    def _take(self, found: Iterable[Advice], compared: bool = False) -> bool:
        """Record what is new, and say whether it changed the settings."""
        mends = []
        for advice in found:
            self.found[advice.key] = compared
            known = self.advice.get(advice.key)
            # One motion may show the gyro's vertical axis, and another its level ones.
            again = known is not None and (not known.changes or advice.key[0] == "gyro_axes")
            if known is None or (advice.changes and again):
                self.advice[advice.key] = advice
                mends += [advice] if advice.changes else []
        if mends:
            self.settings = updated(self.settings, merged(mends))
            self.mends += mends
        return bool(mends)


def _is_lively(motion: Motion) -> bool:
    """Judged by means over half a second, in which noise and vibration do not pass for turns."""
    size = min(max(round(0.5 / motion.period), 1), len(motion.gyro))
    means = motion.gyro[: len(motion.gyro) // size * size].reshape(-1, size, 3).mean(axis=1)
    return bool(means.std(axis=0).max() > _LIVELY)


def _by_topic(span: Batch) -> dict[str, Messages]:
    parts: dict[tuple[str, str], list[Messages]] = {}
    for item in span:
        if isinstance(item, Messages) and len(item):
            parts.setdefault((item.topic, item.kind), []).append(item)
    return {topic: Messages.join(each) for (topic, _), each in parts.items()}


def finish(work: Slow[T]) -> T:
    """Do it without a pause."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


def advance(work: Slow[bool], steps: float = np.inf) -> bool | None:
    """Go on with an examination. Gives its result, or None if that takes more than `steps`."""
    with np.errstate(all="ignore"):
        try:
            while (steps := steps - 1) >= 0:
                next(work)
        except StopIteration as end:
            return bool(end.value)
    return None


def _gathered(check: Iterable[Advice | None]) -> Slow[list[Advice]]:
    """A check gives None where it can pause."""
    yield
    found = []
    for advice in check:
        if advice is None:
            yield
        else:
            found.append(advice)
    return found
