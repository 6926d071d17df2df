"""What the files of one bag hold, and the step from their stored bytes to messages."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from inertial_nav.findings import Finding
from inertial_nav.recordings import cdr
from inertial_nav.recordings.limits import MAX_MESSAGE_BYTES
from inertial_nav.recordings.recording import Piece, Recording, count_messages
from inertial_nav.recordings.storage import ZSTD_MAGIC, Damaged, decompress
from inertial_nav.samples import Batch, Messages, Stamps, StaticTransform

_TRANSFORMS = "TFMessage"
_KINDS = {name: kind for kind, name in cdr.TYPE_NAMES.items()} | {
    cdr.TRANSFORMS_TYPE_NAME: _TRANSFORMS,
    "tf/msg/tfMessage": _TRANSFORMS,
}


@dataclass(frozen=True)
class Channel:
    """One stream of a file."""

    topic: str
    type_name: str  #: `pkg/msg/Name`, or `pkg/Name` in ROS 1
    encoding: str  #: `cdr` and `ros1` are read

    @property
    def kind(self) -> str | None:
        """The kind of its messages, if they are of use."""
        parts = self.type_name.split("/")
        kind = _KINDS.get(f"{parts[0]}/msg/{parts[-1]}")
        if kind == _TRANSFORMS and self.topic.rpartition("/")[2] != "tf_static":
            return None
        return kind if self.encoding in ("cdr", "ros1") else None

    def is_among(self, topics: Collection[str]) -> bool:
        """Whether it must be read for `topics`. Static transforms always are."""
        return self.kind == _TRANSFORMS or (self.kind is not None and self.topic in topics)


@dataclass(frozen=True)
class Packets:
    """Serialised messages of any channels, lying in one buffer."""

    buffer: bytes
    channel: NDArray[np.int64]
    arrival_ns: Stamps
    start: NDArray[np.int64]
    size: NDArray[np.int64]


class Catalogue:
    """Each file's reader enters its channels, its pieces and its losses here."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.pieces: list[Piece] = []
        self.findings: list[Finding] = []
        self.counts: Counter[Channel] = Counter()
        #: Whatever must live as long as the pieces do, such as a folder of unpacked files.
        self.resources: list[object] = []
        self._kinds: dict[str, str] = {}

    def recording(self) -> Recording:
        """The recording that the entries make up."""
        counts: Counter[str] = Counter()
        skipped = set()
        for channel, count in self.counts.most_common():
            kind = channel.kind
            if kind == _TRANSFORMS:
                continue
            if kind and self._kinds.setdefault(channel.topic, kind) == kind:
                counts[channel.topic] += count
            elif count:
                skipped.add(f"{channel.topic} ({channel.type_name or 'no type'})")
        if skipped:
            names = sorted(skipped)
            listed = ", ".join(names[:12]) + (f" and {len(names) - 12} more" * (len(names) > 12))
            message = f"Topics of types that are not read: {listed}."
            self.report(Finding("topics_skipped", "info", "", message))
        return Recording(self.path, self._kinds, counts, self.pieces, self.findings)

    def report(self, finding: Finding) -> None:
        """Add a finding, unless an earlier pass has."""
        if finding not in self.findings:
            self.findings.append(finding)

    def report_cut(self, file: Path, detail: str) -> None:
        """Say that `file` does not end as a closed file does."""
        message = f"{file.name} was not closed properly: {detail}. What survives is read."
        fix = "Stop the recorder before the power goes, or copy the file again."
        self.report(Finding("recording_truncated", "warning", "", message, fix))

    def report_damage(self, file: Path, detail: str) -> None:
        """Say that a part of `file` is passed over."""
        message = f"A part of {file.name} is damaged and is left out: {detail}."
        fix = "Copy the file again, if a sound copy exists."
        self.report(Finding("recording_damaged", "warning", "", message, fix))

    def decode(
        self, packets: Packets, channels: Mapping[int, Channel], topics: Collection[str]
    ) -> Batch:
        """The messages of `topics` among `packets`, and the static transforms."""
        batch: list[Messages | StaticTransform] = []
        for number, channel in channels.items():
            if not channel.is_among(topics):
                continue
            if channel.kind not in (_TRANSFORMS, self._kinds.get(channel.topic)):
                continue  # a second type on the topic
            rows = np.flatnonzero(packets.channel == number)
            sized = rows[packets.size[rows] <= MAX_MESSAGE_BYTES]
            items, decoded = _decode(channel, packets, sized) if len(sized) else ([], 0)
            batch += items
            if decoded < len(rows):
                message = f"Some messages are no valid {channel.type_name}, and are left out."
                fix = "The bag is damaged, or was made with another definition of the type."
                self.report(Finding("messages_malformed", "warning", channel.topic, message, fix))
        return batch


def _decode(channel: Channel, packets: Packets, rows: NDArray[np.int64]) -> tuple[Batch, int]:
    """The messages at `rows`, and how many of them were sound."""
    topic, kind, ros1 = channel.topic, str(channel.kind), channel.encoding == "ros1"
    buffer, arrivals = packets.buffer, packets.arrival_ns[rows]
    starts, sizes = packets.start[rows], packets.size[rows]
    packed = not ros1 and buffer.startswith(ZSTD_MAGIC, starts[0])
    if kind != _TRANSFORMS and not packed:
        blocks = cdr.decode_buffer(topic, kind, buffer, starts, sizes, arrivals, ros1)
        return blocks, count_messages(blocks)

    payloads = cdr.cut(buffer, starts, sizes)
    if packed:
        payloads = [_unpack(payload) for payload in payloads]
    if kind != _TRANSFORMS:
        blocks = cdr.decode(topic, kind, payloads, arrivals)
        return blocks, count_messages(blocks)
    groups = [
        cdr.decode_transforms(payload, arrival, ros1)
        for payload, arrival in zip(payloads, arrivals.tolist(), strict=True)
    ]
    # A message with no links is only a preamble and a count of zero.
    sound = sum(bool(links) or len(raw) <= 12 for links, raw in zip(groups, payloads, strict=True))
    return [link for links in groups for link in links], sound


def _unpack(payload: bytes) -> bytes:
    """A message that rosbag2 compressed by itself; nothing if it is damaged."""
    try:
        return decompress("zstd", payload, MAX_MESSAGE_BYTES)
    except Damaged:
        return b""
