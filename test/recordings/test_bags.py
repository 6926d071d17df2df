"""Bags of every storage, whole and damaged."""

import dataclasses
import shutil
import sqlite3
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.writer import CompressionType, Writer
from support.bags import LINK, assert_same, by_topic, random_messages, write_peer_bag

from inertial_nav.errors import InputError
from inertial_nav.recordings import cdr, open_recording
from inertial_nav.recordings import recording as recording_module
from inertial_nav.recordings.limits import MAX_CHUNK_BYTES, MAX_MESSAGE_BYTES
from inertial_nav.samples import Messages, StaticTransform

IMU = random_messages("/imu", "Imu", 300)
FIX = random_messages("/fix", "NavSatFix", 30, period_ns=100_000_000, frame="gps")


def codes(recording):
    return [finding.code for finding in recording.findings]


def records_of(*blocks):
    return [
        (block.topic, block.kind, arrival, payload)
        for block in blocks
        for arrival, payload in zip(block.arrival_ns.tolist(), cdr.encode(block), strict=True)
    ]


def write_mcap(path, records, compression="NONE", **options):
    """The records in the order given, by the `mcap` library, in small chunks."""
    with path.open("wb") as file:
        writer = Writer(file, 10_000, CompressionType[compression], **options)
        writer.start("ros2")
        channels = {}
        for topic, kind, arrival, payload in records:
            if (topic, kind) not in channels:
                schema = writer.register_schema(cdr.TYPE_NAMES[kind], "ros2msg", b"")
                channels[topic, kind] = writer.register_channel(topic, "cdr", schema)
            writer.add_message(channels[topic, kind], arrival, payload, arrival)
        writer.finish()
    return path


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """One bag file of each storage."""
    folder = tmp_path_factory.mktemp("bags")
    return {
        "mcap": write_mcap(folder / "plain.mcap", records_of(IMU)),
        "zstd": write_mcap(folder / "zstd.mcap", records_of(IMU), "ZSTD"),
        "lz4": write_mcap(folder / "lz4.mcap", records_of(IMU), "LZ4"),
        "loose": write_mcap(folder / "loose.mcap", records_of(IMU), use_chunking=False),
        "db3": next(write_peer_bag(folder / "db3", [IMU], "db3").glob("*.db3")),
        "ros1": write_peer_bag(folder / "plain.bag", [IMU], "ros1"),
        "bz2": write_peer_bag(folder / "bz2.bag", [IMU], "ros1", "BZ2"),
    }


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *(("mcap", mode) for mode in (None, "STORAGE", "FILE", "MESSAGE")),
        *(("db3", mode) for mode in (None, "FILE", "MESSAGE")),
        *(("ros1", mode) for mode in (None, "BZ2", "LZ4")),
    ],
)
def test_reads_what_the_peer_wrote(tmp_path, storage, compression):
    path = tmp_path / ("run.bag" if storage == "ros1" else "run")
    write_peer_bag(path, [IMU, FIX], storage, compression)
    recording = open_recording(path.rename(tmp_path / "my run #1?"))
    assert recording.topics == {"/imu": "Imu", "/fix": "NavSatFix"}
    assert recording.message_count == 330
    link, fix, imu = recording.read()
    assert_same(imu, IMU)
    assert_same(fix, FIX)
    assert (link.parent, link.child, link.arrival_ns) == (LINK.parent, LINK.child, LINK.arrival_ns)
    assert codes(recording) == ["topics_skipped"]
    assert "/chatter (std_msgs/" in recording.findings[0].message
    assert [type(item) for item in recording.read(["fix"])] == [StaticTransform, Messages]


@pytest.mark.parametrize(
    "options",
    [
        {"use_chunking": False},
        {"use_statistics": False},
        {"repeat_channels": False, "repeat_schemas": False},
        {"repeat_schemas": False},
        {"enable_crcs": False},
    ],
)
def test_reads_mcap_with_any_optional_part_left_out(tmp_path, options):
    recording = open_recording(write_mcap(tmp_path / "a.mcap", records_of(IMU, FIX), **options))
    assert recording.counts == {"/fix": 30, "/imu": 300}
    assert_same(by_topic(recording.read())["/imu"], IMU)
    assert recording.findings == []


@pytest.mark.parametrize("order", ["by topic", "shuffled"])
def test_batches_follow_arrival_however_the_file_is_ordered(tmp_path, monkeypatch, order):
    monkeypatch.setattr(recording_module, "BATCH_MESSAGES", 20)
    records = records_of(IMU, FIX)
    if order == "shuffled":
        records.sort(key=lambda record: record[2] + hash(record[2]) % 499 * 1_000_000)
    recording = open_recording(write_mcap(tmp_path / "a.mcap", records))
    batches = [np.concatenate([b.arrival_ns for b in batch]) for batch in recording.batches()]
    assert len(batches) > 5
    assert all(a.max() < b.min() for a, b in zip(batches, batches[1:], strict=False))
    assert_same(by_topic(recording.read())["/imu"], IMU)
    assert_same(by_topic(recording.read())["/fix"], FIX)


