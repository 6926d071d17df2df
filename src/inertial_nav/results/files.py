"""The files of a result."""

from __future__ import annotations

import contextlib
import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import TracebackType
from typing import Any

from inertial_nav.errors import InputError
from inertial_nav.navigation.outputs.results import TRACK_COLUMNS, Track
from inertial_nav.recordings import tum
from inertial_nav.recordings.rows import format_rows
from inertial_nav.results.folder import StagedFolder
from inertial_nav.results.summary import SUMMARY, summary_text
from inertial_nav.results.timeline import Timeline
from inertial_nav.samples import Array, Stamps

TRAJECTORY, STATES = "trajectory.tum", "states.csv"
_WHOLE_STATES = [TRACK_COLUMNS.index("integrity")]


class Output:
    """A context manager for one result. `folder` changes only if the block ends without an error.

    Attributes:
        summary: What goes into `summary.json`.
        timeline: What was done to the times of the track.
    """

    def __init__(self, folder: str | Path, inputs: Iterable[str | Path] = ()) -> None:
        """`inputs` are files and folders that must survive, should they lie in `folder`."""
        self.summary: dict[str, Any] = {}
        self.timeline = Timeline()
        self._staged = StagedFolder(Path(folder), inputs)

    def __enter__(self) -> Output:
        try:
            self._staged.open()
        except BaseException as error:
            self.__exit__(type(error), error, None)
            raise
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        with contextlib.closing(self._staged):
            try:
                if error is None:
                    self.write_text(SUMMARY, summary_text(self.summary, self._staged.staged()))
                    self._staged.commit()
            except OSError as failure:
                error = failure
        if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
            raise InputError(
                f"Cannot write to {self._staged.folder}: {error.strerror or error}. It is left as "
                "it was. Name a folder that can be written and has room."
            ) from error

    def path(self, name: str) -> Path:
        """Where to write a file or folder that will be `name` in the result."""
        return self._staged.path(name)

    def write_text(self, name: str, text: str) -> None:
        """Write a whole file, in UTF-8."""
        self.path(name).write_text(text, encoding="utf-8", errors="replace")

    def write_tum(self, name: str, stamp_ns: Stamps, poses: Array, append: bool = False) -> None:
        """Write poses of shape (n, 7). With `append`, they follow those already in the file."""
        if append:
            self._append(name, stamp_ns, poses, " ")
        else:
            tum.write(self.path(name), stamp_ns, poses)

    def write_csv(self, name: str, header: Sequence[str], stamp_ns: Stamps, values: Array) -> None:
        """Write a table. `header` names the columns of `values`; `t` may be left out."""
        names = header if len(header) > values.shape[1] else ("t", *header)
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(map(_as_text, names))
        self.write_text(name, line.getvalue())
        self._append(name, stamp_ns, values, ",")

    def add_track(self, track: Track) -> Track:
        """Add rows to `trajectory.tum` and `states.csv`. Returns them as they were written."""
        track = self.timeline.admit(track)
        if not self.path(STATES).exists():
            self.write_text(STATES, ",".join(("t", *TRACK_COLUMNS)) + "\n")
        self._append(TRAJECTORY, track.stamp_ns, track.values[:, :7], " ")
        self._append(STATES, track.stamp_ns, track.values, ",", _WHOLE_STATES)
        return track

    def _append(
        self, name: str, stamp_ns: Stamps, values: Array, separator: str, whole: Sequence[int] = ()
    ) -> None:
        with self.path(name).open("ab") as file:
            file.writelines(format_rows(stamp_ns, values, separator, whole))


def _as_text(name: str) -> str:
    """A name that a spreadsheet will not run as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
