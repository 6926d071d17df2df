"""A recording of any format, as batches of messages in the order of their arrival."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.samples import Batch, Messages, StaticTransform, same_topic

#: Messages gathered before a batch is handed on: enough to hide the cost of each call.
BATCH_MESSAGES = 16_384


@dataclass(frozen=True)
class Piece:
    """A part of a recording that is read in one go. Pieces may overlap in time."""

    start_ns: int  #: nothing in it arrived earlier
    load: Callable[[Collection[str]], Batch]  #: the messages of these topics, and the transforms


class Recording:
    """What `open_recording` returns.

    Attributes:
        path: What was opened.
        topics: The kind of message on each readable topic that has any.
        counts: How many messages each readable topic has, the empty ones included.
        findings: What was lost, skipped or assumed. Reading may add to it.
    """

    def __init__(
        self,
        path: Path,
        kinds: Mapping[str, str],
        counts: Mapping[str, int],
        pieces: Sequence[Piece],
        findings: list[Finding],
    ) -> None:
        self.path = path
        self.counts = {topic: counts.get(topic, 0) for topic in sorted(kinds)}
        self.topics = {topic: kinds[topic] for topic, count in self.counts.items() if count}
        self.findings = findings
        self._pieces = sorted(pieces, key=lambda piece: piece.start_ns)

    @property
    def message_count(self) -> int:
        """How many messages `batches()` gives, transforms aside."""
        return sum(self.counts.values())

    def batches(self, topics: Iterable[str] | None = None) -> Iterator[Batch]:
        """The messages of `topics` (or of all), and the static transforms, in bounded memory.

        Whatever is in a batch arrived before all that is in the next.
        """
        wanted = self._resolve(topics)
        waiting: list[Messages | StaticTransform] = []
        fresh, floor = 0, np.iinfo(np.int64).min
        for index, piece in enumerate(self._pieces, start=1):
            loaded = [_not_before(item, floor) for item in self._load(piece, wanted)]
            waiting += loaded
            fresh += count_messages(loaded)
            if fresh >= BATCH_MESSAGES and index < len(self._pieces):
                fresh, floor = 0, self._pieces[index].start_ns
                ready, waiting = split_batch(waiting, floor)
                if ready:
                    yield gather(ready)
        if waiting:
            yield gather(waiting)

    def read(self, topics: Iterable[str] | None = None) -> Batch:
        """All that `batches` gives, as one batch."""
        return gather([item for batch in self.batches(topics) for item in batch])

    def _resolve(self, topics: Iterable[str] | None) -> set[str]:
        names = list(self.topics if topics is None else topics)
        return {topic for topic in self.topics if any(same_topic(topic, name) for name in names)}

    def _load(self, piece: Piece, topics: Collection[str]) -> Batch:
        try:
            return piece.load(topics)
        except OSError as error:
            raise unreadable(self.path, error) from error


def unreadable(path: Path, error: OSError) -> InputError:
    """The refusal of a recording that the system would not let us read."""
    return InputError(f"Cannot read {error.filename or path}: {error.strerror or error}.")


def count_messages(batch: Batch) -> int:
    """How many messages a batch holds, transforms aside."""
    return sum(len(item) for item in batch if isinstance(item, Messages))


def gather(items: Batch) -> Batch:
    """The same messages in as few blocks as can hold them, each topic in order of arrival."""
    transforms = [item for item in items if isinstance(item, StaticTransform)]
    by_topic: dict[str, list[Messages]] = {}
    for item in items:
        if isinstance(item, Messages) and len(item):
            by_topic.setdefault(item.topic, []).append(item)
    blocks = [block for topic in sorted(by_topic) for block in _join(by_topic[topic])]
    return [*sorted(transforms, key=lambda link: link.arrival_ns), *blocks]


def _join(blocks: Sequence[Messages]) -> Iterator[Messages]:
    """One topic's blocks, sorted by arrival and cut wherever the frame changes."""
    whole = Messages.join(blocks)
    numbers: dict[tuple[str, str], int] = {}
    frame = np.repeat(
        [numbers.setdefault((b.frame_id, b.child_frame_id), len(numbers)) for b in blocks],
        [len(block) for block in blocks],
    )
    if (whole.arrival_ns[1:] < whole.arrival_ns[:-1]).any():
        order = np.argsort(whole.arrival_ns, kind="stable")
        whole, frame = whole.take(order), frame[order]
    names = list(numbers)
    edges = [0, *(np.flatnonzero(np.diff(frame)) + 1).tolist(), len(whole)]
    for begin, end in itertools.pairwise(edges):
        frame_id, child = names[frame[begin]]
        run = whole.take(slice(begin, end))
        yield dataclasses.replace(run, frame_id=frame_id, child_frame_id=child)


def split_batch(items: Batch, time_ns: int) -> tuple[Batch, list[Messages | StaticTransform]]:
    """What arrived before `time_ns`, and the rest."""
    before: list[Messages | StaticTransform] = []
    after: list[Messages | StaticTransform] = []
    for item in items:
        early = np.asarray(item.arrival_ns < time_ns)
        if early.all():
            before.append(item)
        elif isinstance(item, StaticTransform) or not early.any():
            after.append(item)
        else:
            before.append(item.take(early))
            after.append(item.take(~early))
    return before, after


def _not_before(item: Messages | StaticTransform, floor_ns: int) -> Messages | StaticTransform:
    """Keep arrivals from falling where a file understates how early a piece starts."""
    if not np.any(item.arrival_ns < floor_ns):
        return item
    if isinstance(item, StaticTransform):
        return dataclasses.replace(item, arrival_ns=floor_ns)
    return dataclasses.replace(item, arrival_ns=np.maximum(item.arrival_ns, floor_ns))
