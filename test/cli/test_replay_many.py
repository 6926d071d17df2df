"""`inertial-nav replay` of many recordings."""

import json
import os
import signal
import socket
import threading
import time
from pathlib import Path

import pytest
from support import drive

from inertial_nav.cli.main import main
from inertial_nav.replay import cluster, workers
from inertial_nav.replay.fleet import folder_names
from inertial_nav.results import Output


@pytest.fixture
def bags(tmp_path, monkeypatch):
    """A sound recording, one with wild poses, and one that is no bag."""
    monkeypatch.setenv("INERTIAL_NAV_PLAIN", "1")  # for the workers, which start faster so
    monkeypatch.chdir(tmp_path)
    drive.write_bag(tmp_path / "calm/bag", drive.messages(3))
    wild = drive.messages(3)
    wild[2].field("position")[12::4] += 30
    drive.write_bag(tmp_path / "<b>wild/bag", wild)
    (tmp_path / "broken.mcap").write_text("not a bag")
    return ["calm/bag", "broken.mcap", "<b>wild/bag"]


def replay(bags, *options):
    return main(["replay", *bags, "-o", "out", "--no-report", "-c", "aerial", *options])


def ranking():
    runs = json.loads(Path("out/summary.json").read_text())["runs"]
    return [(run["name"], run["health"]) for run in runs]


RANKING = [("broken", "failed"), ("<b>wild", "doubtful"), ("calm", "sound")]


def test_a_bad_recording_stops_nothing_and_a_rerun_skips_what_is_finished(bags):
    assert replay(bags, "--jobs", "2") == 1
    assert ranking() == RANKING
    page = Path("out/index.html").read_text()
    assert 'href="calm/summary.json"' in page and "does not begin as" in page
    assert "&lt;b&gt;wild" in page and "<b>wild" not in page

    def files():
        return [os.stat(f"out/{name}/states.csv").st_ino for name in ("calm", "<b>wild")]

    before = files()
    os.utime("calm/bag/bag_0.mcap")
    assert replay([bags[0], bags[2]]) == 0
    assert [a == b for a, b in zip(files(), before, strict=True)] == [False, True]
    assert ranking() == RANKING[1:]


def test_other_settings_or_a_missing_file_make_a_run_unfinished(bags, capsys):
    def is_skipped(*options):
        assert replay(bags[:1], "--jobs", "1", *options) == 0
        return "finished before" in capsys.readouterr().out

    assert main(["replay", bags[0], "-o", "out/calm", "--no-report", "-c", "aerial"]) == 0
    assert is_skipped()
    os.remove("out/calm/states.csv")
    assert not is_skipped()
    assert not is_skipped("-c", "wheeled")


def test_nothing_but_failures_is_unusable_input(bags, capsys):
    assert replay(["broken.mcap", "nowhere"]) == 2
    assert "There is no recording at" in capsys.readouterr().out


def test_a_worker_that_is_killed_loses_only_its_own_input():
    signals = [signal.SIGWINCH, signal.SIGKILL, signal.SIGWINCH]
    results = dict(workers.on_processes(signal.raise_signal, signals, 1))
    assert results == {0: None, 1: workers.Lost("its process ended with status -9"), 2: None}


def test_folders_are_named_apart():
    paths = ["/a/one/bag", "/a/run.mcap", "/b/run.mcap", "/a/two.csv", "/c/index.html"]
    names = folder_names([Path(path) for path in paths])
    assert names == ["one", "a-run.mcap", "b-run.mcap", "two.csv", "c-index.html"]


def local_cluster(count, processes=True):
    distributed = pytest.importorskip("distributed", reason="the `cluster` extra is not installed")
    return distributed.LocalCluster(
        n_workers=count,
        processes=processes,
        protocol="tcp://",
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


def test_a_dask_cluster_gives_the_same_ranking(bags):
    with local_cluster(1) as dask:
        assert replay(bags, "--scheduler", dask.scheduler_address) == 1
    assert ranking() == RANKING


def test_a_cluster_with_no_workers_is_named(bags, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_FIRST_WORKER_SECONDS", 0.2)
    with local_cluster(0) as dask:
        assert replay(bags, "--scheduler", dask.scheduler_address) == 2
    assert "has no workers. Start some with `dask worker" in capsys.readouterr().err
    assert not Path("out").exists()


def test_when_the_last_worker_leaves_the_rest_is_lost(monkeypatch):
    monkeypatch.setattr(cluster, "_NEXT_WORKER_SECONDS", 0.2)
    with local_cluster(1) as dask:
        results = cluster.on_cluster(time.sleep, [0, 60], dask.scheduler_address)
        assert next(results) == (0, None)
        dask.scale(0)
        assert list(results) == [(1, workers.Lost("the cluster has no workers left"))]


def test_ctrl_c_stops_the_running_replay_and_starts_no_other(bags, monkeypatch):
    add_track, started = Output.add_track, []

    def interrupt(output, track):
        """Runs on the worker, which is a thread of this process."""
        started.append(output)
        (worker,) = dask.workers.values()
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        wait_until(lambda: [task.state for task in worker.state.tasks.values()] == ["cancelled"])
        return add_track(output, track)

    def wait_until(condition):
        deadline = time.monotonic() + 30
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.02)

    monkeypatch.setattr(Output, "add_track", interrupt)
    with local_cluster(1, processes=False) as dask:
        assert replay([bags[0], bags[2]], "--scheduler", dask.scheduler_address) == 130
        wait_until(lambda: not any(worker.state.tasks for worker in dask.workers.values()))
    assert len(started) == 1
    assert not [path for path in Path().glob("out/**/*") if path.is_file()]


def test_a_scheduler_that_does_not_answer_is_named(bags, capsys, monkeypatch):
    pytest.importorskip("distributed", reason="the `cluster` extra is not installed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        assert replay(bags, "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}") == 2
    assert "No Dask scheduler answers" in capsys.readouterr().err
    assert not Path("out").exists()
