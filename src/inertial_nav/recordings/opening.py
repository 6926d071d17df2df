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
        if not (path.is_dir() or path.is_file()):
            raise InputError(f"{path} is a pipe or a device. Save the recording to a file first.")
        if bags.is_bag_folder(path) if path.is_dir() else bags.is_bag_file(path):
            return bags.open_bag(path)
        return _open_tables(path, settings)
    except OSError as error:
        raise unreadable(path, error) from error


def _open_tables(path: Path, settings: Settings | None) -> Recording:
    from inertial_nav.recordings.tables.folder import open_tables, table_files
    from inertial_nav.recordings.tables.streams import is_truth
    from inertial_nav.settings.root import Settings

    settings = settings or Settings()
    if not path.is_dir():
        return open_tables(path, [path], settings)
    files = table_files(path)
    inside = sorted(metadata.parent for metadata in path.glob(f"*/{bags.METADATA}"))
    if inside and all(is_truth(file.stem) for file in files):
        raise InputError(f"{path} is no recording. Name a bag inside it, such as {inside[0]}.")
    if not files:
        raise InputError(f"{path} is no recording: it holds no .mcap, .db3, .bag or .csv file.")
    return open_tables(path, files, settings)
