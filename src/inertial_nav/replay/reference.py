"""The errors of a replay against a trajectory in a file."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.navigation.outputs.results import Track
from inertial_nav.recordings import tum
from inertial_nav.recordings.tables.layout import NoHeader, find_layout
from inertial_nav.recordings.tables.streams import geodetic_of
from inertial_nav.recordings.tables.table import read_table
from inertial_nav.results.metrics import Errors, Poses, compare
from inertial_nav.samples import SECOND, Array
from inertial_nav.settings.recording import CsvFile
from inertial_nav.settings.root import Settings

if TYPE_CHECKING:
    from inertial_nav.navigation import Estimator

_MOST_INSTANTS = 100_000


class Reference:
    """A TUM file, or a CSV file of positions, quaternions, or latitudes and longitudes."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._geodetic = False
        self.findings = []
        position: Array | None
        quaternion: Array | None
        try:
            csv = CsvFile(time_unit="s" if path.suffix == ".tum" else "auto")
            table = read_table(find_layout(path), "position", csv)
        except NoHeader:
            stamps, poses = tum.read(path)
            position, quaternion = poses[:, :3], poses[:, 3:]
        else:
            stamps, values = table.stamp_ns, table.values
            position, quaternion = values.get("position"), values.get("orientation")
            if position is None and {"latitude", "longitude"} <= values.keys():
                position, self._geodetic = geodetic_of(table, table.findings), True
            self.findings = [finding for finding in table.findings if finding.level != "info"]
        if quaternion is not None and position is not None and not np.ptp(quaternion, axis=0).any():
            quaternion = None  # a filler, in a file that has only positions
        if position is None and quaternion is None:
            raise InputError(
                f"{path} is no reference: it needs `x, y, z`, or `latitude, longitude`, or "
                "`qx, qy, qz, qw`."
            )
        rows = np.argsort(stamps, kind="stable")[:: 1 + len(stamps) // _MOST_INSTANTS]
        parts = (None if part is None else part[rows] for part in (position, quaternion))
        self._poses = Poses(stamps[rows], *parts)

    def check_start(self, stamp_ns: int) -> None:
        """Refuse a reference that ends before the run begins, without waiting for the run's end."""
        if (last_ns := self._poses.stamp_ns[-1]) < stamp_ns:
            raise InputError(
                f"{self._path} ends at {last_ns / SECOND:.3f} s, before the estimate begins at "
                f"{stamp_ns / SECOND:.3f} s. Give it times on the recording's clock."
            )

    def around(self, track: Track) -> Track:
        """The rows of `track` that comparing needs: its ends, and those beside each instant."""
        if not len(track):
            return track
        instants = self._poses.stamp_ns
        first, last = np.searchsorted(instants, track.stamp_ns[[0, -1]])
        after = np.searchsorted(track.stamp_ns, instants[first:last])
        rows = np.unique(np.r_[0, np.maximum(after - 1, 0), after, len(track) - 1])
        return Track(track.stamp_ns[rows], track.values[rows])

    def is_in_map(self, estimator: Estimator, settings: Settings) -> bool:
        """Whether it can be taken to be in `map`, as opposed to a frame of its own."""
        health = estimator.health()
        fused = [s for name, s in settings.sensors.items() if name in health and health[name].fused]
        types = {sensor.type for sensor in fused}
        north = "magnetometer" in types or any(getattr(s, "absolute_yaw", False) for s in fused)
        return (
            self._geodetic
            or any(getattr(sensor, "mode", "") == "absolute" for sensor in fused)
            or ("gnss" in types and settings.world.datum is not None)
            or (north and self._poses.position is None)
        )

    def errors(
        self, track: Track, origin: tuple[float, float, float] | None, align: bool
    ) -> Errors | None:
        """The errors of `track`. If there can be none, a finding says why, and the run is kept."""
        try:
            return compare(track, self._in_map(track, origin, align), align)
        except InputError as error:
            kept = "The result is written without a comparison."
            self.findings.append(Finding("reference_unusable", "error", "", f"{error} {kept}"))
            return None

    def _in_map(
        self, track: Track, origin: tuple[float, float, float] | None, align: bool
    ) -> Poses:
        poses = self._poses
        if self._geodetic and poses.position is not None:
            if origin is None and not align:
                raise InputError(
                    f"{self._path} has latitudes and longitudes, but no GNSS fix placed the run on "
                    "the Earth. Use `--align always`."
                )
            poses = Poses(poses.stamp_ns, _in_metres(poses, track, origin), poses.quaternion)
        return poses


def _in_metres(poses: Poses, track: Track, origin: tuple[float, float, float] | None) -> Array:
    """East, north and up. Where the reference has no altitude, it takes the track's."""
    geodetic = np.array(poses.position)
    level = np.isnan(geodetic[:, 2])
    geodetic[level, 2] = origin[2] if origin else 0.0
    first = geodetic[np.argmax(np.isfinite(geodetic).all(axis=1))]
    enu = LocalFrame(*(origin or first)).to_enu(geodetic)
    enu[level, 2] = np.interp(poses.stamp_ns[level], track.stamp_ns, track.position[:, 2])
    return enu
