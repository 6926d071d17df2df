"""Headers that are missing, stacked, short or odd; and the sensors that columns make up."""

import numpy as np
import pytest
from support.bags import by_topic
from support.tables import HEADER, STAMPS, VALUES, imu_of, inertial, table, warnings

from inertial_nav.errors import InputError
from inertial_nav.samples import SECOND, STANDARD_GRAVITY
from inertial_nav.settings.loader import build, dump, load
from inertial_nav.settings.streams import choose

ROWS = table().splitlines()[1:]
CALM = np.hstack([VALUES[:, :3] / 8, VALUES[:, 3:]])


def codes(recording):
    return [finding.code for finding in recording.findings if finding.level != "info"]


def widened(names, cells):
    return "\n".join([f"{HEADER},{names}", *(f"{row},{cells}" for row in ROWS)])


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        (table(",Gyroscope,,,Accelerometer,,\nTime,X,Y,Z,X,Y,Z"), 1),
        (table("Time,Gyro,Gyro,Gyro,Accel,Accel,Accel\ns,x,y,z,x,y,z"), 1),
        (table("Time (s),Gyro (mrad/s),,,Accel (m/s²),,\n,X,Y,Z,X,Y,Z"), 1e-3),
        (table("Time,Gyro,,,Accel,,\n,X,Y,Z,X,Y,Z\ns" + ",mrad/s" * 3 + ",m/s²" * 3), 1e-3),
        (table("Unit 7," * 7 + "\n" + HEADER), 1),
        ("sep=~\n" + table().replace(",", "~"), 1),
        (table("loggingTime,rollrate,pitchrate,yawrate,ax,ay,az"), 1),
        (widened("rollrate,pitchrate,yawrate", "1,2,3"), 1),
        (widened("yawrate", "3"), 1),
        ("".join(f"10:00:00.123 -> {line}\n" for line in table().splitlines()), 1),
    ],
    ids=range(10),
)
def test_other_headers_give_the_same_readings(read, text, scale):
    recording = read(text)
    assert imu_of(recording).stamp_ns.tolist() == STAMPS.tolist()
    np.testing.assert_allclose(inertial(recording), VALUES * np.repeat([scale, 1], 3))
    assert warnings(recording) == []


@pytest.mark.parametrize(
    ("form", "which"),
    [("{row},21.5,7", "last 2"), ("{n},{row}", "first 1"), ("IMU,{row}", "first 1")],
)
def test_cells_without_a_name_are_left_out_at_the_right_end(read, form, which):
    recording = read("\n".join([HEADER, *(form.format(n=n, row=r) for n, r in enumerate(ROWS))]))
    np.testing.assert_allclose(inertial(recording), VALUES)
    assert [which in text for text in warnings(recording)] == [True]


@pytest.mark.parametrize("unit", [1, STANDARD_GRAVITY, STANDARD_GRAVITY / 1000])
@pytest.mark.parametrize("shift", [0, 3])
def test_with_no_header_gravity_shows_which_is_the_accelerometer(read, unit, shift):
    recording = read(table("", values=np.roll(CALM / np.repeat([1, unit], 3), shift, axis=1)))
    np.testing.assert_allclose(inertial(recording), CALM, atol=1e-4)
    assert codes(recording) == ["columns_guessed"]


def test_with_no_header_a_files_name_or_a_rate_fills_in(read):
    rows = "\n".join(line.partition(",")[2] for line in table("", values=CALM).splitlines())
    with pytest.raises(InputError, match="csv.rate"):
        read(rows)
    np.testing.assert_allclose(inertial(read(rows, {"csv.rate": 100})), CALM, atol=1e-5)
    halves = {
        "gyro.csv": table("", values=VALUES[:, :3]),
        "acc.csv": table("", values=VALUES[:, 3:]),
    }
    np.testing.assert_allclose(inertial(read(halves | {"run.csv": ""})), VALUES)


@pytest.mark.parametrize(
    ("names", "cells", "topics"),
    [
        ("mx,my", "1,2", []),
        ("pressure (inches)", "29.9", []),
        ("lat", "48.1", []),
        ("lat,lon,horizontal_accuracy,vertical_accuracy (°)", "48.1,11.2,3,4", ["/gps/fix"]),
    ],
)
def test_an_odd_column_costs_only_its_own_sensor(read, names, cells, topics):
    recording = read(widened(names, cells))
    assert list(recording.topics) == [*topics, "/imu/data_raw"]
    assert codes(recording) == ["column_skipped"]


