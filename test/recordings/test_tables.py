"""CSV recordings as people save them: the clean file's result, or a message with the cause."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bags import assert_same, by_topic
from support.tables import EPOCH_NS, HEADER, STAMPS, VALUES, imu_of, inertial, table, warnings

from inertial_nav.errors import InputError
from inertial_nav.recordings import open_recording
from inertial_nav.recordings.limits import MAX_LINE_LENGTH
from inertial_nav.samples import SECOND, Messages

CLEAN = table()
LINES = CLEAN.splitlines()


def each_line(change):
    return "".join(change(line) + "\n" for line in LINES)


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "no last newline": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_line(
        lambda line: ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(","))
    ),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Run 3 at a time of rest,,,,,,\nDate,2024-01-05\nRate,100,Hz\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,,\n"),
    "comments": "# " + CLEAN.replace("\n0.20", "\n# paused\n0.20"),
    "upper case": CLEAN.upper(),
    "trailing commas": each_line(lambda line: line + ",,"),
    "index and notes": each_line(lambda line: f',{line},"a, b"'),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "newest first": "\n".join([LINES[0], *LINES[:0:-1]]),
    "typographic minus": CLEAN.replace("-", "−"),
    "row of units": CLEAN.replace("\n", "\ns,rad/s,rad/s,rad/s,m/s²,m/s²,m/s²\n", 1).encode(
        "cp1252"
    ),
    "full-width digits": CLEAN.replace("0.20,", "０．２０,").replace(",-1.", ",－１．"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "a row commented out": CLEAN + "#0.40,1,2,3,4,5,6\n# 0.41,1,2,3,4,5,6\n#stop,1\n",
    "zeros after power loss": CLEAN + "\0" * 3000,
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_saved_another_way_gives_the_clean_result(read, name):
    recording = read(SAVED[name])
    fields = {"angular_velocity": VALUES[:, :3], "linear_acceleration": VALUES[:, 3:]}
    fields["orientation_covariance"] = [-1] + [0] * 8
    expected = Messages.of("/imu/data_raw", "Imu", STAMPS, frame_id="base_link", **fields)
    assert_same(*recording.read(), expected)
    assert warnings(recording) == []


@pytest.mark.parametrize(
    ("gyro", "accel", "scales"),
    [
        ("g{}", "a{}", (1, 1)),
        ("{}gyro", "{}acc", (1, 1)),
        ("field.angular_velocity.{}", "field.linear_acceleration.{}", (1, 1)),
        ("w_RS_S_{} [rad s^-1]", "a_RS_S_{} [m s^-2]", (1, 1)),
        ("Gyroscope {} (deg/s)", "Accelerometer {} (g)", (math.pi / 180, 9.80665)),
        ("Gyr{}(°/s)", "Acc{}[mg]", (math.pi / 180, 0.00980665)),
        ("gyro {}（°/s）", "acc {}（g）", (math.pi / 180, 9.80665)),
        ("gyro_{}_dps", "accel_{}_m_s2", (math.pi / 180, 1)),
    ],
)
def test_columns_are_found_by_name_and_converted_by_unit(read, gyro, accel, scales):
    header = ",".join(["t", *(form.format(axis) for form in (gyro, accel) for axis in "xyz")])
    np.testing.assert_allclose(inertial(read(table(header))), VALUES * np.repeat(scales, 3))


def test_a_unit_in_both_header_and_settings_is_applied_once(read):
    text = table(HEADER.replace("gyro_x", "gyro_x (deg/s)"))
    np.testing.assert_allclose(inertial(read(text, {"imu.gyroscope_units": "deg/s"})), VALUES)


@pytest.mark.parametrize(
    ("name", "form", "start_ns", "assumed"),
    [
        ("time (ms)", lambda ns: ns // 10**6, 0, False),
        ("Time [µs]", lambda ns: ns // 1000, 0, False),
        ("timestamp_ns", lambda ns: ns, 7, False),
        ("millis", lambda ns: ns // 10**6, 0, False),
        ("timestamp", lambda ns: f"{ns // SECOND}.{ns % SECOND:09}", EPOCH_NS + 1, False),
        ("timestamp", lambda ns: ns // 10**6, EPOCH_NS, False),
        ("timestamp", lambda ns: ns // 1000, EPOCH_NS, False),
        ("timestamp", lambda ns: ns, EPOCH_NS + 1, False),
        ("time", lambda ns: ns // 10**6, 0, True),
        ("time", lambda ns: ns // 1000, 1700 * SECOND, True),  # as large as a date in seconds
        ("sec,nanosec", lambda ns: f"{ns // SECOND},{ns % SECOND}", EPOCH_NS + 1, False),
        ("time", lambda ns: f"{np.datetime64(ns, 'ns')}Z", EPOCH_NS + 1, False),
        ("date", lambda ns: str(np.datetime64(ns, "ns")).replace("T", " "), EPOCH_NS, False),
        ("t", lambda ns: f"{np.datetime64(ns - 19800 * SECOND, 'ns')}-05:30", EPOCH_NS, False),
        ("time", lambda ns: str(np.datetime64(ns, "ns"))[11:], 86_399_900_000_000, False),
    ],
)
def test_times_in_every_form_keep_their_nanoseconds(read, name, form, start_ns, assumed):
    stamps = (STAMPS + start_ns).tolist()
    recording = read(table(name + HEADER[1:], [form(stamp) for stamp in stamps]))
    assert imu_of(recording).stamp_ns.tolist() == stamps
    assert ["100 Hz" in text for text in warnings(recording)] == [True] * assumed


def test_settings_name_what_the_file_does_not(read):
    text = table("", range(0, 40_000, 1000))
    recording = read(text, {"csv": {"columns": HEADER.split(","), "time_unit": "ms"}})
    assert imu_of(recording).stamp_ns.tolist() == (STAMPS * 100).tolist()
    np.testing.assert_allclose(inertial(recording), VALUES)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0.20,0.1,0.2", "it has 3 cells"),
        ("0.20,1,2,3,4,5,ovf", "'ovf' under 'accel_z'"),
        ('0.20,1,2,3,4,5,"1,234.5"', "not a number with a decimal point"),
        ("920.20,1,2,3,4,5,6", "far from those around it"),
        (HEADER, "not understood as a time"),
        ("#DIV/0!,1,2,3,4,5,6", "not understood as a time"),
        ("########,1,2,3,4,5,6", "not understood as a time"),
        ("#NV,1,2,3,4,5,6", "not understood as a time"),
        ("#¡VALOR!,1,2,3,4,5,6", "not understood as a time"),
        ("Total,1,2,3,4,5,6", "not understood as a time"),
    ],
)
def test_a_torn_row_is_left_out_and_named(read, row, cause):
    recording = read("\n".join([*LINES[:21], row, *LINES[22:]]))
    np.testing.assert_allclose(inertial(recording), np.delete(VALUES, 20, axis=0))
    (warning,) = warnings(recording)
    assert "Line 22" in warning and cause in warning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        (table("", values=VALUES * 3), "csv.columns"),
        (table("Zeit,a,b,c,d,e,f"), "csv.columns"),
        (CLEAN.replace(".", ","), "line 2: it has 14 cells"),
        (CLEAN.replace("gyro_z", "gyro_y"), "needs one each for x, y, z"),
        (CLEAN.replace("accel_z", "other"), "needs one each for x, y, z"),
        (CLEAN.replace("gyro_x", "gyro_x (furlongs)"), "unit of 'gyro_x .furlongs.' is not known"),
        (table("t (min)" + HEADER[1:]), "is not s, ms"),
        (table("t,x,y,z,a,b,c"), "file name with `gyro`"),
        (table(times=["1.52053E+18"] * 40), "too few digits"),
        (table(times=[f"1 Feb 10:00:{n:02}" for n in range(40)]), "ISO 8601"),
        (table(times=[n % 20 / 10 for n in range(40)]), "line 22: time goes back by 1.9 s"),
        ("t;ax;ay;az\n1;16.384;12;7\n2;16.380;11;7\n", "thousands separator"),
        ("t,lat,lon\n1,48123456,11500000\n2,48123457,11500000\n", "not in degrees"),
        ("t,lat,lon\n1,4807.038,1131.0\n2,4807.039,1131.0\n", "not in degrees"),
        (table(times=[f"10:00:{n // 25:02}:{n % 25:02}" for n in range(40)]), "or frames"),
        ("t,lat,alt\n1,48,500\n", "only one of latitude and longitude"),
        (CLEAN + "1" * (MAX_LINE_LENGTH + 1), "line 42, is longer than the limit"),
        (b"PK\x03\x04\x14\0\x06\0\x08\0\0\0!\0", "not a text file"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_what_cannot_be_read_for_certain_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("lines", "overrides", "lost"),
    [
        ([*LINES[1:4], HEADER, *LINES[4:]], None, 3),
        ([LINES[1][20:], *LINES[2:]], {"csv.columns": HEADER.split(",")}, 1),
    ],
    ids=["above the header", "torn, with no header"],
)
def test_rows_before_the_table_begins_are_named(read, lines, overrides, lost):
    recording = read("\n".join(lines), overrides)
    np.testing.assert_allclose(inertial(recording), VALUES[lost:])
    (warning,) = warnings(recording)
    assert f"{lost} line(s) of numbers in run.csv, from line 1 on" in warning


@pytest.mark.parametrize(("short", "whole"), [("accel", "gyro"), ("gyro", "accelerometer")])
@pytest.mark.parametrize(("count", "level"), [(298, "info"), (200, "warning")])
def test_readings_that_the_other_half_of_the_imu_does_not_cover_are_counted(
    read, short, whole, count, level
):
    def file(rows):
        return table("t,x,y,z", np.arange(rows) / 100, np.ones((rows, 3)))

    recording = read({f"{short}.csv": file(count), f"{whole}.csv": file(300)})
    assert len(imu_of(recording)) == count
    (finding,) = (each for each in recording.findings if each.code == "rows_unpaired")
    assert finding.level == level
    assert f"{300 - count} of 300 {whole} readings in {whole}.csv" in finding.message


def test_a_column_without_values_is_named(read):
    text = "\n".join([HEADER, *(line.rpartition(",")[0] + "," for line in LINES[1:])])
    assert warnings(read(text)) == ["'accel_z' is empty in every row of run.csv."]


def test_a_file_for_each_sensor_gives_one_imu_at_the_gyros_times(read):
    slow = np.arange(0.005, 0.39, 0.016)
    recording = read(
        {
            "Gyroscope.csv": table("time,z,y,x", values=VALUES[:, 2::-1]),
            "Accelerometer.csv": table("time,x,y,z", slow, np.zeros((len(slow), 3))),
            "AccelerometerUncalibrated.csv": table("time,x,y,z", slow, np.outer(slow, [1, 2, 3])),
            "mag.csv": "t,x (uT),y (uT),z (uT)\n0.1,20,0,-40\n0.2,21,0,-40\n",
            "Location.csv": "time,latitude,longitude,horizontalAccuracy\n0.1,48.5,11.25,3\n",
            "baro.csv": "t,pressure\n0.1,1013.25\n0.2,1013.0\n",
            "wheels.csv": "t,wheel_speed (km/h)\n0.1,3.6\n0.2,7.2\n",
            "notes.txt": "Went round the block.",
        }
    )
    blocks = by_topic(recording.read())
    assert imu_of(recording).stamp_ns.tolist() == STAMPS[1:39].tolist()
    expected = np.hstack([VALUES[1:39, :3], np.outer(STAMPS[1:39] / SECOND, [1, 2, 3])])
    np.testing.assert_allclose(inertial(recording), expected, atol=1e-9)
    np.testing.assert_allclose(blocks["/imu/mag"].field("magnetic_field")[0], [2e-5, 0, -4e-5])
    np.testing.assert_equal(blocks["/gps/fix"].field("geodetic"), [[48.5, 11.25, np.nan]])
    assert blocks["/gps/fix"].field("position_covariance")[0, ::4].tolist() == [9, 9, 36]
    assert blocks["/pressure"].field("fluid_pressure")[0] == 101325
    np.testing.assert_allclose(blocks["/wheel/twist"].field("linear")[:, 0], [1, 2])
    assert ["rather than Accelerometer.csv" in text for text in warnings(recording)] == [True]


def test_files_on_different_clocks_are_named(read):
    gyro, late = (table("t,x,y,z", STAMPS / SECOND + s, VALUES[:, :3]) for s in (0, 500))
    half, apart = warnings(read({"gyro.csv": gyro, "mag.csv": late}))
    assert "only the gyroscope" in half and "lie outside" in apart
    with pytest.raises(InputError, match="share no span of time"):
        read({"accel.csv": late})


@pytest.mark.parametrize("units", ["rad/s", "deg/s"])
@pytest.mark.parametrize(
    "files",
    [
        {"log.csv": "t,wheel_speed,gyro_z (deg/s)\n0.1,1,90\n0.2,1,90\n"},
        {"gyro.csv": "t,z (dps)\n0.1,90\n0.2,90\n", "wheels.csv": "t,speed\n0.1,1\n0.2,1\n"},
    ],
)
def test_a_yaw_gyro_beside_wheels_is_the_imu(read, files, units):
    recording = read(files, {"imu.gyroscope_units": units})
    imu, rate = imu_of(recording), 90 if units == "deg/s" else np.pi / 2
    np.testing.assert_allclose(imu.field("angular_velocity"), [[0, 0, rate]] * 2)
    assert (imu.field("linear_acceleration_covariance")[:, 0] == -1).all()
    assert not by_topic(recording.read())["/wheel/twist"].field("angular").any()
    assert warnings(recording) == []


def test_a_yaw_gyro_beside_a_whole_imu_is_the_wheels_turn_rate(read):
    recording = read({"imu.csv": table(), "log.csv": "t,wheel_speed,gyro_z\n0.1,1,2\n0.2,1,2\n"})
    assert list(recording.topics) == ["/imu/data_raw", "/wheel/twist"]
    assert by_topic(recording.read())["/wheel/twist"].field("angular")[0].tolist() == [0, 0, 2]


def test_a_yaw_gyro_without_wheels_is_refused(read):
    with pytest.raises(InputError, match="has only z.*wheel_speed.*csv.columns"):
        read("t,gyro_z,ax,ay,az\n0.1,1,0,0,9.8\n0.2,1,0,0,9.8\n")


@pytest.mark.parametrize("filler", ["", "repeat"])
def test_slow_fixes_in_the_imus_file_count_once_each(read, filler):
    fixes = [f"48.{n // 10},11" if filler or n % 10 == 0 else "," for n in range(40)]
    lines = [f"{line},{fix}" for line, fix in zip(LINES, ["lat,lon", *fixes], strict=True)]
    blocks = by_topic(read("\n".join(lines)).read())
    assert blocks["/gps/fix"].stamp_ns.tolist() == STAMPS[::10].tolist()
    assert len(blocks["/imu/data_raw"]) == 40


def test_euroc_has_its_quaternion_reordered_and_its_truth_set_apart(read):
    names = [f"p_RS_R_{axis} [m]" for axis in "xyz"] + [f"q_RS_{axis} []" for axis in "wxyz"]
    recording = read(
        {
            "mav0/imu0/data.csv": table("#timestamp [ns]" + HEADER[1:], STAMPS + EPOCH_NS),
            "mav0/cam0/data.csv": "#timestamp [ns],filename\n1,1.png\n",
            "mav0/vicon0/data.csv": f"#timestamp [ns], {','.join(names)}\n{EPOCH_NS},1,2,3,4,5,6,7",
        }
    )
    assert recording.topics == {"/imu/data_raw": "Imu", "/ground_truth/vicon0": "PoseStamped"}
    pose = by_topic(recording.read())["/ground_truth/vicon0"]
    assert pose.values.tolist() == [[1, 2, 3, 5, 6, 7, 4]]


@pytest.mark.parametrize(
    ("name", "topics", "field", "first"),
    [
        ("short_walk.csv", 1, "linear_acceleration", -0.4937814 * 9.80665),
        ("phone", 2, "magnetic_field", 215.7993927001953),
        ("mag_sweep", 1, "magnetic_field", 0.2412844),
        ("euroc_layout", 2, "angular_velocity", 0.1045577128),
        ("at_rest", 1, "angular_velocity", 4.770992),
    ],
)
def test_other_peoples_files_open(shared, name, topics, field, first):
    recording = open_recording(shared / "recordings" / name)
    topic = "/imu/mag" if field == "magnetic_field" else "/imu/data_raw"
    assert by_topic(recording.read())[topic].field(field)[0, 0] == pytest.approx(first)
    assert (len(recording.topics), warnings(recording)) == (topics, [])


PIECES = st.sampled_from(
    [*',;\t "\n\r\0#.-e:(', "1e999", "nan", "9" * 30, "1e-9999999", "gx", "t", "qw", "lat", "2024-"]
)


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 400), st.integers(0, 9), PIECES | st.text()), max_size=5))
def test_any_edit_gives_ordered_messages_or_a_clear_refusal(tmp_path_factory, edits):
    text = "\n".join(LINES[:7])
    for place, removed, inserted in edits:
        text = text[:place] + inserted + text[place + removed :]
    path = tmp_path_factory.getbasetemp() / "edited.csv"
    path.write_bytes(text.encode())
    try:
        batch = open_recording(path).read()
    except InputError as error:
        assert path.name in str(error)
    else:
        assert batch and all((np.diff(block.arrival_ns) >= 0).all() for block in batch)
