"""The codec against `rosbags`' own serialiser, and against bytes that are no message."""

import dataclasses
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bags import LINK, assert_same, peer_payloads, peer_transforms, random_messages

from inertial_nav.errors import InputError
from inertial_nav.recordings import cdr
from inertial_nav.samples import FIELDS, WIDTH

WIRES = {"little": {}, "big": {"little_endian": False}, "ros1": {"ros1": True}}
#: Their lengths take every remainder of eight, so that each amount of padding occurs.
FRAMES = ["a" * length for length in range(9)] + ["größe"]


@pytest.mark.parametrize("wire", WIRES)
@pytest.mark.parametrize("kind", FIELDS)
def test_decodes_what_the_peer_serialises(kind, wire):
    for frame in FRAMES:
        block = random_messages("/topic", kind, 17, frame=frame)
        payloads = peer_payloads(block, **WIRES[wire])
        for count in (1, 3, 17):
            arrivals = block.arrival_ns[:count].tolist()
            (found,) = cdr.decode("/topic", kind, payloads[:count], arrivals, wire == "ros1")
            assert_same(found, block.take(slice(count)))


@pytest.mark.parametrize("kind", FIELDS)
def test_encodes_the_bytes_that_the_peer_does(kind):
    for frame in FRAMES:
        block = random_messages("/topic", kind, 2, frame=frame)
        assert cdr.encode(block) == peer_payloads(block)
    assert cdr.encode(block.take(slice(0))) == []


@pytest.mark.parametrize("wire", WIRES)
def test_transforms_match_the_peer(wire):
    links = [dataclasses.replace(LINK, parent=a, child=a + b) for a in FRAMES for b in ("x", "xyz")]
    payload = peer_transforms(links, 12_345_678_901, **WIRES[wire])
    found = cdr.decode_transforms(payload, 5, wire == "ros1")
    assert [(f.parent, f.child, f.arrival_ns) for f in found] == [
        (link.parent, link.child, 5) for link in links
    ]
    for link in found:
        assert [*link.translation, *link.quaternion] == [*LINK.translation, *LINK.quaternion]
    if wire == "little":
        assert cdr.encode_transforms(links, 12_345_678_901) == payload


def xcdr2(order, *items):
    """Texts and `(code, number)` pairs as XTypes 1.3 lays them out: nothing aligns to over 4."""
    body = b""
    for item in items:
        code, value = ("I", len(item.encode()) + 1) if isinstance(item, str) else item
        body += bytes(-len(body) % min(4, struct.calcsize(code))) + struct.pack(order + code, value)
        body += item.encode() + b"\0" if isinstance(item, str) else b""
    return (b"\0\7\0\0" if order == "<" else b"\0\6\0\0") + body


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("kind", "codes"), [("Imu", "d" * 37), ("NavSatFix", f"bH{'d' * 12}B")])
def test_decodes_the_second_version_of_cdr(order, kind, codes):
    for frame in FRAMES:
        block, payloads = random_messages("/topic", kind, 17, frame=frame), []
        for stamp, row in zip(block.stamp_ns.tolist(), block.values.tolist(), strict=True):
            numbers = [(c, v if c == "d" else int(v)) for c, v in zip(codes, row, strict=True)]
            payloads.append(
                xcdr2(order, ("i", stamp // 10**9), ("I", stamp % 10**9), frame, *numbers)
            )
        for count in (3, 17):
            (found,) = cdr.decode("/topic", kind, payloads[:count], block.arrival_ns[:count])
            assert_same(found, block.take(slice(count)))

    link = [("i", 1), ("I", 2), "base", "imu", *(("d", n) for n in range(7))]
    size = len(xcdr2(order, *link, *link))
    found = cdr.decode_transforms(xcdr2(order, ("I", size), ("I", 2), *link, *link), 0)
    assert [(f.child, *f.translation, *f.quaternion) for f in found] == [("imu", *range(7))] * 2


@pytest.mark.parametrize("count", [2, 20])
def test_a_change_of_frame_starts_a_new_block(count):
    blocks = [random_messages("/imu", "Imu", count, frame=frame) for frame in ("ab", "cd", "ab")]
    payloads = [payload for block in blocks for payload in cdr.encode(block)]
    arrivals = np.concatenate([block.arrival_ns for block in blocks])
    for found, block in zip(cdr.decode("/imu", "Imu", payloads, arrivals), blocks, strict=True):
        assert_same(found, block)


@pytest.mark.parametrize("count", [4, 40])
@pytest.mark.parametrize("row", [0, 2])
def test_a_short_payload_is_left_out_and_padding_is_ignored(count, row):
    block = random_messages("/fix", "NavSatFix", count)
    payloads = [payload + b"\xff" * (n % 4) for n, payload in enumerate(cdr.encode(block))]
    payloads[row] = payloads[row][:-10]
    (found,) = cdr.decode("/fix", "NavSatFix", payloads, block.arrival_ns)
    assert_same(found, block.take(np.arange(count) != row))


def test_a_stamp_before_zero_survives():
    block = dataclasses.replace(random_messages("/imu", "Imu", 1), stamp_ns=np.array([-1]))
    assert cdr.decode("/imu", "Imu", cdr.encode(block), 0)[0].stamp_ns.tolist() == [-1]


def test_a_stamp_that_ros_cannot_hold_is_refused():
    with pytest.raises(InputError, match="cannot hold the time 2147483648 s"):
        cdr.encode_transforms([LINK], 2**31 * 10**9)


@settings(max_examples=150)
@given(
    st.sampled_from(list(FIELDS)),
    st.lists(st.tuples(st.integers(0, 19), st.integers(0, 40), st.binary(max_size=6)), max_size=4),
    st.integers(0, 800),
)
def test_bulk_and_single_decoding_agree_on_damaged_payloads(kind, edits, length):
    payloads = cdr.encode(random_messages("/topic", kind, 20))
    for row, place, data in edits:
        payloads[row] = payloads[row][:place] + data + payloads[row][place + len(data) :]
    payloads[7] = payloads[7][:length]

    def rows(blocks):
        assert all(block.values.shape == (len(block), WIDTH[kind]) for block in blocks)
        return [
            (block.frame_id, stamp, values.tobytes())
            for block in blocks
            for stamp, values in zip(block.stamp_ns, block.values, strict=True)
        ]

    singly = [block for payload in payloads for block in cdr.decode("/topic", kind, [payload], 0)]
    assert rows(cdr.decode("/topic", kind, payloads, 0)) == rows(singly)
    assert len(singly) >= 19 - len(edits)


@settings(max_examples=150)
@given(st.binary(max_size=120), st.booleans())
def test_any_bytes_give_well_formed_transforms_or_none(data, ros1):
    for payload in (data, b"\x00\x01\x00\x00\x01\x00\x00\x00" + data):
        for link in cdr.decode_transforms(payload, 0, ros1):
            assert (link.translation.shape, link.quaternion.shape) == ((3,), (4,))
    assert cdr.decode_transforms(cdr.encode_transforms([LINK])[:-1], 0) == []
