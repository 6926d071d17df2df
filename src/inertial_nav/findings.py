"""What the package has to say about the data."""

from collections.abc import Hashable, Iterable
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


def once_each(first: list[Finding], second: Iterable[Finding]) -> list[Finding]:
    """`first`, and those of `second` whose code and topic are not among them."""
    said = {(finding.code, finding.topic) for finding in first}
    return first + [finding for finding in second if (finding.code, finding.topic) not in said]


class FindingLog:
    """All that was ever found, once for each key, and which of it still holds.

    An event, such as a gap, is added each time that it happens. A `lasting` finding, such as a
    wrong unit, is added once, and holds until it is ended.
    """

    def __init__(self) -> None:
        self._first: dict[Hashable, Finding] = {}
        self._events: dict[Hashable, Finding] = {}
        self._lasting: dict[Hashable, Finding] = {}

    def add(self, key: Hashable, finding: Finding, lasting: bool = False) -> None:
        self._first.setdefault(key, finding)
        (self._lasting if lasting else self._events)[key] = finding

    def lasts(self, key: Hashable) -> bool:
        return key in self._lasting

    def end(self, key: Hashable) -> None:
        self._lasting.pop(key, None)

    def retract(self, key: Hashable) -> None:
        for findings in (self._first, self._events, self._lasting):
            findings.pop(key, None)

    def all(self) -> list[Finding]:
        """Each as it was first worded."""
        return list(self._first.values())

    def take_current(self) -> list[Finding]:
        """What lasts, and the events since the last call."""
        events, self._events = self._events, {}
        return list((events | self._lasting).values())
