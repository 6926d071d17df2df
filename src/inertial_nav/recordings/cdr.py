"""Serialised ROS messages to and from `Messages`, in bulk, with nothing but numpy."""

from __future__ import annotations

import itertools
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from inertial_nav.recordings.layouts import (
    LITTLE_ENDIAN_CDR,
    STAMP_OFFSET,
    TRANSFORM,
    Layout,
    Malformed,
    byte_order,
    make_layout,
    read_layout,
)
from inertial_nav.samples import SECOND, Messages, Stamps, StaticTransform

TYPE_NAMES = {
    "Imu": "sensor_msgs/msg/Imu",
    "MagneticField": "sensor_msgs/msg/MagneticField",
    "Odometry": "nav_msgs/msg/Odometry",
    "TwistWithCovarianceStamped": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "NavSatFix": "sensor_msgs/msg/NavSatFix",
    "PoseStamped": "geometry_msgs/msg/PoseStamped",
    "PoseWithCovarianceStamped": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "FluidPressure": "sensor_msgs/msg/FluidPressure",
    "WrenchStamped": "geometry_msgs/msg/WrenchStamped",
}
TRANSFORMS_TYPE_NAME = "tf2_msgs/msg/TFMessage"

#: Fewer messages than this are decoded faster one by one than by numpy.
_BULK = 16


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
            values = np.concatenate([records[run] for run in _runs(layout)], axis=1, dtype=float)
            return [Messages(topic, kind, stamps, arrival_ns, values, *layout.names)]
    return _decode_each(topic, kind, cut(buffer, starts, sizes), arrival_ns, ros1)


def cut(buffer: bytes, starts: NDArray[np.int64], sizes: NDArray[np.int64]) -> list[bytes]:
    """The payloads that lie in a buffer."""
    spans = zip(starts.tolist(), sizes.tolist(), strict=True)
    return [buffer[start : start + size] for start, size in spans]


def _runs(layout: Layout) -> tuple[str, ...]:
    return (layout.dtype.names or ())[2:]


def _decode_each(
    topic: str, kind: str, payloads: Sequence[bytes], arrival_ns: Stamps, ros1: bool
) -> list[Messages]:
    decoded = []
    for payload, arrival in zip(payloads, arrival_ns.tolist(), strict=True):
        try:
            layout = read_layout(kind, payload, ros1)
        except Malformed:
            continue
        numbers = layout.numbers.unpack_from(payload, STAMP_OFFSET)
        decoded.append((layout.names, numbers[0] * SECOND + numbers[1], arrival, numbers[2:]))

    blocks = []
    for names, run in itertools.groupby(decoded, key=lambda message: message[0]):
        _, stamps, arrivals, values = zip(*run, strict=True)
        times = np.array([stamps, arrivals], np.int64)
        blocks.append(Messages(topic, kind, times[0], times[1], np.array(values, float), *names))
    return blocks


def encode(messages: Messages) -> list[bytes]:
    """Each message as little-endian CDR."""
    names = [messages.frame_id, messages.child_frame_id][: 1 + (messages.kind == "Odometry")]
    rows = _encode_rows(messages.kind, names, messages.stamp_ns, messages.values, STAMP_OFFSET)
    rows[:, :STAMP_OFFSET] = np.frombuffer(LITTLE_ENDIAN_CDR, np.uint8)
    data, size = rows.tobytes(), rows.shape[1]
    return [data[start : start + size] for start in range(0, len(data), size)]


def _encode_rows(
    kind: str, names: Sequence[str], stamp_ns: Stamps, values: NDArray[Any], start: int
) -> NDArray[np.uint8]:
    """A row of bytes for each message, blank up to `start`."""
    stored = tuple(name.encode() + b"\0" for name in names)
    layout = make_layout(kind, stored, "<", False, start)
    rows = np.zeros((len(stamp_ns), layout.end), np.uint8)
    for name, (begin, end) in zip(stored, layout.name_spans, strict=True):
        rows[:, begin:end] = np.frombuffer(struct.pack("<I", len(name)) + name, np.uint8)
    records = rows.view(layout.dtype)[:, 0]
    records["sec"], records["nanosec"] = np.divmod(stamp_ns, SECOND)
    column = 0
    for run in _runs(layout):
        width = records[run].shape[1]
        records[run] = values[:, column : column + width]
        column += width
    return rows


def decode_transforms(payload: bytes, arrival_ns: int, ros1: bool = False) -> list[StaticTransform]:
    """The links of one `TFMessage`; none if it is malformed."""
    transforms = []
    try:
        order, position = ("<", 0) if ros1 else (byte_order(payload), STAMP_OFFSET)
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
        pose = np.concatenate([link.translation, link.quaternion])[None]
        stamps = np.array([stamp_ns], np.int64)
        rows = _encode_rows(TRANSFORM, [link.parent, link.child], stamps, pose, len(payload))
        payload += rows[0, len(payload) :].tobytes()
    return payload
