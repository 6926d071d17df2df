"""The output folder is replaced whole or not at all, and nothing but our own files goes."""

import errno
import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest

from inertial_nav.errors import InputError
from inertial_nav.navigation.outputs.results import TRACK_COLUMNS, Track
from inertial_nav.recordings import tum
from inertial_nav.replay import report
from inertial_nav.results import Output
from inertial_nav.results.summary import read_summary

#: A result as the first release wrote it. Later ones must go on reading it.
FORMAT_1 = {
    "summary.json": """{
  "format": 1, "origin": null, "warnings": [], "recording": "old", "fingerprint": "0", "poses": 1,
  "duration": 0.0, "restarts": [], "findings": [],
  "sensors": {"gnss": {"topic": "/fix", "fused": 9, "rejected": 1, "dropped": 0, "mean_nis": 1.2}},
  "files": ["bag/bag_0.mcap", "smoothed.tum", "trajectory.tum"]
}""",
    "trajectory.tum": "1700000000.000000001 1.000000000 2.0 3.0 0.0 0.0 0.0 1.000000000\n",
    "smoothed.tum": "",
    "bag/bag_0.mcap": "messages",
}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def track(stamps):
    values = np.outer(np.arange(len(stamps)), np.ones(len(TRACK_COLUMNS)))
    return Track(np.array(stamps, np.int64), values)


def write(folder, inputs=()):
    with Output(folder, inputs) as output:
        output.add_track(track([1_000_000, 2_000_000]))
        output.write_text("config.yaml", "new")


@pytest.fixture
def out(tmp_path):
    for name, text in FORMAT_1.items():
        (tmp_path / "out" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "out" / name).write_text(text)
    return tmp_path / "out"


def test_format_1_is_still_read(out):
    from inertial_nav.replay.fleet import Outcome
    from inertial_nav.replay.index import rate

    stamps, poses = tum.read(out / "trajectory.tum")
    assert (stamps.tolist(), poses.tolist()) == ([1700000000000000001], [[1, 2, 3, 0, 0, 0, 1]])
    rating = rate(Outcome("old", read_summary(out)))
    assert (rating.health, rating.lost_share, rating.mean_nis) == ("doubtful", 0.1, 1.2)


def test_stale_files_go_and_other_peoples_stay(out):
    (out / "notes.txt").write_text("mine")
    (out / "report.html").write_text("mine too")
    write(out)
    ours = ["config.yaml", "states.csv", "trajectory.tum"]
    assert sorted(os.listdir(out)) == sorted([*ours, "notes.txt", "report.html", "summary.json"])
    assert read_summary(out)["files"] == ours


def test_someone_elses_file_of_one_of_our_names_is_set_aside(out, capsys):
    (out / "config.yaml").write_text("mine")
    write(out)
    assert (contents(out)["config.yaml"], contents(out)["config.yaml.1.kept"]) == ("new", "mine")
    assert "config.yaml.1.kept" in capsys.readouterr().err


def test_an_input_is_neither_removed_nor_replaced(out):
    write(out, [out / "bag"])
    assert contents(out)["bag/bag_0.mcap"] == "messages"
    before = contents(out)
    with pytest.raises(InputError, match="is an input of this run"):
        write(out, [out / "trajectory.tum"])
    assert contents(out) == before


def test_a_summary_cannot_point_at_files_outside(out, tmp_path):
    (tmp_path / "precious").write_text("mine")
    (out / "link").symlink_to(tmp_path)
    files = ["../precious", str(tmp_path / "precious"), "link/precious", ".", "a\0b", 5]
    (out / "summary.json").write_text(json.dumps({"format": 1, "files": files}))
    write(out)
    assert (tmp_path / "precious").read_text() == "mine"


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), InputError)],
)
def test_a_run_that_stops_leaves_the_earlier_result(out, tmp_path, failure, seen):
    for folder in (out, tmp_path / "new" / "deeper"):
        with pytest.raises(seen), Output(folder) as output:
            output.add_track(track([1]))
            raise failure
    assert contents(out) == FORMAT_1
    assert os.listdir(tmp_path) == ["out"]


@pytest.mark.parametrize("step", range(8))
def test_a_failure_at_any_step_of_the_exchange_is_undone(out, monkeypatch, step):
    rename, steps = Path.rename, iter(range(100))

    def failing(source, target):
        if next(steps) == step:
            raise OSError(errno.ENOSPC, "No space left on device")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(InputError, match="No space left on device"):
        write(out)
    assert contents(out) == FORMAT_1


def test_ctrl_c_during_the_exchange_waits_for_its_end(out, monkeypatch):
    rename = Path.rename

    def interrupted(source, target):
        signal.raise_signal(signal.SIGINT)
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write(out)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert sorted(contents(out)) == sorted([*read_summary(out)["files"], "summary.json"])
    assert contents(out)["config.yaml"] == "new"


def test_two_runs_cannot_share_a_folder(out):
    with Output(out) as first:
        first.write_text("config.yaml", "first")
        with pytest.raises(InputError, match="Another run"):
            write(out)
    assert contents(out)["config.yaml"] == "first"


def test_a_file_is_no_output_folder(out):
    with pytest.raises(InputError, match="is a file"):
        write(out / "trajectory.tum")
    with pytest.raises(InputError, match="Cannot write to"):
        write(out / "trajectory.tum" / "below")


@pytest.mark.parametrize("cut", [1, 3, 5])
def test_times_rise_through_a_loop_a_repeat_and_a_nan(tmp_path, cut):
    whole = track(1_000_000 * np.array([10, 20, 30, 10, 20, 20, 30, 40]))
    whole.values[6, 0] = np.nan
    with Output(tmp_path) as output:
        for rows in (slice(cut), slice(cut, cut), slice(cut, None)):
            output.add_track(Track(whole.stamp_ns[rows], whole.values[rows]))
    stamps, poses = tum.read(tmp_path / "trajectory.tum")
    assert (stamps // 1_000_000).tolist() == [10, 20, 30, 40, 50, 70]
    assert poses[:, 0].tolist() == [0, 1, 2, 3, 4, 7]
    assert [each.code for each in output.timeline.findings()] == [
        "output_shifted",
        "output_dropped",
    ]


def test_names_stay_text_and_the_summary_is_strict_json(tmp_path):
    with Output(tmp_path) as output:
        output.write_csv("a.csv", ["=1+1", 'a,"b'], np.array([0]), np.zeros((1, 2)))
        output.summary["figures"] = {"nis": np.float64("nan"), "counts": np.arange(2)}
    assert contents(tmp_path)["a.csv"].splitlines()[0] == 't,\'=1+1,"a,""b"'
    assert read_summary(tmp_path)["figures"] == {"nis": None, "counts": [0, 1]}


def test_a_long_track_is_thinned_evenly(monkeypatch):
    monkeypatch.setattr(report, "_MOST_ROWS", 100)
    thinned = report.ThinnedTrack()
    for start in range(0, 1001, 77):
        thinned.add(track(range(start, start + 77)))
    assert thinned.track().stamp_ns.tolist() == list(range(0, 1078, 16))[: len(thinned.track())]
    assert len(thinned.track()) == 63
