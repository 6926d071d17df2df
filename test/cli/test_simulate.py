import dataclasses
import json
import math

import numpy as np
import pytest
import yaml

from inertial_nav.cli.main import main
from inertial_nav.cli.simulate import conclude, load_scenario
from inertial_nav.recordings import open_recording
from inertial_nav.simulation import lockstep, parts


def simulate(scenario, out, *options):
    return main(["simulate", str(scenario), "-o", str(out), *map(str, options)])


def summary(out):
    return json.loads((out / "summary.json").read_text())


def config(folder, parameters):
    path = folder / "mine.yaml"
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
    return path


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    out = tmp_path_factory.mktemp("flown")
    assert simulate("quadrotor", out, "--duration", 2, "--seed", 3) == 0
    return out


def test_a_run_leaves_its_truth_estimate_figures_and_report(flown):
    truth, estimate = np.loadtxt(flown / "truth.tum"), np.loadtxt(flown / "trajectory.tum")
    assert truth[[0, -1], 0].tolist() == [0.0, 2.0]
    assert estimate[-1] == pytest.approx(truth[-1], abs=0.02)
    assert summary(flown)["errors"]["position_rms"] < 0.02
    assert summary(flown)["goal"]["met"] is None  # it has not settled yet
    assert summary(flown)["sensors"]["pose"]["fused"] > 50
    assert "Tracking error" in (flown / "report.html").read_text()


def test_the_saved_config_repeats_the_run_and_another_seed_does_not(flown, tmp_path):
    for name, options in (("same", ()), ("other", ("--seed", 4))):
        assert simulate(flown / "config.yaml", tmp_path / name, "--no-report", *options) == 0
    for file in ("truth.tum", "states.csv", "bag/bag_0.mcap"):
        assert (tmp_path / "same" / file).read_bytes() == (flown / file).read_bytes()
        assert (tmp_path / "other" / file).read_bytes() != (flown / file).read_bytes()
    assert not (tmp_path / "same" / "report.html").exists()


def test_the_bag_replays_to_the_estimate_that_was_flown_on(flown, tmp_path):
    assert open_recording(flown / "bag").counts["/imu/data_raw"] == 400
    replay = ["replay", flown / "bag", "-c", flown / "config.yaml", "-o", tmp_path, "--no-report"]
    assert main([str(word) for word in replay]) == 0
    replayed, live = (np.loadtxt(out / "trajectory.tum") for out in (tmp_path, flown))
    assert replayed == pytest.approx(live, abs=1e-6)


@pytest.mark.parametrize(("bound", "status", "word"), [(0.05, 0, "met"), (1e-5, 1, "missed")])
def test_a_users_own_hexacopter_flies_and_is_judged(tmp_path, capsys, bound, status, word):
    rotors = {
        f"motor_{number}": {
            "xyz": [0.3 * math.cos(number * math.pi / 3), 0.3 * math.sin(number * math.pi / 3), 0],
            "spin": ["cw", "ccw"][number % 2],
            "max_thrust": 9,
        }
        for number in range(6)
    }
    mine = {
        "preset": "aerial",
        "vehicle": {"mass": 2.5, "inertia": [0.05, 0.05, 0.09], "rotors": rotors},
        "controller": {"reference": {"type": "waypoints", "points": [0.5, 0, 1]}},
        "simulator": {"duration": 4, "sensors": {"mocap": {"type": "pose", "rate": 50}}},
        "goal": {"settle": 1, "position": bound, "arrival": 0.1},
    }
    assert simulate(config(tmp_path, mine), tmp_path / "out", "--no-report") == status
    assert f"The goal is {word}." in capsys.readouterr().out
    assert summary(tmp_path / "out")["goal"]["met"] is (status == 0)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["quadrotr"], "Did you mean `quadrotor`"),
        (["aerial"], "No vehicle is described"),
        (["quadrotor", "--duration", "0"], "duration"),
        (["quadrotor", "--duration", "nan"], "duration"),
        (["quadrotor", "--seed", "-1"], "seed"),
    ],
)
def test_bad_input_gives_one_message_and_leaves_an_earlier_result(flown, capsys, words, cause):
    before = summary(flown)
    assert simulate(words[0], flown, *words[1:]) == 2
    assert cause in capsys.readouterr().err
    assert summary(flown) == before


def test_a_live_runs_times_are_written_from_zero(tmp_path):
    settings, start_ns = load_scenario("satellite", duration=1.0), 1_700_000_000 * 10**9
    log = lockstep.run(settings, parts.make_estimator(settings))

    def later(record):
        return dataclasses.replace(record, stamp_ns=record.stamp_ns + start_ns)

    live = dataclasses.replace(
        log,
        start_ns=start_ns,
        truth=[later(state) for state in log.truth],
        tracks=[later(track) for track in log.tracks],
        joints=[later(joints) for joints in log.joints],
        commands=[
            dataclasses.replace(later(c), reference=later(c.reference)) for c in log.commands
        ],
        messages=[],
    )
    for name, each in (("live", live), ("lockstep", log)):
        assert conclude(settings, each, tmp_path / name, report=False) == 0
    for file in ("truth.tum", "reference.tum", "trajectory.tum", "joints.csv"):
        assert (tmp_path / "live" / file).read_text() == (tmp_path / "lockstep" / file).read_text()
    assert summary(tmp_path / "live")["goal"] == summary(tmp_path / "lockstep")["goal"]
