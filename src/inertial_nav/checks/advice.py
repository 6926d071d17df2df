"""A finding together with the settings that mend it."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from inertial_nav.findings import Finding
from inertial_nav.settings.writer import literal

Changes = Mapping[str, Any]  #: dotted names of settings, with their new values
Level = Literal["info", "warning", "error"]
#: What the filter must show before a mend is written: that the sensors agree better; that they
#: agree no worse, for a mend that only names a frame or stops fusing something; or nothing, for one
#: that spells out what the filter does anyway.
Proof = Literal["gain", "no harm", "none"]
T = TypeVar("T")
#: Work that pauses every few milliseconds, so that a live node can go on publishing, and gives a T.
Slow: TypeAlias = Generator[None, None, T]


@dataclass(frozen=True)
class Advice:
    finding: Finding
    changes: Changes = field(default_factory=dict)
    proof: Proof = "gain"

    @property
    def key(self) -> tuple[str, str]:
        """Each code is told once for each topic."""
        return self.finding.code, self.finding.topic

    def needing(self, proof: Proof) -> Advice:
        return replace(self, proof=proof)


def advise(
    code: str, level: Level, topic: str, message: str, fix: str = "", changes: Changes | None = None
) -> Advice:
    """The cure names `changes` first, and goes on with `fix`."""
    plain = {key: _plain(value) for key, value in (changes or {}).items()}
    cure = f"Set {spelt(plain)}. {fix}".strip() if plain else fix
    return Advice(Finding(code, level, topic, message, cure), plain)


def merged(mends: Iterable[Advice]) -> Changes:
    """The changes of all, of which later ones win."""
    return {key: value for mend in mends for key, value in mend.changes.items()}


def spelt(changes: Changes) -> str:
    """Settings as they stand in a sentence."""
    values = {key: literal(_plain(value)).strip('"') for key, value in changes.items()}
    return " and ".join(f"`{key}: {value}`" for key, value in values.items())


def _plain(value: Any) -> Any:
    """Numbers to five digits, and arrays as flat lists."""
    if isinstance(value, np.ndarray):
        tiny = 1e-9 * np.abs(value).max()
        return [_plain(float(item)) if abs(item) > tiny else 0.0 for item in value.ravel()]
    return float(f"{value:.5g}") if isinstance(value, float) else value