def test_one_file_of_a_folder_is_named_by_the_setting_that_the_warning_gives(read, tmp_path):
    files = {"imu.csv": table(), "GPS log.csv": "t,Breite,Länge\n100,48.5,11.5\n200,48.6,11.5\n"}
    (warning,) = warnings(read(files))
    assert "`csv.files.GPS_log.columns`" in warning
    named = {"csv.files.GPS_log": {"columns": ["t", "lat", "lon"], "time_unit": "ms"}}
    recording = read(files, named)
    fix = by_topic(recording.read())["/gps/fix"]
    assert (fix.stamp_ns / SECOND).tolist() == [0.1, 0.2] and warnings(recording) == []
    assert codes(read(files, named | {"csv.files.gsp.rate": 5})) == ["file_unknown"]
    (tmp_path / "saved.yaml").write_text(dump(build(named)))
    assert load([tmp_path / "saved.yaml"]).csv == build(named).csv


@pytest.mark.parametrize(
    ("header", "row", "warned"),
    [
        ("t,Lat_GNSS,Long_GNSS,Height_GNSS", "1,48.1234567,-11.5,500.25", []),
        ("t,lat,lon,alt,Lat_GNSS,Long_GNSS", "1,48.1234567,-11.5,500.25,1,2", []),
        ("t,lat,lon,alt", "1,481234567,-115000000,500250", ["columns_guessed"]),
        ("t,lat (degE7),lon (degE7),alt (mm)", "1,481234567,-115000000,500250", []),
    ],
)
def test_fixes_under_other_names_and_in_whole_numbers(read, header, row, warned):
    recording = read(f"{header}\n{row}\n")
    np.testing.assert_allclose(recording.read()[0].field("geodetic"), [[48.1234567, -11.5, 500.25]])
    assert codes(recording) == warned


@pytest.mark.parametrize(
    ("name", "header", "sensor", "twist"),
    [
        ("a.csv", "dvl_vx,dvl_vy,dvl_vz", "body_velocity", [1, 2, 3, None, None, None]),
        ("dvl.csv", "vx (cm/s),vy,vz", "body_velocity", [0.01, 0.02, 0.03, None, None, None]),
        ("a.csv", "wheel_speed,wheel_yaw_rate,n", "odometry", [1, 0, None, None, None, 2]),
        ("a.csv", "wheel_speed,n,yaw_rate (mrad/s)", "odometry", [1, 0, None, None, None, 3e-3]),
        ("wheels.csv", "vx,wz,n", "odometry", [1, 0, None, None, None, 2]),
        ("encoder.csv", "speed,m,n", "odometry", [1, 0, None, None, None, None]),
    ],
)
def test_a_dvl_and_wheels_are_read_and_taken_for_what_they_are(read, name, header, sensor, twist):
    recording = read({"imu.csv": table(), name: f"t,{header}\n0.1,1,2,3\n0.2,1,2,3\n"})
    settings, _ = choose(build({}), recording.topics)
    block = by_topic(recording.read())[settings.sensors[sensor].topic]
    measured = block.field("twist_covariance")[0, ::7] == 0
    assert np.where(measured, block.values[0, :6], None).tolist() == pytest.approx(twist)
    assert warnings(recording) == []


def test_a_position_that_a_dvl_or_the_wheels_reckoned_is_no_velocity(read):
    dvl, pose = "t,x,y,z,vx,vy,vz\n0.1,7,8,9,1,2,3\n", "t,x,y,z,qx,qy,qz,qw\n0.1,7,8,9,0,0,0,1\n"
    blocks = by_topic(read({"dvl.csv": dvl, "wheel_odom.csv": pose}).read())
    starts = {topic: block.values[0, :3].tolist() for topic, block in blocks.items()}
    assert starts == {"/dvl/twist": [1, 2, 3], "/pose": [7, 8, 9]}


def test_a_velocity_in_an_unknown_frame_is_not_read_and_that_is_a_warning(read):
    recording = read({"imu.csv": table(), "velocity.csv": "t,vx,vy,vz\n0.1,1,2,3\n"})
    assert list(recording.topics) == ["/imu/data_raw"]
    assert ["`dvl_x`" in text for text in warnings(recording)] == [True]


@pytest.mark.parametrize(("share", "added"), [(0, 1), (1, 0), (1 / STANDARD_GRAVITY, 0)])
def test_a_phones_gravity_is_added_back_only_where_it_was_taken_out(read, share, added):
    gravity = np.tile([0, 6.0, 8.0], (40, 1))
    force = (VALUES[:, :3] / 10 + share * gravity).round(5)
    parts = {"Gyroscope": VALUES[:, :3], "Accelerometer": force, "Gravity": gravity}
    recording = read({f"{n}.csv": table("time,x,y,z", values=each) for n, each in parts.items()})
    np.testing.assert_allclose(inertial(recording)[:, 3:], force + added * gravity)
    assert warnings(recording) == []
