"""What earlier releases stored must open whole."""

import dataclasses
import json
import shutil

import numpy as np
import pytest
import yaml

from inertial_nav.cli.main import main
from inertial_nav.findings import Finding
from inertial_nav.recordings import open_recording, tum
from inertial_nav.recordings.recording import count_messages
from inertial_nav.replay import index
from inertial_nav.replay.fleet import Outcome
from inertial_nav.replay.reference import Reference
from inertial_nav.results.summary import read_summary
from inertial_nav.settings.loader import flatten, load


@pytest.fixture
def releases(shared):
    folders = sorted(path for path in shared.glob("released/*") if path.is_dir())
    if not folders:
        pytest.skip(f"needs what releases stored, in {shared / 'released'}")
    return folders


def open_settings(path):
    stored = flatten(yaml.safe_load(path.read_text("utf-8"))["/**"]["ros__parameters"])
    stored.pop("preset", None)
    loaded = flatten(load([path]))
    assert stored and {key: loaded.get(key) for key in stored} == stored


def open_bag(path):
    recording = open_recording(path)
    count = count_messages(recording.read())
    metadata = yaml.safe_load(path.with_name("metadata.yaml").read_text("utf-8"))
    topics = metadata["rosbag2_bagfile_information"]["topics_with_message_count"]
    stored = {each["topic_metadata"]["name"]: each["message_count"] for each in topics}
    assert recording.counts == {name: n for name, n in stored.items() if not name.startswith("/tf")}
    assert count == recording.message_count > 0
    assert {finding.level for finding in recording.findings} <= {"info"}


def open_summary(path):
    summary = read_summary(path.parent)
    assert summary == json.loads(path.read_text("utf-8"))
    assert all((path.parent / name).is_file() for name in summary["files"])
    assert [dataclasses.asdict(Finding(**each)) for each in summary["findings"]] == summary[
        "findings"
    ]
    assert index.rate(Outcome("run", summary)).health != "failed"


def open_trajectory(path):
    stamps, poses = tum.read(path)
    np.testing.assert_allclose(np.column_stack([stamps / 1e9, poses]), np.loadtxt(path), atol=1e-9)


def open_states(path):
    recording = open_recording(path)
    (block,) = recording.read()
    np.testing.assert_array_equal(block.values, tum.read(path.with_name("trajectory.tum"))[1])
    assert Reference(path).findings == []


#: By a file's name, or else by its ending.
OPENERS = {
    "metadata.yaml": open_bag,
    "summary.json": open_summary,
    "states.csv": open_states,
    ".mcap": open_bag,
    ".tum": open_trajectory,
    ".yaml": open_settings,
}


def test_every_stored_file_opens_whole(releases):
    for path in (path for release in releases for path in release.rglob("*") if path.is_file()):
        opener = OPENERS.get(path.name) or OPENERS.get(path.suffix)
        assert opener, f"nothing opens {path}"
        opener(path)


def test_a_stored_run_is_repeated_into_its_own_folder(releases, tmp_path):
    for release in releases:
        out = tmp_path / release.name
        shutil.copytree(release / "result", out, copy_function=shutil.copyfile)
        for folder in (out, *out.glob("*/")):
            folder.chmod(0o755)
        configs = ["-c", str(out / "config.yaml"), "-c", str(out / "learnt.yaml")]
        options = ["--no-report", "--reference", str(release / "result/states.csv")]
        assert main(["replay", str(release / "bag"), "-o", str(out), *configs, *options]) == 0
        summary = read_summary(out)
        assert summary["errors"]["samples"] > 0
        assert sorted(path.name for path in out.iterdir()) == sorted(
            [*summary["files"], "summary.json"]
        )
