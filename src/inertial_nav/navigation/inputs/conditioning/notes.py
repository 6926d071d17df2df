"""What the stages have to say about one stream."""

from __future__ import annotations

from typing import Literal

from inertial_nav.findings import Finding


class Notes:
    """One finding for each code. `section` is where the stream's settings are."""

    def __init__(self, topic: str, section: str) -> None:
        self.topic = topic
        self.section = section
        self.findings: dict[str, Finding] = {}

    def say(
        self, code: str, level: Literal["info", "warning", "error"], message: str, fix: str = ""
    ) -> None:
        """Record a finding, unless there is one with this code."""
        if code not in self.findings:
            self.findings[code] = Finding(code, level, self.topic, message, fix)

    def retract(self, code: str) -> None:
        """Forget a finding that later data has disproved."""
        self.findings.pop(code, None)
