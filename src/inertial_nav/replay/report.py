"""What is kept of a replay for its report, in memory that does not grow with the track."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.navigation.outputs.results import Innovations, Track
from inertial_nav.report import Run, Series, render
from inertial_nav.samples import Array, Batch, Messages, Stamps

if TYPE_CHECKING:
    from inertial_nav.navigation import Estimator

_MOST_ROWS = 100_000


class ThinnedTrack:
    """Every nth row of a track, where n doubles whenever there are too many.

    A row that is kept takes the worst integrity of those that it stands for, up to the next.
    """

    def __init__(self) -> None:
        self._kept: list[Track] = []
        self._stride, self._seen = 1, 0

    def add(self, track: Track) -> None:
        rows = np.arange(-self._seen % self._stride, len(track), self._stride)
        if self._kept:
            last = self._kept[-1].integrity[-1:]
            last[:] = track.integrity[: -self._seen % self._stride].max(initial=last[0])
        if len(rows):
            self._kept.append(_thinned(track, rows))
        self._seen += len(track)
        while self._seen > _MOST_ROWS * self._stride:
            whole = self.track()
            self._kept = [_thinned(whole, np.arange(0, len(whole), 2))]
            self._stride *= 2

    def track(self) -> Track:
        return Track.join(self._kept)


def _thinned(track: Track, rows: Stamps) -> Track:
    kept = Track(track.stamp_ns[rows], track.values[rows])
    kept.integrity[:] = np.maximum.reduceat(track.integrity, rows)
    return kept


class ReportMaterial:
    """Gathers as the replay goes, and renders at its end."""

    def __init__(self, estimator: Estimator) -> None:
        self.causal, self.smoothed = ThinnedTrack(), ThinnedTrack()
        self._estimator = estimator
        self._fixes: defaultdict[str, list[Array]] = defaultdict(list)
        self._innovations: defaultdict[str, list[Innovations]] = defaultdict(list)

    def add(self, batch: Batch, track: Track, shift_ns: int) -> None:
        """Note a batch and its rows. `shift_ns` is what was added to the stamps of the last."""
        self.causal.add(track)
        self._take(self._estimator.take_innovations(), shift_ns)
        for item in batch:
            if isinstance(item, Messages) and item.kind == "NavSatFix":
                geodetic = item.field("geodetic")
                valid = (item.field("status")[:, 0] >= 0) & geodetic[:, :2].any(axis=1)
                self._fixes[item.topic].append(geodetic[valid & (np.abs(geodetic[:, 0]) <= 90)])

    def html(self, run: Run, shift_ns: int) -> str:
        """The report of `run`, with what was gathered."""
        self._take(self._estimator.take_innovations(everything=True), shift_ns)
        innovations = {
            name: Innovations(
                np.concatenate([part.stamp_ns for part in parts]),
                np.concatenate([part.nis for part in parts]),
                np.concatenate([part.fused for part in parts]),
            )
            for name, parts in self._innovations.items()
        }
        whole = dataclasses.replace(
            run,
            track=self.causal.track(),
            smoothed=self.smoothed.track(),
            innovations=innovations,
            overlays=self._overlays(),
        )
        return render(whole)

    def _take(self, innovations: Mapping[str, Innovations], shift_ns: int) -> None:
        for name, part in innovations.items():
            self._innovations[name].append(
                Innovations(part.stamp_ns + shift_ns, part.nis, part.fused)
            )

    def _overlays(self) -> list[Series]:
        origin, overlays = self._estimator.origin, []
        for topic, parts in self._fixes.items():
            geodetic = np.concatenate(parts)
            geodetic = geodetic[np.isfinite(geodetic[:, 1])]
            if origin is not None and len(geodetic):
                geodetic[:, 2] = origin[2]
                east, north, _ = LocalFrame(*origin).to_enu(geodetic).T
                overlays.append(Series(topic, east, north, "dots"))
        return overlays
