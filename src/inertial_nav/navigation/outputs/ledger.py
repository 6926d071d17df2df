"""The account of what became of every message, and the findings that follow from it."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from inertial_nav.findings import Finding, FindingLog
from inertial_nav.navigation.aids.innovations import silence
from inertial_nav.navigation.outputs.records import Event, Update
from inertial_nav.navigation.outputs.results import Health, Innovations
from inertial_nav.samples import SECOND, Array, Stamps

_KEPT = 50_000  # innovations of one aid, for a caller who never takes them
_SLIP, _LONG_REJECTION = SECOND // 2, 3 * SECOND


@dataclass
class _Tally:
    fused: int = 0
    rejected: int = 0
    updates: int = 0
    nis: float = 0.0
    ratio: float | None = None
    last_fused_ns: int | None = None
    refused_since_ns: int | None = None
    slips: int = 0  #: rejected updates that followed others for longer than `_SLIP`
    long_rejections: int = 0  #: the same for `_LONG_REJECTION`
    resets: int = 0
    restarts: int = 0
    disagreements: int = 0
    contradicts: str = ""  #: the sensors that it kept disagreeing with

    def add(self, stamp_ns: int, count: int, nis: float, ratio: float) -> None:
        self.ratio = min(1e12, ratio)
        if ratio <= 1.0:
            self.fused, self.updates = self.fused + count, self.updates + 1
            self.nis += nis
            self.last_fused_ns, self.refused_since_ns = stamp_ns, None
        else:
            self.rejected += count
            if self.refused_since_ns is None:
                self.refused_since_ns = stamp_ns
            self.slips += stamp_ns - self.refused_since_ns > _SLIP
            self.long_rejections += stamp_ns - self.refused_since_ns > _LONG_REJECTION


class Ledger:
    """An update is settled once no late message can change it. Reports include the unsettled."""

    def __init__(self) -> None:
        self.topics: dict[str, str] = {}
        self.wheels: set[str] = set()
        self.dropped: Counter[str] = Counter()
        self._tallies: defaultdict[str, _Tally] = defaultdict(_Tally)
        self._innovations: defaultdict[str, list[tuple[Stamps, Array]]] = defaultdict(list)
        self._heard: dict[str, tuple[int, int, int]] = {}
        self._judged: defaultdict[str, _Tally] = defaultdict(_Tally)
        self._log = FindingLog()

    def say(self, finding: Finding, lasting: bool = False) -> None:
        """Tell of an event each time that it happens, or once of a state that lasts until `end`."""
        self._log.add((finding.code, finding.topic), finding, lasting)

    def end(self, code: str, topic: str) -> None:
        self._log.end((code, topic))

    def heard(self, name: str, stamp_ns: Stamps) -> None:
        """Note usable messages, to know when their sensor falls silent."""
        first, _, count = self._heard.get(name, (stamp_ns.item(0), 0, 0))
        self._heard[name] = (first, stamp_ns.item(-1), count + len(stamp_ns))

    def settle(self, records: list[Update | Event], zero_ns: int) -> None:
        """Enter records, whose times count from `zero_ns`."""
        _enter(self._tallies, records, zero_ns)
        for name, chunk in _by_name(records, zero_ns).items():
            chunks = self._innovations[name]
            chunks.append(chunk)
            while sum(len(stamps) for stamps, _ in chunks[:-1]) > _KEPT:
                del chunks[0]

    def take_innovations(
        self, unsettled: list[Update | Event], zero_ns: int
    ) -> dict[str, Innovations]:
        taken, self._innovations = self._innovations, defaultdict(list)
        for name, chunk in _by_name(unsettled, zero_ns).items():
            taken[name].append(chunk)
        return {
            name: Innovations(
                np.concatenate([stamps for stamps, _ in chunks]),
                *np.concatenate([values for _, values in chunks]).T,
            )
            for name, chunks in taken.items()
        }

    def health(self, unsettled: list[Update | Event], zero_ns: int) -> dict[str, Health]:
        tallies = self._with(unsettled, zero_ns)
        _, now, samples = self._heard.get("imu", (0, 0, 0))
        report = {}
        for name in {**self.topics, **tallies}:
            tally, topic = tallies[name], self.topics.get(name, "")
            first, last, count = self._heard.get(name, (0, 0, 0))
            patience = SECOND * silence((last - first) / SECOND / max(count - 1, 1))
            report[name] = Health(
                topic,
                samples if name == "imu" else tally.fused,
                tally.rejected,
                self.dropped[name],
                tally.nis / tally.updates if tally.updates else None,
                tally.ratio,
                now if name == "imu" and samples else tally.last_fused_ns,
                name in self.topics and (not count or now - last > patience),
            )
        return report

    def findings(self, unsettled: list[Update | Event], zero_ns: int) -> list[Finding]:
        self._judge_all(unsettled, zero_ns)
        return self._log.all()

    def take_current_findings(self, unsettled: list[Update | Event], zero_ns: int) -> list[Finding]:
        """Those whose cause lasts, or has shown since the last call."""
        self._judge_all(unsettled, zero_ns)
        return self._log.take_current()

    def _judge_all(self, unsettled: list[Update | Event], zero_ns: int) -> None:
        before, self._judged = self._judged, self._with(unsettled, zero_ns)
        for name, tally in self._judged.items():
            if name in self.topics:
                self._judge(name, tally, before[name])

    def _with(self, records: list[Update | Event], zero_ns: int) -> defaultdict[str, _Tally]:
        tallies = defaultdict(_Tally, {name: replace(t) for name, t in self._tallies.items()})
        _enter(tallies, records, zero_ns)
        return tallies

    def _judge(self, name: str, tally: _Tally, before: _Tally) -> None:
        topic = self.topics[name]
        cure = "If that recurs, run `inertial-nav check` on a recording."
        if tally.restarts > before.restarts:
            message = "The estimate ran away or lost its attitude, so the filter started afresh."
            fix = "Check the IMU's units and axes: run `inertial-nav check` on a recording."
            self.say(Finding("filter_diverged", "error", topic, message, fix))
        if tally.resets > before.resets:
            message = f"`{name}` kept disagreeing with the estimate, and was acquired afresh."
            self.say(Finding("sensor_reacquired", "warning", topic, message, cure))
        others = tally.contradicts or "the other sensors"
        if name in self.wheels and tally.slips > before.slips:
            message = f"The wheels report motion that is not seen by {others}, and are ignored."
            fix = "If they did not slip, check the odometry's scale, sign and frame."
            self.say(Finding("wheel_slip", "warning", topic, message, fix))
        elif tally.long_rejections > before.long_rejections:
            message = f"`{name}` disagreed with {others} for seconds, and was ignored."
            self.say(Finding("sensor_rejected", "warning", topic, message, cure))
        elif tally.contradicts and tally.disagreements > before.disagreements:
            message = f"`{name}` kept disagreeing with {others}, always to the same side."
            fix = "One of them is wrong. Run `inertial-nav check` on a recording to find which."
            self.say(Finding("sensors_disagree", "warning", topic, message, fix))


def _enter(tallies: defaultdict[str, _Tally], records: list[Update | Event], zero_ns: int) -> None:
    for record in records:
        tally = tallies[record.aid]
        if isinstance(record, Update):
            tally.add(zero_ns + round(record.t * SECOND), record.messages, record.nis, record.ratio)
        elif record.kind == "reset":
            tally.resets += 1
        elif record.kind == "restart":
            tally.restarts += 1
        else:
            tally.disagreements += 1
            tally.contradicts = tally.contradicts or record.others


def _by_name(records: list[Update | Event], zero_ns: int) -> dict[str, tuple[Stamps, Array]]:
    """Each aid's stamps, and its rows of NIS and whether it was fused."""
    rows = defaultdict(list)
    for record in records:
        if isinstance(record, Update):
            rows[record.aid].append((record.t, min(1e12, record.nis), record.ratio <= 1.0))
    tables = {name: np.array(table) for name, table in rows.items()}
    return {
        name: (zero_ns + np.rint(table[:, 0] * SECOND).astype(np.int64), table[:, 1:])
        for name, table in tables.items()
    }
