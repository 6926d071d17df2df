"""Tells the format of a recording, and opens it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from inertial_nav.errors import InputError
from inertial_nav.recordings import bags
from inertial_nav.recordings.recording import Recording, unreadable

if TYPE_CHECKING:
    from inertial_nav.settings.root import Settings


def open_recording(path: str | Path, settings: Settings | None = None) -> Recording:
    """Open a bag (a folder or one file), a CSV file, a folder of them, or an EuRoC folder.

    Raises:
        InputError: It is missing, or nothing can be read from it.
    """
    path = Path(path)
    try:
        if not path.exists():
            raise InputError(f"There is no recording at {path}. Name a bag or a CSV file.")
        if path.name == bags.METADATA:
            path = path.parent
        return bags.open_bag(path)
    except OSError as error:
        raise unreadable(path, error) from error
