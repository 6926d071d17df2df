"""The rule that the times in a trajectory file rise, whatever the recording's stamps do."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inertial_nav.findings import Finding
from inertial_nav.navigation.outputs.results import Track
from inertial_nav.samples import SECOND

#: Tools read times as doubles, which cannot tell closer ones apart at today's dates.
_LEAST_STEP_NS = 1000
#: The pause put between two passes of a looping recording.
_PAUSE_NS = 10_000_000


class Timeline:
    """Passes rows on so that their times rise strictly and their values are finite.

    Stamps go back only where the filter has restarted, as with a bag that was played in a loop.
    Such a pass is kept, and moved in time to follow the one before.
    """

    def __init__(self) -> None:
        #: For each later pass: its first time as written, and what was added to its stamps.
        self.restarts: list[tuple[int, int]] = []
        self._last_ns: int | None = None
        self._dropped = 0

    @property
    def shift_ns(self) -> int:
        """What is added to the stamps at present."""
        return self.restarts[-1][1] if self.restarts else 0

    def admit(self, track: Track) -> Track:
        """The rows to write, with their times."""
        offered = len(track)
        finite = np.isfinite(track.values).all(axis=1)
        if not finite.all():
            track = Track(track.stamp_ns[finite], track.values[finite])
        if len(track):
            stamps = track.stamp_ns + self.shift_ns
            last = stamps[0] - _LEAST_STEP_NS if self._last_ns is None else self._last_ns
            steps = np.diff(stamps, prepend=last)
            for row in np.flatnonzero(steps < 0).tolist():
                stamps[row:] += _PAUSE_NS - steps[row]
                self.restarts.append((int(stamps[row]), int(stamps[row] - track.stamp_ns[row])))
            self._last_ns = int(stamps[-1])
            apart = (steps < 0) | (steps >= _LEAST_STEP_NS)
            rows = slice(None) if apart.all() else apart
            track = Track(stamps[rows], track.values[rows])
        self._dropped += offered - len(track)
        return track

    def findings(self) -> Iterator[Finding]:
        """What had to be done."""
        if self.restarts:
            yield Finding(
                "output_shifted",
                "warning",
                "",
                f"Time goes back {len(self.restarts)} time(s), first by "
                f"{self.restarts[0][1] / SECOND:.3f} s. Each later pass is written after the one "
                "before, so its times are not the recording's.",
                "`restarts` in summary.json has the shifts.",
            )
        if self._dropped:
            message = f"{self._dropped} rows are left out: they repeat a time, or are not finite."
            yield Finding("output_dropped", "warning", "", message)
