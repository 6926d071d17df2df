"""The order of the checks, and the mending between them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from inertial_nav.analysis.checks import (
    attitudes,
    compass,
    conversions,
    covariances,
    delays,
    gyro,
    handedness,
    mount,
    scales,
    topics,
    values,
)
from inertial_nav.analysis.checks.advice import Advice
from inertial_nav.analysis.checks.evidence import Evidence, joined
from inertial_nav.analysis.checks.scene import Scene
from inertial_nav.findings import Finding
from inertial_nav.geometry.frames import FrameTree
from inertial_nav.samples import Batch, Messages, StaticTransform
from inertial_nav.settings.loader import updated
from inertial_nav.settings.root import Settings

#: Each assumes that what comes before it is sound.
_COMPARISONS = (
    gyro.units,
    scales.accelerometer,
    gyro.bias,
    handedness.against_gravity,
    attitudes.others,
    handedness.against_the_ground,
    mount.platform,
    attitudes.own,
    mount.check,
    mount.sign,
    compass.check,
    delays.check,
    gyro.scale,
    scales.wheels,
)
_MOST_MENDS = 16


class Examination:
    """Examines one span of data after another.

    One fault confuses the checks for the next, so each is mended as it is found, and the span is
    then read afresh.

    Attributes:
        settings: Those given, with every mend so far.
        changes: The mends, by dotted name.
        advice: All so far, in the order of finding.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.changes: dict[str, Any] = {}
        self.advice: dict[tuple[str, str], Advice] = {}
        self._frames = FrameTree()

    def findings(self) -> list[Finding]:
        return [advice.finding for advice in self.advice.values()]

    def add_transform(self, link: StaticTransform) -> None:
        self._frames.add(link.parent, link.child, link.translation, link.quaternion)

    def examine(self, span: Batch) -> None:
        """Check the messages of `span`, and keep none of them."""
        parts: dict[tuple[str, str], list[Messages]] = {}
        for item in span:
            if isinstance(item, StaticTransform):
                self.add_transform(item)
            elif len(item):
                parts.setdefault((item.topic, item.kind), []).append(item)
        blocks = {topic: joined(each) for (topic, _), each in parts.items()}
        with np.errstate(all="ignore"):
            evidence = Evidence(self.settings, blocks, self._frames)
            if self._take([*conversions.check(evidence), *topics.duplicates(evidence, blocks)]):
                evidence = Evidence(self.settings, blocks, self._frames)
            evidence = self._compare(evidence, blocks)
            for check in (values.check, covariances.check, topics.check):
                self._take(check(evidence))

    def _compare(self, evidence: Evidence, blocks: Mapping[str, Messages]) -> Evidence:
        """What has no cure is believed only of the last reading, when all else is mended."""
        for _ in range(_MOST_MENDS):
            if evidence.imu is None or evidence.motion is None:
                break
            scene, uncured = Scene(evidence, evidence.imu, evidence.motion), []
            for check in _COMPARISONS:
                found = list(check(scene))
                if self._take(advice for advice in found if advice.changes):
                    break
                uncured += found
            else:
                self._take(uncured)
                break
            evidence = Evidence(self.settings, blocks, self._frames)
        return evidence

    def _take(self, found: Iterable[Advice]) -> bool:
        """Record what is new, and say whether it changed the settings."""
        changes: dict[str, Any] = {}
        for advice in found:
            known = self.advice.get(advice.key)
            if known is None or (advice.changes and not known.changes):
                self.advice[advice.key] = advice
                changes |= advice.changes
        if changes:
            self.settings = updated(self.settings, changes)
            self.changes |= changes
        return bool(changes)
