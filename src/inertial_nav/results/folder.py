"""A folder whose result is replaced whole or not at all, and in which only our own files go.

Files are written to a hidden folder inside it, and moved into place at the end. The summary lists
them, and is the first to leave and the last to arrive: where it is, the result is whole.
"""

from __future__ import annotations

import contextlib
import fcntl
import itertools
import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

from inertial_nav.errors import InputError
from inertial_nav.results.summary import SUMMARY, read_summary

_WORK = ".inertial_nav.partial"


class StagedFolder:
    """`open`, write under `path`, `commit` if all went well, and always `close`."""

    def __init__(self, folder: Path, inputs: Iterable[str | Path] = ()) -> None:
        self.folder = folder
        self._new, self._old = folder / _WORK / "new", folder / _WORK / "old"
        home = folder.resolve()
        self._inputs = [path for each in inputs if home in (path := Path(each).resolve()).parents]
        self._made: list[Path] = []
        self._lock: int | None = None

    def open(self) -> None:
        """Make the folder, and keep other runs out of it."""
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder} is a file. Name a folder for the output.")
        self._made = [path for path in (self.folder, *self.folder.parents) if not path.exists()]
        self.folder.mkdir(parents=True, exist_ok=True)
        lock = os.open(self.folder, os.O_RDONLY)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(lock)
            raise InputError(
                f"Another run is writing to {self.folder}. Wait for it, or name another folder."
            ) from None
        except OSError:
            pass  # some network file systems have no such locks
        self._lock = lock
        shutil.rmtree(self.folder / _WORK, ignore_errors=True)  # left by a run that was killed
        self._new.mkdir(parents=True)

    def path(self, name: str) -> Path:
        """Where to write what will be `name`."""
        if self._holds_input(self.folder / name):
            raise InputError(
                f"{self.folder / name} is an input of this run, and the output would replace it. "
                "Name another folder for the output."
            )
        return self._new / name

    def staged(self) -> list[str]:
        """The files written so far."""
        files = (path for path in self._new.rglob("*") if path.is_file())
        return [file.relative_to(self._new).as_posix() for file in files]

    def commit(self) -> None:
        """Exchange the earlier result for the new one. If a step fails, all are undone."""
        done: list[tuple[Path, Path]] = []

        def move(source: Path, target: Path) -> None:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
            done.append((source, target))

        notes = []
        with _uninterrupted():
            try:
                for name in self._earlier_files():
                    move(self.folder / name, self._old / name)
                    self._remove_empty((self.folder / name).parent)
                for entry in sorted(self._new.iterdir(), key=lambda path: path.name == SUMMARY):
                    target = self.folder / entry.name
                    if os.path.lexists(target):
                        move(target, kept := _free_name(target))
                        notes.append(f"{target} was no part of an earlier result: now {kept.name}")
                    move(entry, target)
            except OSError:
                for source, target in reversed(done):
                    source.parent.mkdir(parents=True, exist_ok=True)
                    target.rename(source)
                raise
        for note in notes:
            print(note, file=sys.stderr)

    def close(self) -> None:
        """Remove what is left of the work, and the folder itself if it is new and empty."""
        with _uninterrupted():
            if self._lock is not None:
                shutil.rmtree(self.folder / _WORK, ignore_errors=True)
                os.close(self._lock)
                self._lock = None
            with contextlib.suppress(OSError):
                for path in self._made:
                    path.rmdir()

    def _earlier_files(self) -> list[str]:
        """What the earlier summary lists, itself first, but for this run's inputs."""
        summary = read_summary(self.folder)
        home = self.folder.resolve()
        names = [] if summary is None else [SUMMARY, *map(str, summary["files"])]
        return [
            name
            for name in dict.fromkeys(names)
            if (path := home / name).is_file()
            and path.resolve() == path  # neither a link, nor a way out of the folder
            and not os.path.isabs(name)
            and not self._holds_input(path)
        ]

    def _holds_input(self, path: Path) -> bool:
        path = path.resolve()
        return any(path.is_relative_to(each) or each.is_relative_to(path) for each in self._inputs)

    def _remove_empty(self, path: Path) -> None:
        while path != self.folder and not any(path.iterdir()):
            path.rmdir()
            path = path.parent


def _free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.{number}.kept") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and termination until the block is through."""
    if threading.current_thread() is not threading.main_thread():
        yield  # signals reach the main thread only
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
