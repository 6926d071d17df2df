"""One seed of each scenario, on the real estimator. `benchmarks/scenarios.py` runs ten in full."""

import dataclasses
import math

import numpy as np
import pytest
from support.flight import still

from inertial_nav.control import Command
from inertial_nav.samples import SECOND
from inertial_nav.settings.loader import load
from inertial_nav.simulation import lockstep, parts
from inertial_nav.simulation.log import Log


def fly(scenario, overrides):
    settings = load([scenario], overrides)
    log = lockstep.run(settings, parts.make_estimator(settings))
    return log, {check.name: check for check in parts.evaluate(settings, log).checks}


@pytest.mark.parametrize(
    ("scenario", "seconds", "bounds"),
    [
        ("quadrotor", 12, {"Tracking error": 0.05}),  # half of the figure, whose halves are alike
        ("quadrotor_landing", 25, {"Tracking error": 0.05, "Speed at touchdown": 0.7}),
        ("quadrotor_gnss", 55, {}),
        ("hexarotor", 18, {"Tracking error": 0.02, "Pointing error": 1.0}),
        ("helicopter", 15, {"Pointing error": 5.0}),
        ("torpedo", 50, {"Height error": 0.1, "Drift over distance": 0.01}),  # past the turn
        ("hovercraft", 12, {"Tracking error": 0.03, "Pointing error": 1.0}),
        ("rover", 43, {"Tracking error": 0.3}),
        ("satellite", 10, {"Pointing error": 0.5}),  # one whole orbit
    ],
)
def test_a_scenario_meets_its_goal(scenario, seconds, bounds):
    _, checks = fly(scenario, {"simulator.duration": seconds})
    assert [check for check in checks.values() if not check.passed] == []
    assert {name: checks[name].most for name in bounds} == bounds
    assert "Commands on safe output" not in checks


@pytest.mark.parametrize(
    ("scenario", "seconds", "mass", "inertia"),
    [("quadrotor", 11, 1.2, 0.8), ("hexarotor", 16, 0.8, 1.2)],
)
def test_a_wrong_model_and_late_commands_cost_at_most_twice_the_goal(
    scenario, seconds, mass, inertia
):
    wrong = {"mass_scale": mass, "inertia_scale": inertia, "command_latency": [0.01, 0.03]}
    _, checks = fly(scenario, {"simulator": {"duration": seconds, **wrong}})
    assert all(check.value <= 2 * check.most for check in checks.values() if check.most)


def test_the_controller_follows_the_estimate_and_not_the_truth():
    jump = {"type": "jump", "sensor": "pose", "offset": [0.5, 0, 0]}
    overrides = {"simulator.duration": 9, "simulator.faults.misplaced": jump}
    _, checks = fly("quadrotor", overrides)
    assert checks["Tracking error"].value == pytest.approx(0.5, abs=0.02)
    assert not checks["Tracking error"].passed


def test_a_vehicle_waits_on_the_ground_and_sinks_when_its_imu_dies():
    faults = {
        "late_start": {"type": "dropout", "sensor": "pose", "duration": 1.0},
        "dead": {"type": "dropout", "start": 3.0},
    }
    climb = {"type": "waypoints", "points": [0, 0, 1]}
    overrides = {"simulator": {"duration": 6, "faults": faults}, "controller.reference": climb}
    log, checks = fly("quadrotor", overrides)
    heights = np.array([state.position[2] for state in log.truth])
    safe = [command for command in log.commands if command.status == "safe"]

    assert 1.0 < log.commands[0].stamp_ns / SECOND < 1.5  # once the poses have settled the velocity
    assert np.abs(heights[:100]).max() < 1e-9
    assert safe[0].stamp_ns / SECOND == pytest.approx(3.5, abs=0.02)
    assert safe[-1].fault.code == "estimate_stale"
    assert heights.max() > 0.5 and abs(heights[-1]) < 0.01
    assert checks["Commands on safe output"].value == len(safe)


def test_a_landing_that_is_not_finished_misses_its_goal():
    overrides = {"simulator.duration": 3, "controller.land_at": 2.5, "goal.settle": 1}
    _, checks = fly("quadrotor_landing", overrides)
    assert not checks["Speed at touchdown"].passed


def standing_log(**command):
    truth = [still(second * SECOND) for second in range(12)]
    commands = [Command(state.stamp_ns, np.zeros(4), np.zeros(6), state) for state in truth]
    return Log(truth=truth, commands=[dataclasses.replace(each, **command) for each in commands])


def test_a_figure_on_the_clock_is_judged_by_its_formula_and_not_by_the_controllers_word():
    checks = parts.evaluate(load(["quadrotor"]), standing_log()).checks
    t = np.arange(8, 12)
    squares = (3 * np.sin(0.8 * t)) ** 2 + (1.5 * np.sin(1.6 * t)) ** 2 + 0.5**2
    assert checks[0].value == pytest.approx(math.sqrt(squares.mean()))


@pytest.mark.parametrize("log", [Log(), standing_log(reference=None)])
def test_a_run_in_which_nothing_was_controlled_misses_its_goal(log):
    assert not parts.evaluate(load(["hovercraft"]), log).passed
