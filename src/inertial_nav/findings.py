"""What the package has to say about the data."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """One fault or remark, with its evidence and its cure."""

    code: str  #: stable, and listed in docs/troubleshooting.md
    level: Literal["info", "warning", "error"]
    topic: str
    message: str
    fix: str = ""

    def __str__(self) -> str:
        where = f"{self.topic}: " if self.topic else ""
        return f"{where}{self.message} {self.fix}".strip()


def gravest_first(finding: Finding) -> int:
    """A key to sort by."""
    return ("error", "warning", "info").index(finding.level)
