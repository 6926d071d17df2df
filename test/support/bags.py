"""Messages for the readers' tests, and bags of them written by `rosbags`, our peer."""

import dataclasses
import functools

import numpy as np

from inertial_nav.recordings.cdr import TYPE_NAMES
from inertial_nav.samples import COLUMNS, WIDTH, Messages, StaticTransform

START_NS = 1_700_000_000_123_456_789
LINK = StaticTransform(
    "base_link", "imu_link", np.array([0.1, -0.2, 0.3]), np.array([1.0, 0, 0, 0]), START_NS
)


def random_messages(topic, kind, count, period_ns=10_000_000, frame="imu_link", seed=0):
    """Messages whose every number differs, so that a misplaced field shows."""
    values = np.random.default_rng(seed).normal(size=(count, WIDTH[kind]))
    if kind == "NavSatFix":
        for name, value in (("status", -1), ("service", 513), ("position_covariance_type", 2)):
            values[:, COLUMNS[kind][name]] = value
    if kind == "TwistStamped":
        values[:, COLUMNS[kind]["twist_covariance"]] = 0
    if kind == "QuaternionStamped":
        values[:, COLUMNS[kind]["orientation_covariance"]] = 0
    stamps = START_NS + period_ns * np.arange(count)
    child = "base" if kind == "Odometry" else ""
    return Messages(topic, kind, stamps, stamps + 1000, values, frame, child)


def assert_same(found, expected):
    """Two blocks hold the same messages, bit for bit."""
    for field in dataclasses.fields(Messages):
        np.testing.assert_array_equal(
            getattr(found, field.name), getattr(expected, field.name), field.name
        )


def by_topic(batch):
    """The blocks of a batch that has one for each topic."""
    blocks = [item for item in batch if isinstance(item, Messages)]
    assert len({block.topic for block in blocks}) == len(blocks)
    return {block.topic: block for block in blocks}


@functools.cache
def typestore(ros1=False):
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    if "tf2_msgs/msg/TFMessage" not in store.types:
        text = "geometry_msgs/TransformStamped[] transforms"
        store.register(get_types_from_msg(text, "tf2_msgs/msg/TFMessage"))
    return store


def _build(store, type_name, numbers, stamp_ns, names):
    """One of `rosbags`' objects, filled in the order of its own definition."""
    if type_name == "builtin_interfaces/msg/Time":
        return store.types[type_name](*divmod(int(stamp_ns), 10**9))
    fields = {}
    for name, (node, detail) in store.fielddefs[type_name][1]:
        if node.name == "NAME":
            fields[name] = _build(store, detail, numbers, stamp_ns, names)
        elif node.name == "ARRAY":
            fields[name] = np.array([next(numbers) for _ in range(detail[1])])
        elif detail[0] == "string":
            fields[name] = next(names)
        elif name == "seq":
            fields[name] = 7
        else:
            fields[name] = (float if detail[0] == "float64" else int)(next(numbers))
    return store.types[type_name](**fields)


def _serialize(message, ros1, little_endian=True):
    store = typestore(ros1)
    if ros1:
        return bytes(store.serialize_ros1(message, message.__msgtype__))
    return bytes(store.serialize_cdr(message, message.__msgtype__, little_endian=little_endian))


def peer_payloads(block, ros1=False, little_endian=True):
    names = (block.frame_id, block.child_frame_id)
    return [
        _serialize(
            _build(typestore(ros1), TYPE_NAMES[block.kind], iter(row), stamp, iter(names)),
            ros1,
            little_endian,
        )
        for stamp, row in zip(block.stamp_ns, block.values, strict=True)
    ]


def peer_transforms(links, stamp_ns=0, ros1=False, little_endian=True):
    store = typestore(ros1)
    transforms = [
        _build(
            store,
            "geometry_msgs/msg/TransformStamped",
            iter([*link.translation, *link.quaternion]),
            stamp_ns,
            iter([link.parent, link.child]),
        )
        for link in links
    ]
    return _serialize(store.types["tf2_msgs/msg/TFMessage"](transforms), ros1, little_endian)


def write_peer_bag(path, blocks, storage="mcap", compression=None):
    """A bag of `blocks`, `LINK` and a topic of no use. `storage` is `mcap`, `db3` or `ros1`."""
    from rosbags import rosbag1, rosbag2

    ros1 = storage == "ros1"
    if ros1:
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 20_000
        if compression:
            writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    else:
        plugin = rosbag2.StoragePlugin["MCAP" if storage == "mcap" else "SQLITE3"]
        writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    store = typestore(ros1)
    chatter = _serialize(store.types["std_msgs/msg/String"]("hello"), ros1)
    with writer:

        def connect(topic, type_name):
            return writer.add_connection(topic, type_name, typestore=store)

        transforms = peer_transforms([LINK], ros1=ros1)
        records = [
            (START_NS, connect("/tf_static", "tf2_msgs/msg/TFMessage"), transforms),
            (START_NS, connect("/chatter", "std_msgs/msg/String"), chatter),
        ]
        for block in blocks:
            connection = connect(block.topic, TYPE_NAMES[block.kind])
            sent = zip(block.arrival_ns.tolist(), peer_payloads(block, ros1), strict=True)
            records += [(arrival, connection, payload) for arrival, payload in sent]
        for arrival, connection, payload in sorted(records, key=lambda record: record[0]):
            writer.write(connection, arrival, payload)
    return path
