"""What to replay, how, and to where."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from inertial_nav import __version__
from inertial_nav.settings.loader import dump
from inertial_nav.settings.root import Settings

#: The endings of the files in a folder that can be a part of its recording.
_READ = (".mcap", ".db3", ".db3-wal", ".bag", ".active", ".zstd", ".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class Job:
    recording: Path
    out: Path
    settings: Settings
    smooth: bool = False
    reference: Path | None = None
    align: Literal["auto", "always", "never"] = "auto"
    report: bool = True
    bag: bool = False
    #: Other files that the output must not replace.
    protected: tuple[Path, ...] = ()

    def fingerprint(self) -> str:
        """A digest that changes with the settings, the options, or a file's size or date."""
        files = [self.recording]
        if self.recording.is_dir():
            found = [*self.recording.iterdir(), *self.recording.glob("**/data.csv")]
            own = self.out.resolve() / "states.csv"
            files = sorted(f for f in found if f.suffix.lower() in _READ and f.resolve() != own)
        files += [self.reference] if self.reference else []
        stats = [(str(f.resolve()), f.stat().st_size, f.stat().st_mtime_ns) for f in files]
        options = (self.smooth, self.align, self.report, self.bag)
        text = ascii((__version__, stats, options, dump(self.settings)))
        return hashlib.sha256(text.encode()).hexdigest()[:32]


def title_of(recording: Path) -> str:
    """A recording's name; its folder's, where its own says nothing."""
    path = recording.absolute()
    names = [path.stem if path.is_file() else path.name, *(each.name for each in path.parents)]
    empty = {"", "..", "bag", "data", "mav0", "metadata"}
    return next((name for name in names if name not in empty), "recording")