def test_frames_that_alternate_keep_their_order(tmp_path):
    left, right = (
        dataclasses.replace(IMU.take(slice(first, 6, 2)), frame_id=frame)
        for first, frame in enumerate(("left", "right"))
    )
    blocks = open_recording(write_mcap(tmp_path / "a.mcap", records_of(left, right))).read()
    assert [block.frame_id for block in blocks] == ["left", "right"] * 3
    assert [block.stamp_ns[0] for block in blocks] == IMU.stamp_ns[:6].tolist()


@pytest.mark.parametrize("zeros", [0, 5000])
@pytest.mark.parametrize("storage", ["mcap", "zstd", "lz4", "loose", "ros1", "bz2", "db3"])
def test_a_file_cut_off_by_power_loss_gives_what_survives(files, tmp_path, storage, zeros):
    data = files[storage].read_bytes()
    cut = tmp_path / files[storage].name
    kept = len(data) * 7 // 10 // 4096 * 4096
    cut.write_bytes(data[:kept] + bytes(zeros))
    recording = open_recording(tmp_path)
    imu = by_topic(recording.read())["/imu"]
    assert 130 < len(imu) < 300
    assert_same(imu, IMU.take(slice(len(imu))))
    assert "recording_truncated" in codes(recording)
    assert cut.read_bytes() == data[:kept] + bytes(zeros)
    assert list(tmp_path.iterdir()) == [cut]


def test_a_database_is_read_with_the_journal_of_its_unfinished_recorder(files, tmp_path):
    live, left = tmp_path / "live.db3", tmp_path / "left"
    shutil.copy(files["db3"], live)
    database = sqlite3.connect(live)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("DELETE FROM messages WHERE id > 102")
    database.commit()
    left.mkdir()
    for name in ("live.db3", "live.db3-wal"):
        shutil.copy(tmp_path / name, left)
    database.close()
    assert_same(by_topic(open_recording(left).read())["/imu"], IMU.take(slice(100)))
    assert len(list(left.iterdir())) == 2


def test_a_damaged_chunk_is_left_out_and_reported_once(files, tmp_path):
    data = bytearray(files["mcap"].read_bytes())
    data[data.index(IMU.values[150].tobytes()) + 3] ^= 0x40
    (tmp_path / "a.mcap").write_bytes(data)
    recording = open_recording(tmp_path / "a.mcap")
    recording.read()
    imu = by_topic(recording.read())["/imu"]
    assert 250 < len(imu) < 300 and IMU.stamp_ns[150] not in imu.stamp_ns
    assert_same(imu, IMU.take(np.isin(IMU.stamp_ns, imu.stamp_ns)))
    assert codes(recording) == ["recording_damaged"]


@pytest.mark.parametrize("payload", [b"", b"\x00\x01\x00\x00 too short", "too long"])
def test_a_malformed_or_huge_message_is_left_out_and_reported(tmp_path, payload):
    records = records_of(IMU)
    huge = records[5][3] + bytes(MAX_MESSAGE_BYTES)
    records[5] = (*records[5][:3], huge if payload == "too long" else payload)
    recording = open_recording(write_mcap(tmp_path / "a.mcap", records))
    assert_same(recording.read()[0], IMU.take(np.arange(300) != 5))
    assert codes(recording) == ["messages_malformed"]


def test_a_second_type_on_a_topic_is_not_mixed_in(tmp_path):
    records = records_of(IMU, dataclasses.replace(FIX, topic="/imu"))
    recording = open_recording(write_mcap(tmp_path / "a.mcap", records))
    assert_same(*recording.read(), IMU)
    assert "NavSatFix" in recording.findings[0].message


def split_bag(folder, listed=None):
    for part in range(12):
        rows = slice(25 * part, 25 * part + 25)
        write_mcap(folder / f"run_{part}.mcap", records_of(IMU.take(rows)))
    if listed:
        names = ", ".join(f"run/run_{part}.mcap" for part in range(listed))
        text = f"rosbag2_bagfile_information:\n  relative_file_paths: [{names}]\n"
        (folder / "metadata.yaml").write_text(text)
    return folder


@pytest.mark.parametrize(
    ("listed", "expected"), [(12, []), (None, ["metadata_missing"]), (13, ["recording_incomplete"])]
)
def test_a_split_bag_is_read_as_one(tmp_path, listed, expected):
    recording = open_recording(split_bag(tmp_path, listed))
    assert_same(*recording.read(), IMU)
    assert codes(recording) == expected


