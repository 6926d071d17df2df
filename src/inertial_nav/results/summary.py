"""`summary.json`: the figures of a run, and the list of the files that belong to it."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from inertial_nav.findings import Finding

if TYPE_CHECKING:
    from inertial_nav.navigation import Estimator

SUMMARY = "summary.json"
FORMAT = 1


def summarize(estimator: Estimator, findings: Iterable[Finding] | None = None) -> dict[str, Any]:
    """The origin, each sensor's counts, and the findings: the estimator's, unless given."""
    origin = estimator.origin
    found = list(estimator.findings() if findings is None else findings)
    kept = ("topic", "fused", "rejected", "dropped", "mean_nis")
    return {
        "origin": origin and dict(zip(("latitude", "longitude", "altitude"), origin, strict=True)),
        "sensors": {
            name: {key: getattr(health, key) for key in kept}
            for name, health in estimator.health().items()
        },
        "warnings": [str(finding) for finding in found if finding.level != "info"],
        "findings": [dataclasses.asdict(finding) for finding in found],
    }


def summary_text(summary: Mapping[str, Any], files: Iterable[str]) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    whole = {"format": FORMAT, "origin": None, "warnings": [], **summary, "files": sorted(files)}
    return json.dumps(_plain(whole), indent=2, allow_nan=False) + "\n"


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary in `folder`, if there is one and it is ours."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    ours = isinstance(summary, dict) and summary.get("format") == FORMAT
    return summary if ours and isinstance(summary.get("files"), list) else None


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
