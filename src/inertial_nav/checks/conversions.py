"""What the conditioner found, with the settings that make its guesses explicit."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import yaml

from inertial_nav.checks.advice import Advice, advise
from inertial_nav.checks.evidence import Evidence
from inertial_nav.findings import Finding

_SETTING = re.compile(r"`((?:imu|sensors\.[^`]+)\.\w+): ([^`]+)`")
_CERTAIN = ("accel_units", "magnetometer_units", "gravity_removed")


def check(evidence: Evidence) -> Iterator[Advice]:
    """Where a finding leaves no doubt, the setting that its cure names is taken."""
    missing = weightless(evidence)
    if missing and evidence.imu is not None:
        message = "The acceleration is often near zero, so gravity has been removed from it."
        fix = "Set `imu.topic` to the raw topic, often `imu/data_raw`."
        if not any(finding.code == "gravity_removed" for finding in evidence.conversions):
            yield advise("gravity_removed", "error", evidence.imu.topic, message, fix)
    for finding in evidence.conversions:
        if missing and finding.code == "accel_units":
            continue
        named = _SETTING.findall(finding.fix) if _is_certain(evidence, finding) else []
        changes = {key: yaml.safe_load(value) for key, value in named[:1]}
        yield Advice(finding, changes, "no harm" if finding.code == "clock_offset" else "none")


def weightless(evidence: Evidence) -> bool:
    """Whether gravity is missing still. The first samples may have passed for a reading in g."""
    if evidence.motion is None or evidence.gravity < 1:
        return False
    weight = np.linalg.norm(evidence.motion.force, axis=1) / evidence.gravity
    converted = any(finding.code == "accel_units" for finding in evidence.conversions)
    return bool(np.quantile(weight, 0.15 if converted else 0.6) < 0.5)


def _is_certain(evidence: Evidence, finding: Finding) -> bool:
    if finding.code == "magnetometer_zero":
        return all(not len(aid.data) for aid in evidence.aids if aid.topic == finding.topic)
    if finding.code == "clock_offset":
        # Stamps behind their arrival may be true ones, of messages that are late.
        return "filter.buffer" not in finding.fix
    return finding.code in _CERTAIN and finding.level != "error"
