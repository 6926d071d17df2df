"""The order of the checks, and the mending between them."""

from __future__ import annotations

from collections.abc import Iterable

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
    mount,
    odometry,
    scales,
    topics,
    values,
)
from inertial_nav.checks.advice import Advice, Slow, T, merged
from inertial_nav.checks.evidence import Evidence, read
from inertial_nav.checks.scene import Scene
from inertial_nav.findings import Finding
from inertial_nav.geometry.frames import FrameTree
from inertial_nav.samples import Batch, Messages, StaticTransform
from inertial_nav.settings.loader import updated
from inertial_nav.settings.root import Settings

#: Each assumes that what comes before it is sound.
_COMPARISONS = (
    odometry.check,
    gyro.units,
    accelerometer.check,
    bias.check,
    handedness.against_gravity,
    attitudes.others,
    handedness.against_the_ground,
    delays.check,
    mount.platform,
    attitudes.own,
    mount.check,
    mount.sign,
    compass.check,
    gyro.scale,
    scales.wheels,
)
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
        links: The static transforms so far, by child.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.mends: list[Advice] = []
        self.advice: dict[tuple[str, str], Advice] = {}
        self.links: dict[str, StaticTransform] = {}
        self._frames = FrameTree()
        self._start_ns: int | None = None
        self._opening = True

    def findings(self) -> list[Finding]:
        return [advice.finding for advice in self.advice.values()]

    def add_transform(self, link: StaticTransform) -> None:
        self.links[link.child] = link
        self._frames.add(link.parent, link.child, link.translation, link.quaternion)

    def examine(self, span: Batch) -> Slow[bool]:
        """Check the messages of `span`, and keep none. Gives whether the IMU turned in it."""
        self.mends = []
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
        motion, self._opening = evidence.motion, False
        return motion is not None and motion.gyro.std(axis=0).max() > _LIVELY

    def read(self, span: Batch, settings: Settings) -> Slow[Evidence]:
        """A span that has been examined, as other settings would have it read."""
        return read(settings, _by_topic(span), self._frames, self._start_ns)

    def _mend_one(self, evidence: Evidence) -> Slow[bool]:
        """What has no cure is believed only when nothing is left to mend."""
        if evidence.imu is None or evidence.motion is None or conversions.weightless(evidence):
            return False
        scene, uncured = Scene(evidence, evidence.imu, evidence.motion, self._opening), []
        for check in _COMPARISONS:
            found = yield from _gathered(check(scene))
            if self._take(advice for advice in found if advice.changes):
                return True
            uncured += found
        self._take(uncured)
        return False

    def _take(self, found: Iterable[Advice]) -> bool:
        """Record what is new, and say whether it changed the settings."""
        mends = []
        for advice in found:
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
