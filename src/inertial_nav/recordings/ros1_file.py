"""ROS 1 bags (format 2.0), read from the front, so that one without its index opens too."""

from __future__ import annotations

import functools
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from inertial_nav.recordings.catalogue import Catalogue, Channel, Packets
from inertial_nav.recordings.limits import MAX_CHUNK_BYTES, MEBIBYTE
from inertial_nav.recordings.recording import Piece
from inertial_nav.recordings.storage import Damaged, check_chunk_size, decompress, written_size
from inertial_nav.samples import SECOND, Batch

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _BAG_HEADER, _CHUNK, _CHUNK_INFO, _CONNECTION = (bytes([op]) for op in (2, 3, 5, 6, 7))
_LENGTH = struct.Struct("<I")
_MALFORMED = (Damaged, KeyError, struct.error)


@dataclass
class _Chunk:
    offset: int
    stored_size: int
    size: int
    compression: str
    whole: bool  #: not cut short by the end of the file
    start_ns: int | None = None


class Ros1File:
    """Enters one file in a catalogue."""

    def __init__(self, path: Path, catalogue: Catalogue) -> None:
        self._path, self._catalogue = path, catalogue
        self._chunks: dict[int, _Chunk] = {}
        self._channels: dict[int, Channel] = {}
        self._counts: Counter[int] = Counter()

        with path.open("rb") as file:
            indexed = self._survey(file)
        if not indexed:
            self._count_by_reading()
            catalogue.report_cut(path, f"it breaks off after {self._counts.total()} messages")
        for number, channel in self._channels.items():
            catalogue.counts[channel] += self._counts[number]
        catalogue.pieces += [
            Piece(chunk.start_ns, functools.partial(self._load, chunk))
            for chunk in self._chunks.values()
            if chunk.start_ns is not None
        ]

    def _survey(self, file: BinaryIO) -> bool:
        """Note the records outside chunks. Returns whether the index is complete."""
        end, position, index_position = written_size(file), len(MAGIC), 0
        try:
            while position < end:
                file.seek(position)
                (header_size,) = _LENGTH.unpack(file.read(4))
                header = _fields(file.read(min(header_size, MEBIBYTE)))
                (size,) = _LENGTH.unpack(file.read(4))
                offset = position + 8 + header_size
                if header[b"op"] == _CHUNK:
                    chunk = self._chunks[position] = self._chunk(header, offset, size, end)
                    size = chunk.stored_size
                elif header[b"op"] == _BAG_HEADER:
                    (index_position,) = struct.unpack("<Q", header[b"index_pos"])
                elif header[b"op"] in (_CONNECTION, _CHUNK_INFO):
                    self._describe(header, file.read(min(size, MEBIBYTE)))
                position = offset + size
        except _MALFORMED:
            return False
        dated = all(chunk.start_ns is not None for chunk in self._chunks.values())
        return bool(index_position) and position == end and dated

    def _chunk(self, header: dict[bytes, bytes], offset: int, stored: int, end: int) -> _Chunk:
        (size,) = _LENGTH.unpack(header[b"size"])
        compression = header[b"compression"].decode(errors="replace")
        check_chunk_size(max(size, stored), self._path)
        end = max(end, offset)
        if not stored and not size:  # the recorder fills in both when it finishes the chunk
            stored = min(end - offset, MAX_CHUNK_BYTES)
            return _Chunk(offset, stored, MAX_CHUNK_BYTES, compression, whole=False)
        return _Chunk(offset, min(stored, end - offset), size, compression, offset + stored <= end)

    def _describe(self, header: dict[bytes, bytes], data: bytes) -> None:
        if header[b"op"] == _CONNECTION:
            topic, type_name = header[b"topic"], _fields(data)[b"type"]
            self._channels[_LENGTH.unpack(header[b"conn"])[0]] = Channel(
                topic.decode(errors="replace"), type_name.decode(errors="replace"), "ros1"
            )
        elif header[b"op"] == _CHUNK_INFO:
            (position,) = struct.unpack("<Q", header[b"chunk_pos"])
            self._chunks[position].start_ns = _time(header[b"start_time"])
            self._counts.update(dict(struct.iter_unpack("<II", data)))

    def _count_by_reading(self) -> None:
        """Find the channels, their counts and the chunks' times where no index gives them."""
        self._counts.clear()
        for chunk in self._chunks.values():
            packets = self._read(chunk)
            self._counts.update(packets.channel.tolist())
            chunk.start_ns = int(packets.arrival_ns.min()) if len(packets.channel) else None

    def _load(self, chunk: _Chunk, topics: Collection[str]) -> Batch:
        return self._catalogue.decode(self._read(chunk), self._channels, topics)

    def _read(self, chunk: _Chunk) -> Packets:
        with self._path.open("rb") as file:
            file.seek(chunk.offset)
            stored = file.read(chunk.stored_size)
        records, rows = b"", []
        try:
            records = decompress(chunk.compression, stored, chunk.size)
            if chunk.whole and len(records) != chunk.size:
                raise Damaged("its size is wrong")
            for header, start, size in _records(records):
                if header[b"op"] == _MESSAGE:
                    (number,) = _LENGTH.unpack(header[b"conn"])
                    rows.append((number, _time(header[b"time"]), start, size))
                elif header[b"op"] == _CONNECTION:
                    self._describe(header, records[start : start + size])
        except _MALFORMED:
            if chunk.whole:
                self._catalogue.report_damage(self._path, f"the chunk at byte {chunk.offset}")
        return Packets(records, *np.array(rows, np.int64).reshape(-1, 4).T)


def _records(data: bytes) -> Iterator[tuple[dict[bytes, bytes], int, int]]:
    """Each record's header, and the start and size of its data."""
    position = 0
    while position < len(data):
        header_end = position + 4 + _LENGTH.unpack_from(data, position)[0]
        (size,) = _LENGTH.unpack_from(data, header_end)
        if header_end + 4 + size > len(data):
            raise Damaged("a record runs past its end")
        yield _fields(data[position + 4 : header_end]), header_end + 4, size
        position = header_end + 4 + size


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, position = {}, 0
    while position < len(header):
        end = position + 4 + _LENGTH.unpack_from(header, position)[0]
        name, _, value = header[position + 4 : end].partition(b"=")
        fields[name] = value
        position = end
    return fields


def _time(field: bytes) -> int:
    seconds, nanoseconds = struct.unpack("<II", field)
    return int(seconds * SECOND + nanoseconds)
