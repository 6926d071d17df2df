"""Bags, TUM files and rows of numbers as we write them."""

import dataclasses
from decimal import Decimal

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from rosbags.highlevel import AnyReader
from support.bags import LINK, START_NS, assert_same, by_topic, random_messages, typestore

from inertial_nav.errors import InputError
from inertial_nav.recordings import BagWriter, cdr, open_recording, tum
from inertial_nav.recordings.rows import format_rows
from inertial_nav.samples import FIELDS

BLOCKS = [random_messages(f"/{kind.lower()}", kind, 20) for kind in FIELDS]
LATER_LINK = dataclasses.replace(LINK, child="gps", arrival_ns=START_NS + 150_000_000)


@pytest.fixture
def bag(tmp_path):
    with BagWriter(tmp_path / "bag") as writer:
        writer.write([LINK, *(block.take(slice(10)) for block in BLOCKS)], [(5, LINK)])
        writer.write([])
        writer.write([LATER_LINK, *(block.take(slice(10, 20)) for block in BLOCKS)])
    return tmp_path / "bag"


def test_a_bag_reads_back_the_same(bag):
    recording = open_recording(bag)
    found = by_topic(recording.read())
    for block in BLOCKS:
        assert_same(found[block.topic], block)
    assert [finding.message for finding in recording.findings] == [
        "Topics of types that are not read: /tf (tf2_msgs/msg/TFMessage)."
    ]


def test_the_peer_reads_a_bag_by_the_definitions_inside_it(bag):
    with AnyReader([bag]) as reader:
        for name in [*(cdr.TYPE_NAMES[kind] for kind in FIELDS), cdr.TRANSFORMS_TYPE_NAME]:
            assert reader.typestore.hash_rihs01(name) == typestore().hash_rihs01(name)
        messages = [(c.topic, t, reader.deserialize(r, c.msgtype)) for c, t, r in reader.messages()]
        assert reader.message_count == len(messages) == 20 * len(BLOCKS) + 3
        assert reader.start_time == START_NS
    static = [message for topic, _, message in messages if topic == "/tf_static"]
    assert [link.child_frame_id for link in static[-1].transforms] == ["imu_link", "gps"]


def test_the_metadata_has_what_rosbag2_asks_of_version_5(bag):
    information = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert information["version"] == 5
    assert information.keys() >= {"compression_format", "compression_mode", "duration", "files"}
    assert information["files"][0].keys() == {"path", "starting_time", "duration", "message_count"}
    for topic in (entry["topic_metadata"] for entry in information["topics_with_message_count"]):
        (profile,) = yaml.safe_load(topic["offered_qos_profiles"])
        transient_local = 1
        assert (profile["durability"] == transient_local) == (topic["name"] == "/tf_static")


def test_a_bag_is_never_written_over_another(bag):
    with pytest.raises(InputError, match="not empty"):
        BagWriter(bag)


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(st.integers(-(2**62), 2**62), st.floats(), st.floats(-2000, 2000)),
        min_size=1,
        max_size=5,
    )
)
def test_rows_are_what_python_would_read_back(rows):
    stamps, values = np.array([row[0] for row in rows]), np.array([row[1:] for row in rows])
    text = b"".join(format_rows(stamps, values, ",")).decode()
    cells = [line.split(",") for line in text.splitlines()]
    assert [Decimal(row[0]).scaleb(9) for row in cells] == stamps.tolist()
    found = [[float(cell) for cell in row[1:]] for row in cells]
    np.testing.assert_allclose(found, values, rtol=1e-15, atol=5.01e-10)
    alone = [b"".join(format_rows(stamps[[n]], values[[n]], ",")) for n in range(len(rows))]
    assert b"".join(alone).decode() == text


def test_tum_keeps_nanoseconds(tmp_path):
    stamps = START_NS + 3_500_001 * np.arange(2500)
    poses = np.random.default_rng(0).normal(size=(2500, 7)).round(9) * [1000, 1, 1, 1, 1, 1, 1]
    tum.write(tmp_path / "a.tum", stamps, poses)
    found_stamps, found = tum.read(tmp_path / "a.tum")
    assert found_stamps.tolist() == stamps.tolist()
    np.testing.assert_allclose(found, poses, rtol=0, atol=1e-12)


def test_tum_of_other_tools_is_read_and_a_torn_one_refused(tmp_path):
    path = tmp_path / "a.txt"
    text = "# truth\n# time tx ty tz qx qy qz qw\n1.5e0  1 2 3 0 0 0 1\r\n2\t4 5 6 0 0 1 0\n"
    path.write_text(text)
    stamps, poses = tum.read(path)
    assert stamps.tolist() == [1_500_000_000, 2_000_000_000]
    assert poses.tolist() == [[1, 2, 3, 0, 0, 0, 1], [4, 5, 6, 0, 0, 1, 0]]
    path.write_text(text + "3 4 5")
    with pytest.raises(InputError, match="Line 5: it has 3 cells"):
        tum.read(path)
