"""Whether a mend helps: the filter is run with it and without it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from inertial_nav.checks.advice import Advice, merged
from inertial_nav.checks.examination import Examination, finish
from inertial_nav.checks.withheld import Misses, Outages, Quantity, misses
from inertial_nav.recordings.recording import split_batch
from inertial_nav.samples import SECOND, Array, Batch, Messages
from inertial_nav.settings.loader import updated
from inertial_nav.settings.root import Settings

#: Parts of one explanation of the IMU's axes, which stand or fall together.
_AXES = {"gyro_axes", "accel_axes", "accel_sign", "imu_mount"}
#: The runs together are no longer than so many replays, unless that leaves each under a minute.
_REPLAYS, _LEAST_RUN = 4, 60 * SECOND
#: Ratios of two mean misses: one that matters, and one that needs no statistics.
_CLEAR, _PLAIN = 1.1, 2.0
#: What a mend may cost one quantity, if its evidence does not rest on the filter.
_BEARABLE = 1.5
_SIGNIFICANT = 2.0  # standard errors
#: Misses that are of no consequence, by unit.
_NEGLIGIBLE = {"m": 0.005, "°": 0.1, "µT": 0.2, "m/s²": 0.002}


@dataclass(frozen=True)
class Change:
    """One quantity's misses in the same outages, without a mend and with it."""

    quantity: Quantity
    before: Array
    after: Array

    @property
    def gain(self) -> float:
        floor = _NEGLIGIBLE[self.quantity.unit]
        return float((self.before.mean() + floor) / (self.after.mean() + floor))

    @property
    def significance(self) -> float:
        """The mean gain in standard errors. Outages with next to no miss count for little."""
        floor = 0.1 * min(self.before.mean(), self.after.mean()) + 1e-9
        gains = np.log((self.before + floor) / (self.after + floor))
        if len(gains) < 4:
            return 0.0
        # Widened for few outages, about as Student's t is.
        error = gains.std(ddof=1) / np.sqrt(len(gains)) * (1 + 2 / len(gains))
        return float(gains.mean() / (error + 1e-9))

    @property
    def better(self) -> bool:
        """Clearly so on the whole, and at no cost to either half of the recording."""
        halves = zip(np.array_split(self.before, 2), np.array_split(self.after, 2), strict=True)
        slack = (_CLEAR - 1) * self.before.sum() / 2
        if any(after.sum() > before.sum() + slack for before, after in halves):
            return False
        return self.gain > (_CLEAR if self.significance > _SIGNIFICANT else _PLAIN)

    @property
    def worse(self) -> bool:
        return 1 / self.gain > (_CLEAR if self.significance < -_SIGNIFICANT else _PLAIN)

    def __str__(self) -> str:
        topic, name, unit = self.quantity
        after, before = (
            f"{float(f'{each.mean():.2g}'):g}{' ' * (unit != '°')}{unit}"
            for each in (self.after, self.before)
        )
        count = len(self.before)
        return (
            f"the filter misses the {name} on {topic} by {after} with this and by {before} "
            f"without, in {count} trial{'s' * (count > 1)}"
        )


class Verdict(NamedTuple):
    holds: bool
    harms: bool
    reason: str  #: the figures that say so


def prove(examination: Examination, span: Batch, settings: Settings) -> None:
    """Take back the mends, just made to `settings` for `span`, that do not prove themselves.

    Each is left out of the whole set in turn, since one fault can hide what mending another gains.
    """
    kept = examination.mends
    groups = _groups([mend for mend in kept if mend.proof != "none"])
    if not groups:
        return
    span = [*examination.links.values(), *_shortened(span, _REPLAYS / (1 + len(groups)))]
    mended = finish(examination.read(span, examination.settings))
    if not mended.leaders:
        return
    outages = Outages.of(mended.leaders[0], mended.aids)
    with_it = misses(span, mended, outages)
    for group in groups:
        rest = [mend for mend in kept if not any(mend is each for each in group)]
        evidence = finish(examination.read(span, updated(settings, merged(rest))))
        without = misses(span, evidence, outages)
        verdict = judge(without, with_it, any(mend.proof == "gain" for mend in group))
        examination.advice |= {mend.key: _judged(mend, verdict) for mend in group}
        if not verdict.holds:
            with_it, kept = without, rest
    examination.settings = updated(settings, merged(kept))


def judge(without: Misses, with_it: Misses, must_gain: bool) -> Verdict:
    """Unless it `must_gain`, a mend holds if it does no harm."""
    if with_it and not without:
        return Verdict(True, False, "the filter starts only with this")
    changes = sorted(_changes(without, with_it), key=lambda change: change.gain)
    better = [change for change in changes if change.better]
    worse = [each for each in changes if each.worse and (must_gain or each.gain < 1 / _BEARABLE)]
    # A filter that has given up on one sensor may follow another a little more closely.
    if worse and not (better and better[-1].gain * worse[0].gain ** 2 > 1):
        return Verdict(False, True, str(worse[0]))
    if not changes:
        return Verdict(not must_gain, False, "there is too little to try it on")
    return Verdict(bool(better) or not must_gain, False, str((better or changes)[-1]))


def _changes(without: Misses, with_it: Misses) -> Iterator[Change]:
    for quantity, after in with_it.items():
        before = without.get(quantity, np.full_like(after, np.nan))
        if (both := np.isfinite(before) & np.isfinite(after)).any():
            yield Change(quantity, before[both], after[both])


def _judged(mend: Advice, verdict: Verdict) -> Advice:
    """The finding stays either way. If its cure does harm, it is too doubtful to be an error."""
    finding, must_gain = mend.finding, mend.proof == "gain"
    if verdict.holds:
        message = finding.message + f" Tried: {verdict.reason}." * must_gain
        return replace(mend, finding=replace(finding, message=message))
    why = "it does harm" if verdict.harms else "it is no clear gain"
    fix = f"Not written, as {why}: {verdict.reason}. To apply it all the same: {finding.fix}"
    doubtful = verdict.harms and must_gain and finding.level == "error"
    return Advice(replace(finding, level="warning" if doubtful else finding.level, fix=fix))


def _groups(mends: Sequence[Advice]) -> list[list[Advice]]:
    """Mends that build on one another go together. The gravest come first."""
    groups: list[list[Advice]] = []

    def tied(one: Advice, other: Advice) -> bool:
        return {one.key[0], other.key[0]} <= _AXES or bool(
            one.changes.keys() & other.changes.keys()
        )

    for mend in mends:
        joined = [group for group in groups if any(tied(mend, each) for each in group)]
        groups = [group for group in groups if not any(group is each for each in joined)]
        groups.append([*(each for group in joined for each in group), mend])
    return sorted(groups, key=lambda group: all(each.finding.level != "error" for each in group))


def _shortened(span: Batch, share: float) -> Batch:
    """The messages of its first `share`."""
    blocks = [item for item in span if isinstance(item, Messages) and len(item)]
    ends = [time for block in blocks for time in block.arrival_ns[[0, -1]].tolist()] or [0]
    length = max(round(share * (max(ends) - min(ends))), _LEAST_RUN)
    return split_batch(blocks, min(ends) + length + 1)[0]
