"""What the conditioner found, with the settings that make its guesses explicit."""

from __future__ import annotations

import re
from collections.abc import Iterator

import yaml

from inertial_nav.analysis.checks.advice import Advice
from inertial_nav.analysis.checks.evidence import Evidence
from inertial_nav.findings import Finding

_SETTING = re.compile(r"`((?:imu|sensors\.[^`]+)\.\w+): ([^`]+)`")
_CERTAIN = ("accel_units", "magnetometer_units", "gravity_removed")


def check(evidence: Evidence) -> Iterator[Advice]:
    """Where a finding leaves no doubt, the setting that its cure names is taken."""
    for finding in evidence.conversions:
        named = _SETTING.findall(finding.fix) if _is_certain(evidence, finding) else []
        yield Advice(finding, {key: yaml.safe_load(value) for key, value in named[:1]})


def _is_certain(evidence: Evidence, finding: Finding) -> bool:
    if finding.code == "magnetometer_zero":
        return all(not len(aid.data) for aid in evidence.aids if aid.topic == finding.topic)
    if finding.code == "clock_offset":
        # Stamps behind their arrival may be true ones, of messages that are late.
        return "filter.buffer" not in finding.fix
    return finding.code in _CERTAIN and finding.level != "error"
