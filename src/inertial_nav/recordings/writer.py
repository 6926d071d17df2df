"""Writes a rosbag2 folder with MCAP storage."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType

import yaml

from inertial_nav.errors import InputError
from inertial_nav.recordings import cdr
from inertial_nav.recordings.bags import METADATA
from inertial_nav.recordings.definitions import definition
from inertial_nav.samples import Batch, StaticTransform

_FILE = "bag_0.mcap"
#: Humble's own version, which Jazzy reads too. From 9 on, QoS has a form that Humble refuses.
_METADATA_VERSION = 5
_TF_STATIC = "/tf_static"


def _offered_qos(topic: str) -> str:
    """Reliable; and transient-local for static transforms, or late subscribers would miss them."""
    forever = {"sec": 9223372036, "nsec": 854775807}
    profile = {
        "history": 1,
        "depth": 100,
        "reliability": 1,
        "durability": 1 if topic == _TF_STATIC else 2,
        "deadline": dict(forever),
        "lifespan": dict(forever),
        "liveliness": 1,
        "liveliness_lease_duration": dict(forever),
        "avoid_ros_namespace_conventions": False,
    }
    return yaml.safe_dump([profile], sort_keys=False)


class BagWriter:
    """A context manager that makes a bag in `folder`, which must be new or empty."""

    def __init__(self, folder: str | Path) -> None:
        try:
            from mcap.writer import Writer
        except ImportError as error:
            raise InputError("Writing a bag needs `pip install mcap`.") from error

        self._folder = Path(folder)
        self._folder.mkdir(parents=True, exist_ok=True)
        if any(self._folder.iterdir()):
            raise InputError(f"{folder} is not empty. Choose another folder for the bag.")
        self._file = (self._folder / _FILE).open("wb")
        self._writer = Writer(self._file)
        self._writer.start(profile="ros2", library="inertial_nav")
        self._channels: dict[tuple[str, str], int] = {}
        self._schemas: dict[str, int] = {}
        self._counts: Counter[int] = Counter()
        self._links: dict[str, StaticTransform] = {}
        self._span_ns: list[int] = []

    def __enter__(self) -> BagWriter:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def write(self, batch: Batch, moving: Sequence[tuple[int, StaticTransform]] = ()) -> None:
        """Add `batch`, and `moving` links for `/tf`, each after its stamp.

        Arrival is the time at which `ros2 bag play` sends a message, so it cannot be negative.
        """
        records: list[tuple[int, int, bytes]] = []
        links = [item for item in batch if isinstance(item, StaticTransform)]
        for arrival in sorted({link.arrival_ns for link in links}):
            # Each message repeats the earlier links, as tf2's static broadcaster does.
            self._links.update({link.child: link for link in links if link.arrival_ns == arrival})
            payload = cdr.encode_transforms(list(self._links.values()), arrival)
            records.append((arrival, self._channel(_TF_STATIC, cdr.TRANSFORMS_TYPE_NAME), payload))
        for stamp_ns, link in moving:
            payload = cdr.encode_transforms([link], stamp_ns)
            channel = self._channel("/tf", cdr.TRANSFORMS_TYPE_NAME)
            records.append((link.arrival_ns, channel, payload))
        for item in batch:
            if not isinstance(item, StaticTransform):
                channel = self._channel(f"/{item.topic.lstrip('/')}", cdr.TYPE_NAMES[item.kind])
                sent = zip(item.arrival_ns.tolist(), cdr.encode(item), strict=True)
                records += [(arrival, channel, payload) for arrival, payload in sent]
        if not records:
            return

        records.sort(key=lambda record: record[0])
        if records[0][0] < 0:
            raise InputError("A bag cannot hold times before zero. Shift the recording's times.")
        for arrival, channel, payload in records:
            self._writer.add_message(channel, arrival, payload, arrival)
        self._counts.update(record[1] for record in records)
        times = [*self._span_ns, int(records[0][0]), int(records[-1][0])]
        self._span_ns = [min(times), max(times)]

    def close(self) -> None:
        """Finish the file, and write `metadata.yaml`."""
        if self._file.closed:
            return
        with self._file:
            self._writer.finish()
        text = yaml.safe_dump({"rosbag2_bagfile_information": self._metadata()}, sort_keys=False)
        (self._folder / METADATA).write_text(text, encoding="utf-8")

    def _channel(self, topic: str, type_name: str) -> int:
        if type_name not in self._schemas:
            text = definition(type_name).encode()
            self._schemas[type_name] = self._writer.register_schema(type_name, "ros2msg", text)
        if (topic, type_name) not in self._channels:
            self._channels[topic, type_name] = self._writer.register_channel(
                topic,
                "cdr",
                self._schemas[type_name],
                {"offered_qos_profiles": _offered_qos(topic)},
            )
        return self._channels[topic, type_name]

    def _metadata(self) -> dict[str, object]:
        start, end = self._span_ns or (0, 0)

        def extent() -> dict[str, object]:  # made twice, or YAML would write an alias
            return {
                "starting_time": {"nanoseconds_since_epoch": start},
                "duration": {"nanoseconds": end - start},
                "message_count": self._counts.total(),
            }

        topics = [
            {
                "topic_metadata": {
                    "name": topic,
                    "type": type_name,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": _offered_qos(topic),
                },
                "message_count": self._counts[channel],
            }
            for (topic, type_name), channel in self._channels.items()
        ]
        return {
            "version": _METADATA_VERSION,
            "storage_identifier": "mcap",
            **extent(),
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [_FILE],
            "files": [{"path": _FILE, **extent()}],
        }
