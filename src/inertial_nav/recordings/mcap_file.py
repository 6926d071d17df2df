"""MCAP files, read from the front, so that one without an end still gives what it holds.

The `mcap` library makes an object of each message, which alone costs more than the estimator does.
Here a chunk's messages are located in one loop and decoded together.
"""

from __future__ import annotations

import functools
import struct
import zlib
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inertial_nav.recordings.catalogue import Catalogue, Channel, Packets
from inertial_nav.recordings.limits import MEBIBYTE
from inertial_nav.recordings.recording import Piece
from inertial_nav.recordings.storage import Damaged, check_chunk_size, decompress, written_size
from inertial_nav.samples import Batch

MAGIC = b"\x89MCAP0\r\n"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _STATISTICS = 2, 3, 4, 5, 6, 11
_RECORD = struct.Struct("<BQ")
_CHUNK_HEAD = struct.Struct("<QQQI")
_MESSAGE_HEAD = np.dtype(
    [("op", "u1"), ("size", "<i8"), ("channel", "<u2"), ("sequence", "<u4")]
    + [("log_time", "<i8"), ("publish_time", "<i8")]
)
_LATEST_NS = 2**63 - 1


@dataclass
class _Span:
    """Records in the file: those of a chunk, or a run of messages outside any."""

    start_ns: int
    offset: int
    stored_size: int
    size: int
    compression: str = ""
    crc: int = 0
    whole: bool = True  #: not cut short by the end of the file
    loose: bool = False  #: outside any chunk


class McapFile:
    """Enters one file in a catalogue."""

    def __init__(self, path: Path, catalogue: Catalogue) -> None:
        self._path, self._catalogue = path, catalogue
        self._spans: list[_Span] = []
        self._type_names: dict[int, str] = {}
        self._streams: dict[int, tuple[str, int, str]] = {}
        self._counts: Counter[int] = Counter()

        with path.open("rb") as file:
            closed = self._survey(file)
        described = all(
            number in self._streams and self._streams[number][1] in {0, *self._type_names}
            for number in self._counts
        )
        if not (closed and self._counts and described):
            self._count_by_reading()
        if not closed:
            catalogue.report_cut(path, f"it breaks off after {self._counts.total()} messages")

        self._channels = {
            number: Channel(topic, self._type_names.get(schema, ""), encoding)
            for number, (topic, schema, encoding) in self._streams.items()
        }
        for number, channel in self._channels.items():
            catalogue.counts[channel] += self._counts[number]
        catalogue.pieces += [
            Piece(min(span.start_ns, _LATEST_NS), functools.partial(self._load, span))
            for span in self._spans
        ]

    def _survey(self, file: BinaryIO) -> bool:
        """Note the records outside chunks. Returns whether they lead to the footer."""
        end, position = written_size(file), len(MAGIC)
        while position + _RECORD.size <= end:
            file.seek(position)
            opcode, size = _RECORD.unpack(file.read(_RECORD.size))
            body = position + _RECORD.size
            whole = body + size <= end
            try:
                if opcode == _CHUNK:
                    self._note_chunk(file.read(128), body, min(size, end - body), whole)
                if opcode in (0, _FOOTER) or not whole:
                    return opcode == _FOOTER
                if opcode == _MESSAGE:
                    (log_time,) = struct.unpack("<6xQ", file.read(14))
                    self._note_message(log_time, position, _RECORD.size + size)
                elif opcode in (_SCHEMA, _CHANNEL, _STATISTICS):
                    self._describe(opcode, file.read(min(size, MEBIBYTE)))
            except struct.error:
                return False
            position = body + size
        return False

    def _note_chunk(self, head: bytes, offset: int, stored: int, whole: bool) -> None:
        start_ns, _, size, crc = _CHUNK_HEAD.unpack_from(head)
        compression, position = _string(head, _CHUNK_HEAD.size)
        position += 8
        if stored >= position:
            check_chunk_size(max(size, stored), self._path)
            span = _Span(start_ns, offset + position, stored - position, size, compression)
            span.crc, span.whole = crc, whole
            self._spans.append(span)

    def _note_message(self, log_time: int, offset: int, size: int) -> None:
        check_chunk_size(size, self._path)
        last = self._spans[-1] if self._spans else None
        if last and last.loose and last.offset + last.size == offset and last.size < MEBIBYTE:
            last.start_ns = min(last.start_ns, log_time)
            last.size = last.stored_size = last.size + size
        else:
            self._spans.append(_Span(log_time, offset, size, size, loose=True))

    def _describe(self, opcode: int, body: bytes) -> None:
        if opcode == _SCHEMA:
            self._type_names[struct.unpack_from("<H", body)[0]] = _string(body, 2)[0]
        elif opcode == _CHANNEL:
            number, schema = struct.unpack_from("<HH", body)
            topic, position = _string(body, 4)
            self._streams[number] = (topic, schema, _string(body, position)[0])
        elif opcode == _STATISTICS:
            (size,) = struct.unpack_from("<I", body, 42)
            self._counts = Counter(dict(struct.iter_unpack("<HQ", body[46 : 46 + size])))

    def _count_by_reading(self) -> None:
        """Find the channels and their counts where no summary gives them."""
        self._counts.clear()
        for span in self._spans:
            self._counts.update(self._read(span, describe=True).channel.tolist())

    def _load(self, span: _Span, topics: Collection[str]) -> Batch:
        return self._catalogue.decode(self._read(span), self._channels, topics)

    def _read(self, span: _Span, describe: bool = False) -> Packets:
        with self._path.open("rb") as file:
            file.seek(span.offset)
            stored = file.read(span.stored_size)
        try:
            records = decompress(span.compression, stored, span.size)
            if span.whole and span.crc and zlib.crc32(records) != span.crc:
                raise Damaged("its checksum is wrong")
            messages, others, end = _locate(records)
            if describe:
                for opcode, begin, stop in others:
                    self._describe(opcode, records[begin:stop])
            if span.whole and end != span.size:
                raise Damaged("its records do not fill it")
        except (Damaged, struct.error) as error:
            if span.whole:
                detail = f"the chunk at byte {span.offset} ({error})"
                self._catalogue.report_damage(self._path, detail)
            records, messages = b"", []
        return _packets(records, messages)


def _locate(records: bytes) -> tuple[list[int], list[tuple[int, int, int]], int]:
    """Where the whole messages start, the other records' opcodes and bodies, and where all end."""
    messages, others = [], []
    position, total, unpack = 0, len(records), _RECORD.unpack_from
    least = _MESSAGE_HEAD.itemsize - _RECORD.size
    while position + 9 <= total:
        opcode, size = unpack(records, position)
        end = position + 9 + size
        if end > total or not opcode:
            break
        if opcode == _MESSAGE and size >= least:
            messages.append(position)
        else:
            others.append((opcode, position + 9, end))
        position = end
    return messages, others, position


def _packets(records: bytes, messages: list[int]) -> Packets:
    starts, width = np.array(messages, np.int64), _MESSAGE_HEAD.itemsize
    windows = sliding_window_view(np.frombuffer(records.ljust(width), np.uint8), width)
    heads = windows[starts].view(_MESSAGE_HEAD)[:, 0]
    sizes = heads["size"] + _RECORD.size - width
    channels = heads["channel"].astype(np.int64)
    return Packets(records, channels, heads["log_time"], starts + width, sizes)


def _string(data: bytes, position: int) -> tuple[str, int]:
    (size,) = struct.unpack_from("<I", data, position)
    end = position + 4 + size
    return data[position + 4 : end].decode(errors="replace"), end
