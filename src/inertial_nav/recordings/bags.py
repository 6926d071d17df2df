"""Bags on disk: one file or a split folder, compressed or not, with or without metadata."""

from __future__ import annotations

import re
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.recordings import mcap_file, ros1_file, sqlite_file
from inertial_nav.recordings.catalogue import Catalogue
from inertial_nav.recordings.recording import Recording
from inertial_nav.recordings.storage import ZSTD_MAGIC, decompress_file
from inertial_nav.settings.yaml_reader import read_yaml

METADATA = "metadata.yaml"

_NAME = re.compile(r"(?P<stem>.*)\.(?P<format>mcap|db3|bag)(?:\.active)?(?P<zstd>\.zstd)?", re.I)
#: How recorders name the parts of a split bag. The first two put each part's own time in its name.
_PARTS = (
    re.compile(r"(?P<number>\d+)_(?P<bag>.*)_\d{4}(?:_\d\d){2}-\d\d(?:_\d\d){2}"),  # newer rosbag2
    re.compile(r"(?P<bag>.*)\d{4}(?:-\d\d){5}_(?P<number>\d+)"),  # ROS 1
    re.compile(r"(?P<bag>.*)_(?P<number>\d+)"),
)
_MAGICS = (mcap_file.MAGIC, sqlite_file.MAGIC, ros1_file.MAGIC, ZSTD_MAGIC)


def is_bag_file(path: Path) -> bool:
    """Whether a file is named like a bag, or begins like one."""
    return bool(_NAME.fullmatch(path.name)) or _head(path).startswith(_MAGICS)


def is_bag_folder(folder: Path) -> bool:
    """Whether a folder holds bag files, or says that it should."""
    return bool(_bag_files(folder) or _listed_files(folder))


def open_bag(path: Path) -> Recording:
    """Open a bag file, or a folder that holds the parts of one bag."""
    catalogue = Catalogue(path)
    files = _parts(path, catalogue) if path.is_dir() else [path]
    refusals = []
    for file in files:
        try:
            _enter(file, catalogue)
        except InputError as refusal:
            refusals.append(refusal)
            catalogue.report_damage(path, str(refusal).rstrip("."))
    if len(refusals) == len(files):
        raise refusals[0]
    return catalogue.recording()


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _enter(file: Path, catalogue: Catalogue) -> None:
    source = file
    if _head(file).startswith(ZSTD_MAGIC):
        source = _scratch(catalogue) / file.name.removesuffix(".zstd")
        try:
            decompress_file(file, source)
        except OSError as error:
            raise InputError(
                f"Cannot unpack {file}: {error.strerror}. Point TMPDIR at a disk with room for it."
            ) from error

    head = _head(source)
    if head.startswith(mcap_file.MAGIC):
        mcap_file.McapFile(source, catalogue)
    elif head.startswith(ros1_file.MAGIC):
        ros1_file.Ros1File(source, catalogue)
    elif head.startswith(sqlite_file.MAGIC):
        sqlite_file.SqliteFile(_recoverable(source, catalogue), catalogue)
    elif not head:
        raise InputError(f"{file} is empty: the recorder stopped before it wrote anything.")
    elif head.startswith(b"version https://"):
        raise InputError(f"{file} is only a Git LFS pointer. Fetch the file with `git lfs pull`.")
    else:
        raise InputError(
            f"{file} does not begin as an MCAP file, a db3 file or a ROS 1 bag (format 2.0) does. "
            "It is damaged, or of another format."
        )


def _recoverable(database: Path, catalogue: Catalogue) -> Path:
    """`database`, or a copy where it has a journal: SQLite writes to a file to recover it."""
    journals = [file for file in sqlite_file.journals(database) if file.exists()]
    if not journals:
        return database
    folder = _scratch(catalogue)
    for file in (database, *journals):
        shutil.copyfile(file, folder / file.name)
    return folder / database.name


def _scratch(catalogue: Catalogue) -> Path:
    """A folder that goes when the recording does."""
    folder = _Scratch()
    catalogue.resources.append(folder)
    return folder.path


class _Scratch:
    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="inertial_nav-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def _bag_files(folder: Path) -> dict[str, Path]:
    """The bag files in `folder`, in the order of their numbers, by their names when unpacked."""
    found = []
    for file in folder.iterdir():
        match = _NAME.fullmatch(file.name)
        if match and not file.name.startswith(".") and file.is_file():
            found.append((*_part(file.name), not match["zstd"], file))
    return {file.name.removesuffix(".zstd"): file for *_, file in sorted(found)}


def _part(name: str, forms: Sequence[re.Pattern[str]] = _PARTS) -> tuple[str, int]:
    """What a file's name shares with those of its bag's other parts, and its number among them."""
    match = _NAME.fullmatch(name)
    assert match is not None
    for form in forms:
        if part := form.fullmatch(match["stem"]):
            return f"{part['bag']}.{match['format']}", int(part["number"])
    return f"{match['stem']}.{match['format']}", -1


def _listed_files(folder: Path) -> list[str]:
    """The unpacked names of the files that the metadata lists; none if it cannot be read."""
    try:
        metadata = read_yaml(folder / METADATA)
        paths = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
        return [Path(path).name.removesuffix(".zstd") for path in paths]
    except (InputError, KeyError, TypeError):
        return []


def _parts(folder: Path, catalogue: Catalogue) -> Sequence[Path]:
    """The files of the one bag in `folder`."""
    present, listed = _bag_files(folder), _listed_files(folder)
    if not present:
        raise InputError(f"{folder} lacks {listed[0]}, which its {METADATA} lists. Copy it too.")

    series = {name: _part(name)[0] for name in present}
    if len({_part(name) for name in present}) < len(present):
        # A number comes twice, so the times in the names tell runs apart, and not parts.
        series = {name: _part(name, _PARTS[-1:])[0] for name in present}
    wanted = {series[name] for name in listed if name in present}
    if not wanted and len(set(series.values())) > 1:
        raise InputError(
            f"{folder} holds several bags ({', '.join(list(present)[:3])}...), and no {METADATA} "
            "that joins them. Name the file to read, or give each bag a folder of its own."
        )
    missing = [name for name in listed if name not in present]
    if missing and (wanted or len(present) < len(listed)):  # otherwise they were only renamed
        message = f"{METADATA} lists files that are not there: {', '.join(missing[:5])}."
        fix = "Copy the whole folder."
        catalogue.report(Finding("recording_incomplete", "warning", "", message, fix))
    parts = [file for name, file in present.items() if not wanted or series[name] in wanted]
    if not listed and (len(parts) > 1 or ".bag" not in parts[0].name):
        names = ", ".join(file.name for file in parts[:5]) + ", ..." * (len(parts) > 5)
        message = f"There is no readable {METADATA}. These files are read as one bag: {names}."
        catalogue.report(Finding("metadata_missing", "info", "", message))
    return parts
