"""What the smoother keeps of every epoch.

Each state points to the one before it. So a rewind or a lost hypothesis leaves nothing to undo.
An epoch takes some 12 kB, so all but the last few thousand wait in a temporary file.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import tempfile
import weakref
from dataclasses import dataclass
from typing import NamedTuple

from inertial_nav.samples import Array

_BLOCK = 2048  # epochs that go to the file at once


class Prediction(NamedTuple):
    """How an epoch's prediction follows from the state before it."""

    imu: Array
    gravity: float
    x: Array
    q: Array
    gain: Array
    #: What a first fix or heading has redefined, in all that came before: "", "pose" or "heading".
    redefined: str


@dataclass(slots=True)
class Link:
    """From one mark to the one before it, which may be moved to the file but never changes."""

    previous: Mark | _Block
    prediction: Prediction
    number: int  #: of links so far
    turned: bool  #: whether the heading has ever been set

    def earlier(self) -> Mark:
        return self.previous.read() if isinstance(self.previous, _Block) else self.previous


class Mark(NamedTuple):
    """The filter's result at the end of an epoch."""

    x: Array
    q: Array
    variance: Array
    link: Link | None


class _Scratch:
    """A file without a name, which goes with the last block that is in it."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self.file.close)


@dataclass(slots=True)
class _Block:
    """Marks in a file, the newest first."""

    scratch: _Scratch
    offset: int
    size: int
    previous: Mark | _Block

    def read(self) -> Mark:
        self.scratch.file.seek(self.offset)
        mark = self.previous
        for (x, q, variance), rest in reversed(pickle.loads(self.scratch.file.read(self.size))):
            mark = Mark(x, q, variance, Link(mark, *rest))
        assert isinstance(mark, Mark)
        return mark


def _recent(link: Link) -> tuple[list[tuple[Mark, Link]], Mark | _Block]:
    """Up to a block of the marks before `link` that are in memory, and what lies before those."""
    marks: list[tuple[Mark, Link]] = []
    while len(marks) < _BLOCK and isinstance(mark := link.previous, Mark) and mark.link:
        marks.append((mark, link := mark.link))
    return marks, link.previous


def _spill(newest: Link) -> None:
    """Move the block before last to the file. Where there is no room, it stays in memory.

    Rewinds and hypotheses share a history that old, so it is written only once.
    """
    kept = _recent(newest)[0][-1][1]
    marks, previous = _recent(kept)
    if not marks:
        return
    data = pickle.dumps(
        [(mark[:3], (link.prediction, link.number, link.turned)) for mark, link in marks]
    )
    with contextlib.suppress(OSError):
        scratch = previous.scratch if isinstance(previous, _Block) else _Scratch()
        offset = scratch.file.seek(0, os.SEEK_END)
        if scratch.file.write(data) == len(data):
            kept.previous = _Block(scratch, offset, len(data), previous)
        else:
            scratch.file.truncate(offset)


def linked(previous: Mark, prediction: Prediction, turned: bool) -> Link:
    """The link that follows a mark."""
    number = previous.link.number + 1 if previous.link else 0
    newest = Link(previous, prediction, number, turned)
    if number and number % _BLOCK == 0:
        _spill(newest)
    return newest
