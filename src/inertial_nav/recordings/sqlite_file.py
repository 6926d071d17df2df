"""rosbag2's SQLite files (`.db3`). None is written to, and a damaged one gives what it can."""

from __future__ import annotations

import contextlib
import functools
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.recordings.catalogue import Catalogue, Channel, Packets
from inertial_nav.recordings.limits import MAX_MESSAGE_BYTES
from inertial_nav.recordings.recording import Piece
from inertial_nav.samples import Batch

MAGIC = b"SQLite format 3\0"

_ROWS_IN_A_PIECE = 8192
_SOUND = "typeof(timestamp) = 'integer' AND typeof(topic_id) = 'integer'"


class SqliteFile:
    """Enters one file in a catalogue."""

    def __init__(self, path: Path, catalogue: Catalogue) -> None:
        self._path, self._catalogue = path, catalogue
        try:
            rows = list(self._query("SELECT id, name, type, serialization_format FROM topics"))
        except sqlite3.Error as error:
            raise InputError(
                f"{path} is an SQLite file, but no readable ROS 2 bag ({error}). "
                "If it is a damaged one, `sqlite3 FILE .recover` may save a part."
            ) from error
        self._channels = {row[0]: Channel(*map(str, row[1:])) for row in rows}
        counts = self._survey()
        for number, channel in self._channels.items():
            catalogue.counts[channel] += counts[number]

    def _query(self, statement: str) -> Iterator[tuple]:
        # A file with a journal beside it is a private copy: see `bags`.
        journal = any(file.exists() for file in journals(self._path))
        address = self._path.resolve().as_uri() + ("" if journal else "?immutable=1")
        with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
            database.text_factory = lambda data: data.decode(errors="replace")
            database.execute("PRAGMA writable_schema = ON")  # opens a file that is cut short
            try:
                yield from database.execute(statement)
            except UnicodeDecodeError as error:  # SQLite's complaint quotes damaged text
                raise sqlite3.DatabaseError("malformed database schema") from error

    def _survey(self) -> Counter[int]:
        """Divide the rows into pieces, and count each channel's."""
        counts: Counter[int] = Counter()
        rows: list[tuple] = []
        try:
            for row in self._query(f"SELECT id, topic_id, timestamp FROM messages WHERE {_SOUND}"):
                rows.append(row)
                if len(rows) == _ROWS_IN_A_PIECE:
                    self._add_piece(rows, counts)
                    rows = []
        except sqlite3.Error:
            detail = f"it breaks off after {counts.total() + len(rows)} messages"
            self._catalogue.report_cut(self._path, detail)
        if rows:
            self._add_piece(rows, counts)
        return counts

    def _add_piece(self, rows: list[tuple], counts: Counter[int]) -> None:
        ids, channels, arrivals = zip(*rows, strict=True)
        counts.update(channels)
        load = functools.partial(self._load, ids[0], ids[-1])
        self._catalogue.pieces.append(Piece(min(arrivals), load))

    def _load(self, first: int, last: int, topics: Collection[str]) -> Batch:
        wanted = [number for number, channel in self._channels.items() if channel.is_among(topics)]
        rows = []
        try:
            for row in self._query(
                f"SELECT topic_id, timestamp, CASE WHEN length(data) <= {MAX_MESSAGE_BYTES} "
                f"THEN CAST(data AS BLOB) ELSE x'' END FROM messages WHERE {_SOUND} AND "
                f"id BETWEEN {first} AND {last} AND topic_id IN ({','.join(map(str, wanted))})"
            ):
                rows.append(row)  # one by one, to keep those before an error
        except sqlite3.Error as error:
            self._catalogue.report_damage(self._path, f"some of rows {first} to {last} ({error})")
        if not rows:
            return []
        channels, arrivals, payloads = zip(*rows, strict=True)
        sizes = np.array([len(payload) for payload in payloads])
        starts = np.cumsum(sizes) - sizes
        packets = Packets(b"".join(payloads), np.array(channels), np.array(arrivals), starts, sizes)
        return self._catalogue.decode(packets, self._channels, topics)


def journals(path: Path) -> list[Path]:
    """Where SQLite keeps what an unfinished recorder had yet to put in the file itself."""
    return [path.with_name(path.name + suffix) for suffix in ("-wal", "-journal")]
