"""Files in the layouts of known loggers give the readings that they were made from."""

import numpy as np
import pytest
from support.bags import by_topic
from support.tables import STAMPS, VALUES, imu_of, inertial, table, warnings

from inertial_nav.recordings import open_recording
from inertial_nav.recordings.tables.loggers import LOGGERS
from inertial_nav.samples import STANDARD_GRAVITY as G
from inertial_nav.settings.loader import build

DEGREES = 180 / np.pi


def axes(*forms, names="XYZ"):
    return ",".join(form.format(axis) for form in forms for axis in names)


#: By logger: all above the rows, a row's time from milliseconds, and its numbers from SI.
FILES = {
    "Xsens DOT": (
        f"sep=,\nDeviceTag:,A\nPacketCounter,SampleTimeFine,{axes('Gyr_{}', 'Acc_{}')},",
        lambda ms: f"{ms // 10}, {(2**32 - 95_000 + ms * 1000) % 2**32}",
        np.repeat([DEGREES, 1], 3),
    ),
    "Xsens MT Manager": (
        f"// General information:\nPacketCounter,SampleTimeFine,{axes('Gyr_{}', 'Acc_{}')}",
        lambda ms: f"{ms // 10:05},{123_400 + ms * 10}",
        1,
    ),
    "OpenLog Artemis": (
        f"rtcDate,rtcTime,{axes('g{}', 'a{}')},",
        lambda ms: f"01/02/2000,10:00:00.{ms // 10:02}",
        np.repeat([DEGREES, 1000 / G], 3),
    ),
    "WitMotion": (
        f"time,DeviceName,{axes('As{}(°/s)', 'Acc{}(g)')}",
        lambda ms: f"2024-5-3 10:00:00:{ms:03},WT901",
        np.repeat([DEGREES, 1 / G], 3),
    ),
    "SensorLog": (
        f"loggingTime(txt),{axes('gyroRotation{}(rad/s)', 'accelerometerAcceleration{}(G)')}",
        lambda ms: f"2024-05-03T10:00:00.{ms:03}+02:00",
        np.repeat([1, -1 / G], 3),
    ),
    "PX4's ulog2csv": (
        "timestamp," + axes("gyro_rad[{}]", "accelerometer_m_s2[{}]", names="012"),
        lambda ms: 20_000_000 + ms * 1000,
        [1, -1, -1] * 2,
    ),
    "PlotJuggler": (
        "__time,/imu/header/stamp,"
        + axes("/imu/angular_velocity/{}", "/imu/linear_acceleration/{}", names="xyz"),
        lambda ms: f"{7 + ms**2 / 1e6},{5 + ms / 1000:.3f}",
        1,
    ),
}


@pytest.mark.parametrize("logger", FILES)
def test_a_loggers_file_gives_its_readings_in_si_units(read, logger):
    header, time, scale = FILES[logger]
    recording = read(table(header, map(time, (STAMPS // 10**6).tolist()), VALUES * scale))
    assert np.diff(imu_of(recording).stamp_ns).tolist() == np.diff(STAMPS).tolist()
    np.testing.assert_allclose(inertial(recording), VALUES, atol=1e-4)
    assert logger in recording.findings[0].message and warnings(recording) == []


@pytest.mark.parametrize(
    ("old", "new", "encoding"), [("As", "AS_", "utf-8"), ("(", "（", "utf-8"), ("", "", "gbk")]
)
def test_a_logger_is_known_with_its_names_respelt(read, old, new, encoding):
    header, time, scale = FILES["WitMotion"]
    text = table(header.replace(old, new), map(time, range(0, 400, 10)), VALUES * scale)
    np.testing.assert_allclose(inertial(read(text.encode(encoding))), VALUES, atol=1e-4)


def test_the_arduino_sketchs_gyro_is_in_degrees_unless_the_columns_are_named(read):
    text = "aX,aY,aZ,gX,gY,gZ\n" + "0,0,1,0,0,180\n" * 3
    assert inertial(read(text, {"csv.rate": 119}))[0, 2] == pytest.approx(np.pi)
    named = {"rate": 119, "columns": ["aX", "aY", "aZ", "gX", "gY", "gZ"]}
    assert inertial(read(text, {"csv": named}))[0, 2] == 180


def test_px4s_fixes_are_in_whole_numbers_even_near_the_equator(read):
    recording = read("timestamp,lat,lon,alt,s_variance_m_s,eph\n2000000,12345,-67890,1500,0.3,2\n")
    (fix,) = recording.read()
    np.testing.assert_allclose(fix.field("geodetic"), [[0.0012345, -0.006789, 1.5]])
    assert fix.stamp_ns.tolist() == [2 * 10**9] and warnings(recording) == []


def test_plotjugglers_topics_share_one_file_and_take_turns(read):
    names = FILES["PlotJuggler"][0] + ",/fix/header/stamp,/fix/latitude,/fix/longitude"
    rows = ["1.00,0.9,1,2,3,4,5,6,,,", "1.01,,,,,,,,0.8,48,11", "1.02,0.92,1,2,3,4,5,6,,,"]
    blocks = by_topic(read("\n".join([names, *rows])).read())
    assert blocks["/imu/data_raw"].stamp_ns.tolist() == [1_000_000_000, 1_020_000_000]
    assert blocks["/gps/fix"].stamp_ns.tolist() == [1_010_000_000]


def test_the_manual_names_every_logger(request):
    page = (request.config.rootpath / "docs/formats.md").read_text("utf-8")
    assert [logger.name for logger in LOGGERS if f"| {logger.name} |" not in page] == []


@pytest.mark.parametrize(
    "name",
    [
        *("metawear", "phyphox", "sensor_logger", "counter_only.txt", "xsens_mt.txt"),
        *("arduino_notime.csv", "arduino_monitor.txt", "witmotion.txt", "xsens_dot.csv"),
        *("artemis.TXT", "plotjuggler.csv", "ulog_sensor_combined_0.csv", "ros1_split"),
        *("rolling_nometa", "xcdr2.mcap"),
    ],
)
def test_one_turn_as_each_tool_saves_it_reads_as_the_plain_file_does(shared, name):
    if not (shared / "files" / name).exists():
        pytest.skip(f"needs {shared / 'files' / name}")
    untimed = name == "arduino_notime.csv"
    recording = open_recording(shared / "files" / name, build({"csv.rate": 50} if untimed else {}))
    (imu,) = (block for block in by_topic(recording.read()).values() if block.kind == "Imu")
    plain = imu_of(open_recording(shared / "files/plain.csv"))
    assert np.diff(imu.stamp_ns).tolist() == np.diff(plain.stamp_ns).tolist()
    for field, unit in (("angular_velocity", 1), ("linear_acceleration", G if untimed else 1)):
        np.testing.assert_allclose(imu.field(field) * unit, plain.field(field), atol=0.006)
