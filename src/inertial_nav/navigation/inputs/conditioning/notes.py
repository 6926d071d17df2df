"""What the stages have to say about one stream."""

from __future__ import annotations

from typing import Literal

from inertial_nav.findings import Finding, FindingLog

#: These are said once, of a state that lasts until it is ended. The rest are said as they recur.
_LASTING = {
    *("accel_units", "gravity_removed", "magnetometer_units"),
    *("stamps_frozen", "stamps_offset", "twist_contradicts_pose"),
}


class Notes:
    """One finding for each code. `section` is where the stream's settings are."""

    def __init__(self, topic: str, section: str) -> None:
        self.topic = topic
        self.section = section
        self.log = FindingLog()

    def say(
        self, code: str, level: Literal["info", "warning", "error"], message: str, fix: str = ""
    ) -> None:
        self.log.add(code, Finding(code, level, self.topic, message, fix), code in _LASTING)

    def end(self, code: str) -> None:
        """The cause of a lasting finding has gone."""
        self.log.end(code)

    def retract(self, code: str) -> None:
        """Forget a finding that later data has disproved."""
        self.log.retract(code)
