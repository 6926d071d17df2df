"""The page that ranks the runs of many recordings, with the least healthy first."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal

from inertial_nav.findings import Finding
from inertial_nav.replay.fleet import Outcome
from inertial_nav.report import Headline, Link, Section, Table, page
from inertial_nav.results import Output

#: From the worst up, each with what it means and whether that is good.
_GRADES: dict[str, tuple[str, bool | None]] = {
    "failed": ("no result", False),
    "faulty": ("errors in the data", False),
    "doubtful": ("warnings, or lost messages", None),
    "sound": ("nothing to mend", True),
}
#: A sensor that loses more of its messages than this makes a run doubtful.
_LOST_SHARE = 0.05


@dataclass(frozen=True)
class Rating:
    """One row of the index."""

    name: str
    health: Literal["failed", "faulty", "doubtful", "sound"]
    errors: int = 0
    warnings: int = 0
    lost_share: float | None = None  #: of the worst sensor's messages: rejected or dropped
    mean_nis: float | None = None  #: the highest of any sensor
    duration: float | None = None
    note: str = ""  #: the cause of failure, or the gravest finding

    def order(self) -> tuple[int, int, int, float, float, str]:
        grade, lost, nis = (
            list(_GRADES).index(self.health),
            self.lost_share or 0,
            self.mean_nis or 0,
        )
        return grade, -self.errors, -self.warnings, -lost, -nis, self.name


def rate(outcome: Outcome) -> Rating:
    """The health of one run, from its summary."""
    if outcome.summary is None:
        return Rating(outcome.name, "failed", note=outcome.failure)
    findings = outcome.summary["findings"]
    errors, warnings = ([f for f in findings if f["level"] == s] for s in ("error", "warning"))
    sensors = [sensor for sensor in outcome.summary["sensors"].values() if sensor["topic"]]
    counts = [(sensor["rejected"] + sensor["dropped"], sensor["fused"]) for sensor in sensors]
    lost = max((bad / max(bad + good, 1) for bad, good in counts), default=0.0)
    nis = max((sensor["mean_nis"] or -math.inf for sensor in sensors), default=-math.inf)
    gravest = [str(Finding(**{**f, "fix": ""})) for f in [*errors, *warnings]]
    return Rating(
        outcome.name,
        "faulty" if errors else "doubtful" if warnings or lost > _LOST_SHARE else "sound",
        len(errors),
        len(warnings),
        lost,
        nis if math.isfinite(nis) else None,
        outcome.summary["duration"],
        gravest[0] if gravest else "",
    )


def write_index(output: Output, outcomes: Sequence[Outcome]) -> None:
    """`index.html`, and the same ranking as `runs` in the summary."""
    ratings = sorted(map(rate, outcomes), key=Rating.order)
    links = {outcome.name: _link(outcome) for outcome in outcomes}
    header = ["Recording", "Health", "Errors", "Warnings", "Lost (%)", "NIS", "Seconds", "Note"]
    rows = [
        (links[r.name], r.health, r.errors, r.warnings, lost, r.mean_nis, r.duration, r.note)
        for r in ratings
        for lost in [r.lost_share and 100 * r.lost_share]
    ]
    grades = [rating.health for rating in ratings]
    tiles = [Headline(g.title(), str(grades.count(g)), *_GRADES[g]) for g in _GRADES if g in grades]
    note = (
        "The least healthy come first. Lost is the share of messages rejected or dropped, "
        "and NIS is near 1 where the noise is as expected; each is that of the run's worst sensor."
    )
    table = Section("Runs", [Table("", header, rows)], note)
    output.write_text("index.html", page("Replays", f"{len(ratings)} recordings", tiles, [table]))
    output.summary["runs"] = [asdict(rating) for rating in ratings]


def _link(outcome: Outcome) -> Link | str:
    if outcome.summary is None:
        return outcome.name
    file = "report.html" if "report.html" in outcome.summary["files"] else "summary.json"
    return Link(outcome.name, f"{outcome.name}/{file}")
