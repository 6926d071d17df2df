"""Time in a table: counters, rates, zones, and times that are spread over several columns."""

import numpy as np
import pytest
from support.tables import EPOCH_NS, HEADER, STAMPS, VALUES, imu_of, inertial, table, warnings

from inertial_nav.errors import InputError
from inertial_nav.samples import SECOND

MS = SECOND // 1000
#: 2023-11-14 22:13:20.8 UTC, so that a second begins among the rows.
START_NS = EPOCH_NS + 800 * MS
OF_DAY_NS = START_NS % (86_400 * SECOND)


def clock(ns, hours=0):
    return str(np.datetime64(ns + hours * 3600 * SECOND, "ns"))[:23]


def timed(names, form, start_ns=0, preamble=""):
    return preamble + table(names + HEADER[1:], [form(ns) for ns in (STAMPS + start_ns).tolist()])


def untimed(preamble=""):
    return preamble + "".join(line.partition(",")[2] + "\n" for line in table().splitlines())


@pytest.mark.parametrize(
    ("names", "form"),
    [
        ("s,ns", lambda ns: f"{ns // SECOND},{ns % SECOND}"),
        ("ns,s", lambda ns: f"{ns % SECOND},{ns // SECOND}"),
        ("secs,nsecs", lambda ns: f"{ns // SECOND},{ns % SECOND}"),
        ("sec,usec", lambda ns: f"{ns // SECOND},{ns % SECOND // 1000}"),
        ("time,sec,nanosec", lambda ns: f"{ns + 77},{ns // SECOND},{ns % SECOND}"),
        ("timestamp,ms", lambda ns: f"{ns // SECOND},{ns % SECOND // MS}"),
        ("time,ms", lambda ns: f"{clock(ns)[:19]},{ns % SECOND // MS}"),
        ("timestamp,millis", lambda ns: f"{ns // SECOND},{(ns - EPOCH_NS) // MS + 54_321}"),
        ("time,elapsed", lambda ns: f"{clock(ns)[:19]},{(ns - START_NS) / SECOND}"),
        ("time,epoch (ms)", lambda ns: f"{clock(ns, 2)},{ns // MS}"),
        ("time (01:00),elapsed (s)", lambda ns: f"{clock(ns, 1)},{(ns - START_NS) / SECOND}"),
        ("time (UTC-8)", lambda ns: clock(ns, -8)),
        ("loggingTime(txt)", lambda ns: f"{clock(ns, 1).replace('T', ' ')} +0100"),
        ("Date,Time", lambda ns: clock(ns).replace("T", ",")),
        ("Date,Time", lambda ns: f"14.11.2023,{clock(ns)[11:]}"),
        ("time", lambda ns: f"14/11/2023 {clock(ns)[11:]}"),
        ("time", lambda ns: f"11/14/2023 {clock(ns, -12)[11:]} PM"),
        ("time", lambda ns: f"{clock(ns)[:19]}:{ns % SECOND // MS:03}"),
        ("time", lambda ns: f"{clock(ns)[:19]}:{ns % SECOND // MS}"),
        ("epoch (ms),elapsed (s)", lambda ns: f"{ns // MS},{(ns - START_NS) / SECOND}"),
        ("stamp,time", lambda ns: f",{ns}"),
    ],
)
def test_each_way_to_write_one_instant_gives_that_instant(read, names, form):
    recording = read(timed(names, form, START_NS))
    assert imu_of(recording).stamp_ns.tolist() == (STAMPS + START_NS).tolist()
    assert warnings(recording) == []


def test_a_date_that_has_two_readings_is_left_out_and_named(read):
    recording = read(timed("time", lambda ns: f"05/03/2024 {clock(ns)[11:]}", START_NS))
    assert imu_of(recording).stamp_ns.tolist() == (STAMPS + OF_DAY_NS).tolist()
    assert [
        "05/03/2024" in f.message for f in recording.findings if f.code == "date_ambiguous"
    ] == [True]


def test_a_date_in_its_own_column_is_counted_on_past_midnight(read):
    start_ns = START_NS - OF_DAY_NS - 200 * MS
    recording = read(timed("date,time", lambda ns: clock(ns).replace("T", ","), start_ns))
    assert imu_of(recording).stamp_ns.tolist() == (STAMPS + start_ns).tolist()


@pytest.mark.parametrize(
    ("names", "form", "preamble"),
    [
        ("Counter", lambda n: 65_520 + n & 0xFFFF, "// Start Time: 0\n// Sample rate: 100.0Hz\n"),
        ("seq", lambda n: 250 + n & 0xFF, "Baud rate: 9600\nSampling frequency (Hz),100\n"),
        ("time (ticks)", lambda n: 328 * n, "# Cutoff frequency: 5 Hz\n# fs = 0.1 kHz\n"),
        ("time", lambda n: 10 * n, "OutputRate:,100Hz\n"),
        ("micros", lambda n: 2**32 - 55_000 + 10_000 * n & 0xFFFFFFFF, ""),
    ],
)
def test_a_counter_keeps_its_gaps_and_may_overflow(read, names, form, preamble):
    counts = np.r_[0:25, 28:43]
    recording = read(preamble + table(names + HEADER[1:], map(form, counts.tolist())))
    assert np.diff(imu_of(recording).stamp_ns).tolist() == np.diff(counts * 10 * MS).tolist()
    assert warnings(recording) == []


def test_ticks_of_no_usual_size_are_scaled_by_the_stated_rate_with_a_warning(read):
    recording = read(timed("timestamp", lambda ns: ns // 31_250, preamble="Rate: 100 Hz\n"))
    assert imu_of(recording).stamp_ns.tolist() == STAMPS.tolist()
    assert ["as ticks" in text for text in warnings(recording)] == [True]


@pytest.mark.parametrize(
    "text",
    [
        untimed(),
        untimed("Sample rate: 50 Hz\nOutput rate: 25 Hz\n"),
        timed("index", lambda ns: ns // (10 * MS)),
        timed("t", lambda ns: 0),
    ],
    ids=["no time", "two rates", "a counter", "too coarse"],
)
def test_a_file_without_usable_times_is_refused_with_a_cure_that_works(read, text):
    with pytest.raises(InputError, match="set `csv.rate`"):
        read(text)
    recording = read(text, {"csv.rate": 100})
    assert imu_of(recording).stamp_ns.tolist() == STAMPS.tolist()
    np.testing.assert_allclose(inertial(recording), VALUES)


def test_a_torn_row_keeps_its_place_in_time_and_a_rate_replaces_no_times(read):
    lines = untimed().splitlines()
    lines[11] = "0.1,0."
    stamps = imu_of(read("\n".join(lines), {"csv.rate": 100})).stamp_ns
    assert stamps.tolist() == np.delete(STAMPS, 10).tolist()
    assert imu_of(read(table(), {"csv.rate": 7})).stamp_ns.tolist() == STAMPS.tolist()
