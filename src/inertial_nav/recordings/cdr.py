"""Serialised ROS messages to and from `Messages`, in bulk, with nothing but numpy."""

from __future__ import annotations

import functools
import itertools
import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from inertial_nav.errors import InputError
from inertial_nav.recordings.layouts import (
    LITTLE_ENDIAN_CDR,
    STAMP_OFFSET,
    TRANSFORM,
    Malformed,
    byte_order,
    is_xcdr2,
    make_layout,
    read_layout,
)
from inertial_nav.samples import SECOND, Messages, Stamps, StaticTransform

TYPE_NAMES = {
    "Imu": "sensor_msgs/msg/Imu",
    "MagneticField": "sensor_msgs/msg/MagneticField",
    "Odometry": "nav_msgs/msg/Odometry",
    "TwistWithCovarianceStamped": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "TwistStamped": "geometry_msgs/msg/TwistStamped",
    "NavSatFix": "sensor_msgs/msg/NavSatFix",
    "PoseStamped": "geometry_msgs/msg/PoseStamped",
    "PoseWithCovarianceStamped": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "QuaternionStamped": "geometry_msgs/msg/QuaternionStamped",
    "FluidPressure": "sensor_msgs/msg/FluidPressure",
    "AccelWithCovarianceStamped": "geometry_msgs/msg/AccelWithCovarianceStamped",
    "WrenchStamped": "geometry_msgs/msg/WrenchStamped",
}
TRANSFORMS_TYPE_NAME = "tf2_msgs/msg/TFMessage"

#: Fewer messages than this are decoded faster one by one than by numpy.
_BULK = 16
_NAMES_OFFSET = STAMP_OFFSET + 8


def decode(
    topic: str, kind: str, payloads: Sequence[bytes], arrival_ns: ArrayLike, ros1: bool = False
) -> list[Messages]:
    """One block for each run of messages in the same frame. Malformed payloads are left out."""
    arrivals = np.asarray(arrival_ns, np.int64)
    if arrivals.ndim == 0:
        arrivals = np.full(len(payloads), arrivals)
    if len(payloads) < _BULK:
        return _decode_each(topic, kind, payloads, arrivals, ros1)
    sizes = np.fromiter(map(len, payloads), np.int64, len(payloads))
    starts = np.cumsum(sizes) - sizes
    return decode_buffer(topic, kind, b"".join(payloads), starts, sizes, arrivals, ros1)


def decode_buffer(
    topic: str,
    kind: str,
    buffer: bytes,
    starts: NDArray[np.int64],
    sizes: NDArray[np.int64],
    arrival_ns: Stamps,
    ros1: bool = False,
) -> list[Messages]:
    """`decode`, for one or more payloads that lie in a buffer."""
    try:
        layout = read_layout(kind, buffer[starts[0] : starts[0] + sizes.min()], ros1)
    except Malformed:
        pass
    else:
        rows = sliding_window_view(np.frombuffer(buffer, np.uint8), layout.end)[starts]
        spans = layout.name_spans if ros1 else ((0, 2), *layout.name_spans)
        if all((rows[:, begin:end] == rows[0, begin:end]).all() for begin, end in spans):
            records = rows.view(layout.dtype)[:, 0]
            stamps = records["sec"].astype(np.int64) * SECOND + records["nanosec"]
            runs = [records[name] for name in (layout.dtype.names or ())[2:]]
            runs.append(np.zeros((len(records), layout.unsent)))
            values = np.concatenate(runs, axis=1, dtype=float)
            return [Messages(topic, kind, stamps, arrival_ns, values, *layout.names)]
    return _decode_each(topic, kind, cut(buffer, starts, sizes), arrival_ns, ros1)


def cut(buffer: bytes, starts: NDArray[np.int64], sizes: NDArray[np.int64]) -> list[bytes]:
    """The payloads that lie in a buffer."""
    spans = zip(starts.tolist(), sizes.tolist(), strict=True)
    return [buffer[start : start + size] for start, size in spans]


