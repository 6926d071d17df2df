"""`inertial-nav replay` of one recording, from the command line to the files."""

import dataclasses
import json
import os
import pty
import resource
import subprocess
import sys

import numpy as np
import pytest
from support import drive
from support.bags import by_topic

from inertial_nav.cli.main import main
from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.recordings import open_recording, recording, tum
from inertial_nav.recordings.recording import split_batch
from inertial_nav.recordings.rows import format_rows
from inertial_nav.samples import SECOND, Messages

COMMAND = [sys.executable, "-m", "inertial_nav", "replay"]


def replay(source, out, *options, report=False):
    words = [source, "-o", out, *options, *([] if report else ["--no-report"])]
    assert main(["replay", *map(str, words)]) == 0
    return json.loads((out / "summary.json").read_text())


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A bag, its truth, and a plain replay in `plain`."""
    folder = tmp_path_factory.mktemp("replay")
    drive.write_bag(folder / "bag")
    stamps = drive.START_NS + np.arange(2 * SECOND, 4 * SECOND, 33_000_000)
    tum.write(folder / "truth.tum", stamps, drive.poses(stamps))
    replay(folder / "bag", folder / "plain", "-c", "aerial")
    return folder


def test_every_output_is_written_and_is_right(home, tmp_path, capsys):
    options = ["-c", "aerial", "--smooth", "--bag", "--reference", home / "truth.tum"]
    summary = replay(home / "bag", tmp_path, *options, report=True)
    assert sorted(os.listdir(tmp_path)) == [
        *("bag", "config.yaml", "learnt.yaml", "report.html", "smoothed.tum", "states.csv"),
        *("summary.json", "trajectory.tum"),
    ]
    printed = capsys.readouterr().out
    assert "/imu/data_raw (400 messages)" in printed and "/pose (40 messages)" in printed

    stamps, poses = tum.read(tmp_path / "trajectory.tum")
    assert len(stamps) > 300
    assert stamps.tolist() == drive.messages()[1].stamp_ns[-len(stamps) :].tolist()
    np.testing.assert_allclose(poses[-1, :3], drive.poses(stamps)[-1, :3], atol=0.05)
    states = np.genfromtxt(tmp_path / "states.csv", delimiter=",", names=True)
    assert states["x"].tolist() == poses[:, 0].tolist() and 0 < states["sigma_x"][-1] < 0.1
    # The options add files, and change nothing in the estimate.
    assert (tmp_path / "states.csv").read_text() == (home / "plain/states.csv").read_text()

    assert (summary["format"], summary["origin"], summary["poses"]) == (1, None, len(stamps))
    assert summary["sensors"]["pose"].keys() >= {"fused", "rejected", "dropped", "mean_nis"}
    assert summary["sensors"]["pose"]["fused"] > 30
    assert summary["smoothed_errors"]["position_rms"] < summary["errors"]["position_rms"] < 0.05
    assert summary["errors"]["aligned"] is False
    assert "Position error" in (tmp_path / "report.html").read_text()

    outputs = by_topic(open_recording(tmp_path / "bag").read())
    assert outputs.keys() == {
        "/odometry/filtered",
        "/odometry/global",
        "/pose/filtered",
        "/imu/filtered",
        "/accel/filtered",
    }
    odometry = outputs["/odometry/global"]
    assert set(np.diff(odometry.stamp_ns)[1:]) == {20_000_000}
    rows = np.searchsorted(stamps, odometry.stamp_ns)
    np.testing.assert_allclose(odometry.field("position"), poses[rows, :3], atol=1e-8)
    np.testing.assert_allclose(odometry.field("angular")[-1], [0, 0, 0.5], atol=0.02)


@pytest.mark.parametrize("preset", ["handheld", "wheeled", "aerial", "underwater", "foot"])
def test_the_saved_config_reproduces_the_run_and_what_was_learnt_loads(home, tmp_path, preset):
    replay(home / "bag", tmp_path, "-c", preset)
    before = snapshot(tmp_path)
    replay(home / "bag", tmp_path, "-c", tmp_path / "config.yaml")
    for name in ("states.csv", "config.yaml"):
        assert snapshot(tmp_path)[tmp_path / name] == before[tmp_path / name]
    seeded = replay(home / "bag", tmp_path, "-c", preset, "-c", tmp_path / "learnt.yaml")
    assert seeded["sensors"]["pose"]["topic"] == "/pose"


def test_cutting_a_bag_short_changes_none_of_the_earlier_output(home, tmp_path):
    early, _ = split_batch(drive.messages(), drive.START_NS + 2_517_000_000)
    replay(drive.write_bag(tmp_path / "bag", early), tmp_path / "out", "-c", "aerial")
    for name in ("trajectory.tum", "states.csv"):
        short = (tmp_path / "out" / name).read_text()
        assert short.count("\n") > 150 and (home / "plain" / name).read_text().startswith(short)


def test_a_bag_cut_off_by_power_loss_is_replayed_in_small_batches(home, tmp_path, monkeypatch):
    from mcap.writer import CompressionType, Writer

    monkeypatch.setattr(recording, "BATCH_MESSAGES", 1)
    monkeypatch.setattr("mcap.writer.Writer", lambda f: Writer(f, 5000, CompressionType.NONE))
    file = drive.write_bag(tmp_path / "bag") / "bag_0.mcap"
    file.write_bytes(file.read_bytes()[:120_000])
    (tmp_path / "bag/metadata.yaml").unlink()
    summary = replay(tmp_path / "bag", tmp_path / "out", "-c", "aerial")
    assert any("not closed properly" in warning for warning in summary["warnings"])
    short = (tmp_path / "out/states.csv").read_text()
    assert short.count("\n") > 150 and (home / "plain/states.csv").read_text().startswith(short)


def test_a_looping_bag_gives_its_second_pass_after_the_first(tmp_path):
    first = drive.messages()
    again = [dataclasses.replace(b, arrival_ns=b.arrival_ns + 4 * SECOND) for b in first[1:]]
    summary = replay(drive.write_bag(tmp_path / "bag", first, again), tmp_path / "out", report=True)
    stamps, poses = tum.read(tmp_path / "out/trajectory.tum")
    assert (np.diff(stamps) > 0).all()
    (restart,) = summary["restarts"]
    later = stamps >= round(restart["t"] * 1e6 - 1) * 1000
    assert later.sum() * 2 == len(stamps)
    np.testing.assert_allclose(poses[later], poses[~later], atol=1e-8)
    assert any("Time goes back" in warning for warning in summary["warnings"])


def test_a_csv_file_takes_its_mount_from_the_settings_and_needs_no_transform(tmp_path):
    _, imu, pose = drive.messages()
    inertial = np.hstack([imu.field("angular_velocity"), imu.field("linear_acceleration")])
    for name, header, block, values in (
        ("imu.csv", "t,gx,gy,gz,ax,ay,az", imu, inertial),
        ("slam.csv", "t,x,y,z,qx,qy,qz,qw", pose, pose.values),
    ):
        rows = b"".join(format_rows(block.stamp_ns, values, ","))
        (tmp_path / name).write_bytes(header.encode() + b"\n" + rows)
    (tmp_path / "mount.yaml").write_text("imu: {rpy: [3.14159265, 0, 0]}")
    for _ in range(2):  # the second time, our own states.csv lies among the files
        summary = replay(tmp_path, tmp_path, "-c", "aerial", "-c", tmp_path / "mount.yaml")
        stamps, poses = tum.read(tmp_path / "trajectory.tum")
        np.testing.assert_allclose(poses[-1], drive.poses(stamps)[-1], atol=0.05)
        assert summary["warnings"] == [] and summary["sensors"]["pose"]["topic"] == "/pose"


def test_faults_in_the_data_are_named_and_names_stay_text(tmp_path, capsys):
    mount, imu, pose = drive.messages(6)
    imu.field("linear_acceleration")[:] /= 9.80665
    imu = dataclasses.replace(imu, topic="/<script>\x1b[2J/imu")
    summary = replay(drive.write_bag(tmp_path / "bag", [mount, imu, pose]), tmp_path, report=True)
    assert [finding["code"] for finding in summary["findings"]].count("accel_units") == 1
    printed = capsys.readouterr().out
    assert "warning: /<script>?[2J/imu: " in printed and "\x1b" not in printed
    assert "<script>" not in (tmp_path / "report.html").read_text()


def test_a_reference_in_a_frame_of_its_own_is_aligned_on_request(home, tmp_path):
    stamps, poses = tum.read(home / "truth.tum")
    rows = [f"{t};{100 - y:.6f};{x:.6f};0" for t, (x, y) in zip(stamps, poses[:, :2], strict=True)]
    (tmp_path / "truth.csv").write_text("\n".join(["time (ns);X;Y;Z", *rows]).replace(".", ","))
    options = [home / "bag", tmp_path / "out", "--reference", tmp_path / "truth.csv"]
    assert replay(*options)["errors"]["position_rms"] > 90
    assert replay(*options, "--align", "always")["errors"]["position_rms"] < 0.05


def test_a_reference_of_latitudes_is_compared_about_the_runs_origin(tmp_path):
    mount, imu, pose = drive.messages(12)
    geodetic = LocalFrame(48.0, 11.0, 500.0).to_geodetic(pose.field("position"))
    covariance = {"position_covariance": np.eye(3).ravel() * 4e-4, "position_covariance_type": 2}
    fix = Messages.of("/fix", "NavSatFix", pose.stamp_ns, status=2, geodetic=geodetic, **covariance)
    rows = [f"{t},{a},{b}" for t, (a, b, _) in zip(fix.stamp_ns, geodetic, strict=True)]
    (tmp_path / "truth.csv").write_text("\n".join(["t,lat,lon", *rows[90:]]))
    bag = drive.write_bag(tmp_path / "bag", [mount, imu, fix])
    options = ["-c", "wheeled", "--bag", "--reference", tmp_path / "truth.csv"]
    summary = replay(bag, tmp_path / "out", *options, report=True)
    assert summary["origin"]["latitude"] == pytest.approx(48, abs=1e-4)
    assert summary["errors"]["position_rms"] < 0.3 and not summary["errors"]["aligned"]
    filtered = by_topic(open_recording(tmp_path / "out/bag").read())["/gps/filtered"]
    np.testing.assert_allclose(filtered.field("geodetic")[-1, :2], geodetic[-1, :2], atol=1e-5)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["nowhere"], "There is no recording at nowhere"),
        (["noise.mcap"], "does not begin as"),
        (["no_imu"], "no Imu messages"),
        (["accel.csv"], "needs both a gyro and an accelerometer"),
        (["all_nan"], "never started"),
        (["bag", "-c", "wheled"], "wheeled"),
        (["bag", "-c", "bad.yaml"], "gyroscope_units"),
        (["bag", "--reference", "nowhere.tum"], "Cannot read nowhere.tum"),
        (["bag", "--reference", "other_day.tum"], "ends at 5.000 s, before the estimate"),
        (["out/bag", "--bag"], "is an input of this run"),
    ],
)
def test_unusable_input_gives_one_message_and_changes_nothing(
    tmp_path, monkeypatch, capsys, words, cause
):
    monkeypatch.chdir(tmp_path)
    _, imu, pose = drive.messages(2)
    for folder in ("bag", "out/bag"):
        drive.write_bag(tmp_path / folder, drive.messages(2))
    drive.write_bag(tmp_path / "no_imu", [pose])
    drive.write_bag(tmp_path / "all_nan", [dataclasses.replace(imu, values=imu.values * np.nan)])
    (tmp_path / "noise.mcap").write_text("not a bag")
    (tmp_path / "accel.csv").write_text("t,x,y,z\n0,0,0,1\n0.01,0,0,1\n")
    (tmp_path / "bad.yaml").write_text("imu: {gyroscope_unit: deg/s}")
    (tmp_path / "other_day.tum").write_text("5 0 0 0 0 0 0 1\n")
    before = snapshot(tmp_path)
    assert main(["replay", *words, "-o", "out", "--no-report"]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1800000000 0 0 0 0 0 0 1\n", "no valid pose between"),
        ("t (s),latitude,longitude\n1700000000.5,48,2\n1700000001.5,48,2\n", "no GNSS fix"),
    ],
)
def test_a_reference_found_useless_at_the_end_does_not_cost_the_result(
    tmp_path, monkeypatch, capsys, text, cause
):
    monkeypatch.chdir(tmp_path)
    drive.write_bag(tmp_path / "bag", drive.messages(2))
    (tmp_path / "truth.txt").write_text(text)
    words = ["bag", "-o", "out", "--reference", "truth.txt", "--smooth", "--no-report"]
    assert main(["replay", *words]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message and "The result is written" in message
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["poses"] > 150 and "smoothed.tum" in summary["files"]
    assert not {"errors", "smoothed_errors"} & summary.keys()
    assert [each["code"] for each in summary["findings"]].count("reference_unusable") == 1


def test_the_smoothed_result_is_the_same_in_parts_of_any_size(home, tmp_path, monkeypatch):
    options = ["--smooth", "--reference", home / "truth.tum"]
    whole = replay(home / "bag", tmp_path / "whole", *options)
    monkeypatch.setattr("inertial_nav.replay.single._ROWS_AT_ONCE", 7)
    parts = replay(home / "bag", tmp_path / "parts", *options)
    assert parts["smoothed_errors"] == pytest.approx(whole["smoothed_errors"])
    texts = [(tmp_path / name / "smoothed.tum").read_text() for name in ("whole", "parts")]
    assert texts[0] == texts[1] and texts[0].count("\n") == whole["poses"]


def test_a_full_disk_leaves_the_earlier_result_and_a_terminal_shows_progress(home):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    no_bytecode = {"PYTHONDONTWRITEBYTECODE": "1"}  # the limit would leave a cached module cut off
    before = snapshot(home / "plain")
    screen, terminal = pty.openpty()
    process = subprocess.run(
        [*COMMAND, home / "bag", "-o", home / "plain", "--no-report"],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        preexec_fn=little_room,
        env=os.environ
        | no_bytecode
        | {"INERTIAL_NAV_PLAIN": "1", "TQDM_NCOLS": "80", "TQDM_NROWS": "24"},
    )
    shown = os.read(screen, 65_536).decode()
    os.close(screen)
    os.close(terminal)
    assert process.returncode == 2
    assert "0/440" in shown and "Cannot write to" in shown and "Traceback" not in shown
    assert snapshot(home / "plain") == before