@pytest.mark.parametrize(
    "form",
    [
        "2024-05-03-10-00-{n:02}_{n}.bag",
        "run_2024-05-03-10-00-{n:02}_{n}.bag",
        "{n}_run_2026_05_03-10_00_{n:02}.mcap",
    ],
)
def test_parts_that_have_their_own_times_in_their_names_are_one_bag(tmp_path, form):
    def write(name, block):
        if name.endswith(".bag"):
            write_peer_bag(tmp_path / name, [block], "ros1")
        else:
            write_mcap(tmp_path / name, records_of(block))

    for n in range(12):
        write(form.format(n=n), IMU.take(slice(25 * n, 25 * n + 25)))
    assert_same(by_topic(open_recording(tmp_path).read())[IMU.topic], IMU)
    write(form.format(n=0).replace("03", "04"), IMU)  # the first part of the next day's run
    with pytest.raises(InputError, match="several bags"):
        open_recording(tmp_path)


def test_an_empty_last_part_and_garbled_metadata_cost_nothing_else(tmp_path):
    (split_bag(tmp_path) / "run_12.mcap").touch()
    (tmp_path / "metadata.yaml").write_text("rosbag2_bagfile_information: [")
    recording = open_recording(tmp_path / "metadata.yaml")
    assert_same(*recording.read(), IMU)
    assert codes(recording) == ["metadata_missing", "recording_damaged"]


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ({}, "holds no .mcap"),
        ({"a.mcap": b""}, "is empty"),
        ({"a.mcap": b"not a bag at all"}, "does not begin as"),
        ({"a.db3": b"version https://git-lfs"}, "git lfs pull"),
        ({"a.db3": b"SQLite format 3\0" + bytes(200)}, "no readable ROS 2 bag"),
        ({"a.mcap": b"", "b.mcap": b""}, "several bags"),
        ({"metadata.yaml": b"rosbag2_bagfile_information: {relative_file_paths: [a]}"}, "lacks a"),
        ({"bag/metadata.yaml": b"", "truth.csv": b"t,x,y,z"}, "Name a bag inside it"),
    ],
)
def test_what_is_no_bag_is_refused_with_the_cause(tmp_path, contents, cause):
    for name, data in contents.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path)


def test_a_chunk_past_the_limit_is_refused_before_it_is_unpacked(files, tmp_path):
    data = bytearray(files["zstd"].read_bytes())
    first_chunk = 8 + 9 + struct.unpack_from("<Q", data, 9)[0]
    struct.pack_into("<Q", data, first_chunk + 9 + 16, MAX_CHUNK_BYTES * 2)
    (tmp_path / "a.mcap").write_bytes(data)
    with pytest.raises(InputError, match="chunk of 512 MiB, and the limit is 256 MiB"):
        open_recording(tmp_path / "a.mcap")


@settings(max_examples=250)
@given(
    storage=st.sampled_from(["mcap", "zstd", "lz4", "loose", "ros1", "bz2", "db3"]),
    edits=st.lists(
        st.tuples(st.integers(-1500, 300) | st.integers(0, 200_000), st.binary(max_size=8)),
        max_size=4,
    ),
    length=st.none() | st.integers(0, 120_000),
)
def test_any_damage_gives_ordered_messages_or_a_clear_refusal(files, storage, edits, length):
    data = bytearray(files[storage].read_bytes())
    for place, replacement in edits:
        place %= len(data)
        data[place : place + len(replacement)] = replacement
    path = files["mcap"].with_name("damaged" + files[storage].suffix)
    path.write_bytes(data[:length])
    try:
        batch = open_recording(path).read()
    except InputError as error:
        assert path.name in str(error)
    else:
        blocks = [item for item in batch if isinstance(item, Messages)]
        assert all((block.arrival_ns[1:] >= block.arrival_ns[:-1]).all() for block in blocks)
        assert sum(map(len, blocks)) <= 302


@pytest.mark.parametrize("name", ["turtlebot3", "cart_z_up", "husky_ros1.bag"])
def test_real_bags_give_what_the_peer_reads(shared, name):
    from rosbags.highlevel import AnyReader
    from support.bags import typestore

    path = shared / "recordings" / name
    recording = open_recording(path)
    blocks = by_topic(recording.read())
    with AnyReader([path], default_typestore=typestore()) as reader:
        counts = {topic: reader.topics[topic].msgcount for topic in recording.topics}
        topic = next(topic for topic, kind in recording.topics.items() if kind == "Imu")
        connection, arrival, raw = next(reader.messages(reader.topics[topic].connections))
        first = reader.deserialize(raw, connection.msgtype)
    assert {topic: len(block) for topic, block in blocks.items()} == counts
    assert blocks[topic].arrival_ns[0] == arrival
    assert blocks[topic].field("linear_acceleration")[0, 2] == first.linear_acceleration.z
