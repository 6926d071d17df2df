"""Stored bytes, compressed or not. What is cut short gives as much as it still holds."""

from __future__ import annotations

import importlib
from pathlib import Path
from types import ModuleType
from typing import BinaryIO

from inertial_nav.errors import InputError
from inertial_nav.recordings.limits import MAX_CHUNK_BYTES, MEBIBYTE

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Damaged(ValueError):
    """Stored data cannot be what was written."""


def written_size(file: BinaryIO) -> int:
    """The file's size, less the zeros that a file system leaves where the power failed."""
    size = end = file.seek(0, 2)
    while end:
        begin = file.seek(max(end - 65_536, 0))
        end = begin + len(file.read(end - begin).rstrip(b"\0"))
        if end > begin:
            break
    return end if size - end >= 512 else size  # a message may end in some zeros of its own


def check_chunk_size(size: int, path: Path) -> None:
    """Refuse a chunk that is past the limit."""
    if size > MAX_CHUNK_BYTES:
        raise InputError(
            f"{path} has a chunk of {size // MEBIBYTE} MiB, and the limit is "
            f"{MAX_CHUNK_BYTES // MEBIBYTE} MiB. The file is damaged, or must be written again "
            "with smaller chunks."
        )


def decompress(method: str, data: bytes, size: int) -> bytes:
    """At most `size` bytes of what `data` holds."""
    if method in ("", "none"):
        return data
    if method == "zstd":
        zstandard = _library("zstandard")
        try:
            reader = zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True)
            return bytes(reader.read(size))
        except zstandard.ZstdError as error:
            raise Damaged(str(error)) from error
    try:
        if method == "lz4":
            return bytes(_library("lz4.frame").LZ4FrameDecompressor().decompress(data, size))
        if method == "bz2":
            return bytes(_library("bz2").BZ2Decompressor().decompress(data, size))
    except (RuntimeError, OSError) as error:
        raise Damaged(str(error)) from error
    raise Damaged(f"unknown compression {method[:20]!r}")


def decompress_file(source: Path, target: Path) -> None:
    """Unpack a Zstandard file, as far as it is sound."""
    zstandard = _library("zstandard")
    with source.open("rb") as packed, target.open("wb") as plain:
        try:
            zstandard.ZstdDecompressor().copy_stream(packed, plain)
        except zstandard.ZstdError:
            return  # the reader of `target` reports that it is cut short


def _library(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise InputError(
            f"This recording is compressed, and reading it needs `pip install {package}`."
        ) from error