def _decode_each(
    topic: str, kind: str, payloads: Sequence[bytes], arrival_ns: Stamps, ros1: bool
) -> list[Messages]:
    decoded, layout, head, names_end = [], None, None, 0
    for payload, arrival in zip(payloads, arrival_ns.tolist(), strict=True):
        # Most messages begin as the one before does, but for the stamp.
        same = head == (payload[:2], payload[_NAMES_OFFSET:names_end])
        if layout is None or not same or len(payload) < layout.end:
            try:
                layout = read_layout(kind, payload, ros1)
            except Malformed:
                continue
            names_end = layout.name_spans[-1][1]
            head = payload[:2], payload[_NAMES_OFFSET:names_end]
        numbers = layout.numbers.unpack_from(payload, STAMP_OFFSET) + (0.0,) * layout.unsent
        decoded.append((layout.names, numbers[0] * SECOND + numbers[1], arrival, numbers[2:]))

    blocks = []
    for names, run in itertools.groupby(decoded, key=lambda message: message[0]):
        _, stamps, arrivals, values = zip(*run, strict=True)
        times = np.array([stamps, arrivals], np.int64)
        blocks.append(Messages(topic, kind, times[0], times[1], np.array(values, float), *names))
    return blocks


def encode(messages: Messages) -> list[bytes]:
    """Each message as little-endian CDR."""
    names = (messages.frame_id, messages.child_frame_id)[: 1 + (messages.kind == "Odometry")]
    pack = _packer(messages.kind, names, STAMP_OFFSET)
    rows = messages.values.tolist()
    if messages.kind == "NavSatFix":
        rows = [[int(row[0]), int(row[1]), *row[2:-1], int(row[-1])] for row in rows]
    stamped = zip(messages.stamp_ns.tolist(), rows, strict=True)
    return [LITTLE_ENDIAN_CDR + pack(stamp_ns, row) for stamp_ns, row in stamped]


@functools.lru_cache(maxsize=512)
def _packer(kind: str, names: tuple[str, ...], start: int) -> Callable[[int, list[Any]], bytes]:
    """A function from a stamp and values to the bytes of a message that begins at `start`."""
    stored = tuple(name.encode() + b"\0" for name in names)
    layout = make_layout(kind, stored, "<", 8, start)
    text = b""
    for name, (begin, _) in zip(stored, layout.name_spans, strict=True):
        text = text.ljust(begin - start - 8, b"\0") + struct.pack("<I", len(name)) + name

    def pack(stamp_ns: int, values: list[Any]) -> bytes:
        if not -(2**31) * SECOND <= stamp_ns < 2**31 * SECOND:
            raise InputError(
                f"A ROS message cannot hold the time {stamp_ns // SECOND} s. Check the unit of the "
                "recording's times."
            )
        packed = layout.numbers.pack(*divmod(stamp_ns, SECOND), *values[: -layout.unsent or None])
        return packed[:8] + text + packed[8 + len(text) :]

    return pack


def decode_transforms(payload: bytes, arrival_ns: int, ros1: bool = False) -> list[StaticTransform]:
    """The links of one `TFMessage`; none if it is malformed."""
    transforms = []
    try:
        order, position = ("<", 0) if ros1 else (byte_order(payload), STAMP_OFFSET)
        if not ros1 and is_xcdr2(payload):
            position += 4  # it gives a sequence's size in bytes before its length
        (count,) = struct.unpack_from(order + "I", payload, position)
        position += 4
        for _ in range(count):
            start = position + 4 if ros1 else position
            layout = read_layout(TRANSFORM, payload, ros1, start)
            pose = np.array(layout.numbers.unpack_from(payload, start)[2:])
            parent, child = layout.names
            transforms.append(StaticTransform(parent, child, pose[:3], pose[3:], int(arrival_ns)))
            position = layout.end
    except (Malformed, struct.error):
        return []
    return transforms


def encode_transforms(transforms: Sequence[StaticTransform], stamp_ns: int = 0) -> bytes:
    """One `TFMessage` that holds all of `transforms`."""
    payload = LITTLE_ENDIAN_CDR + struct.pack("<I", len(transforms))
    for link in transforms:
        pack = _packer(TRANSFORM, (link.parent, link.child), len(payload))
        payload += pack(int(stamp_ns), [*link.translation, *link.quaternion])
    return payload
