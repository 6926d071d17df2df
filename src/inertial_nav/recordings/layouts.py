"""Where the numbers lie in a serialised message, in ROS 2's CDR and in ROS 1's packed form.

Every kind that is read is a header, at most one more name, and then numbers of fixed size. So the
names settle the layout, and all messages with the same names share it.
"""

from __future__ import annotations

import functools
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from inertial_nav.recordings.limits import MAX_NAME_BYTES
from inertial_nav.samples import WIDTH

TRANSFORM = "TransformStamped"
LITTLE_ENDIAN_CDR = b"\x00\x01\x00\x00"
#: Where the stamp lies: after CDR's four-byte preamble, or after ROS 1's sequence number.
STAMP_OFFSET = 4

#: By the first two bytes of a payload: its byte order, and the most that a number is aligned to.
_ENCODINGS = {
    b"\x00\x01": ("<", 8),
    b"\x00\x00": (">", 8),
    b"\x00\x07": ("<", 4),  # XCDR2
    b"\x00\x06": (">", 4),
}
#: The numbers after the names, as runs of a `struct` code.
_RUNS = {kind: (("d", width),) for kind, width in WIDTH.items()} | {
    "NavSatFix": (("b", 1), ("H", 1), ("d", 12), ("B", 1)),
    "TwistStamped": (("d", 6),),
    "QuaternionStamped": (("d", 4),),
    TRANSFORM: (("d", 7),),
}
_WITH_CHILD = ("Odometry", TRANSFORM)


class Malformed(ValueError):
    """The bytes are not a message of the kind expected."""


@dataclass(frozen=True, eq=False)
class Layout:
    """One arrangement of a kind of message. Offsets count from the start of the payload."""

    names: tuple[str, ...]  #: the frame, and the child frame where there is one
    name_spans: tuple[tuple[int, int], ...]  #: the bytes of each name, with its length
    numbers: struct.Struct  #: unpacks seconds, nanoseconds and the values, from the stamp on
    dtype: np.dtype[Any]  #: the same for whole payloads: `sec`, `nanosec`, then the runs
    end: int
    unsent: int  #: how many of the kind's last values are not in the message, and read as zero


def read_layout(kind: str, payload: bytes, ros1: bool, start: int = STAMP_OFFSET) -> Layout:
    """The layout of the message whose stamp lies at `start`."""
    order, alignment = ("<", 1) if ros1 else _encoding(payload)
    position, names = start + 8, []
    for _ in range(2 if kind in _WITH_CHILD else 1):
        position += 0 if ros1 else -position % 4
        length = int.from_bytes(
            payload[position : position + 4], "little" if order == "<" else "big"
        )
        if length > MAX_NAME_BYTES:
            raise Malformed
        names.append(payload[position + 4 : position + 4 + length])
        position += 4 + length
    layout = make_layout(kind, tuple(names), order, alignment, start)
    if max(position, layout.end) > len(payload):
        raise Malformed
    return layout


def byte_order(payload: bytes) -> str:
    """`<` or `>`, as a CDR payload declares."""
    return _encoding(payload)[0]


def is_xcdr2(payload: bytes) -> bool:
    """Whether a CDR payload declares the second version of the encoding."""
    return _encoding(payload)[1] == 4


def _encoding(payload: bytes) -> tuple[str, int]:
    if payload[:2] not in _ENCODINGS:
        raise Malformed
    return _ENCODINGS[payload[:2]]


@functools.lru_cache(maxsize=512)
def make_layout(
    kind: str, names: tuple[bytes, ...], order: str, alignment: int, start: int
) -> Layout:
    """The layout of a message that holds `names`, each as it is stored. ROS 1 aligns to 1."""
    ros1 = alignment == 1
    position, spans = start + 8, []
    for name in names:
        position += 0 if ros1 else -position % 4
        spans.append((position, position + 4 + len(name)))
        position = spans[-1][1]

    seconds = "I" if ros1 else "i"
    fields: dict[str, tuple[Any, int]] = {
        "sec": (order + seconds, start),
        "nanosec": (order + "I", start + 4),
    }
    codes, covered = f"{order}{seconds}I", start + 8
    for index, (code, count) in enumerate(_RUNS[kind]):
        size = struct.calcsize(code)
        position += -(position - STAMP_OFFSET) % min(size, alignment)
        fields[f"run{index}"] = ((order + code, (count,)), position)
        codes += f"{position - covered}x{count}{code}"
        covered = position = position + count * size

    text = tuple(name.rstrip(b"\0").decode(errors="replace") for name in names)
    description: Any = fields
    sent = sum(count for _, count in _RUNS[kind])
    unsent = WIDTH.get(kind, sent) - sent
    return Layout(text, tuple(spans), struct.Struct(codes), np.dtype(description), position, unsent)
