import json

import numpy as np
import pytest
from support.mechanisms import figures, run, scenario

from inertial_nav.cli.main import main
from inertial_nav.kalman import consistency_bounds
from inertial_nav.mechanisms import evaluate, studies
from inertial_nav.mechanisms.history import Series, readings
from inertial_nav.settings.mechanism import CartPole

SHORT = {"simulator.duration": 11.0, "goal.settle": 4.5, "mechanism.shove_start": 5.5}


@pytest.mark.parametrize("seed", range(2))
def test_the_pole_is_caught_and_held_through_a_shove(seed):
    settings, log = run("cart_pole", seed, SHORT)
    outcome = evaluate(settings, log)
    found = figures(outcome)
    assert outcome.judged and outcome.passed
    assert 2 < found["Greatest lean"] < 6
    assert found["Angle error"] < 0.1
    assert found["Cart from set point"] < 0.02
    assert found["Worst bias error"] < 3

    curves = [plot.curves for plot in outcome.plots]
    for both in (each for each in curves if "integration" in each):
        assert abs(both["EKF"][1][-1]) < 0.1 * abs(both["integration"][1][-1])
    (sigmas,) = (each for each in curves if "without encoder" in each)
    assert (np.diff(sigmas["without encoder"][1][::100]) > 0).all()
    assert sigmas["with encoder"][1][-1] < 0.001 < 0.05 < sigmas["without encoder"][1][-1]


@pytest.mark.parametrize("start", [-40, 40])
def test_a_steep_start_is_not_mistaken_for_its_mirror_image(start):
    for seed in range(8):
        _, log = run(
            "cart_pole", seed, {"simulator.duration": 0.1, "mechanism.start_angle_deg": start}
        )
        assert log.estimated_joints[-1].position == pytest.approx(log.joints[-1].position, abs=0.01)


def test_only_the_carts_position_is_hidden_without_the_encoder():
    settings = scenario("cart_pole")
    blind = studies.upright_observability(settings, CartPole(encoder=False))
    assert blind.observable == (False, *[True] * 6)
    assert studies.upright_observability(settings, CartPole()).rank == 7


def test_iterating_removes_the_linearization_error_of_a_free_swing():
    plain, iterated = (studies.free_swing(scenario("cart_pole"), CartPole(), n) for n in (1, 10))
    assert iterated.linearization_error.max() < 1 < 100 < plain.linearization_error.max()
    assert (
        np.degrees(abs(iterated.angle_error[-1])) < 0.2 < 2 < np.degrees(abs(plain.angle_error[-1]))
    )
    assert iterated.bias_sigmas < 3 < plain.bias_sigmas


def test_plain_integration_of_a_perfect_imu_follows_the_free_swing():
    names = ("noise_density", "random_walk", "bias_sigma")
    perfect = {
        f"simulator.imu.{s}_{name}": 0 for s in ("gyroscope", "accelerometer") for name in names
    }
    settings, log = run(
        "cart_pole", 0, perfect | {"simulator.duration": 1.5, "mechanism.control": False}
    )
    true = Series.of(log.joints, 0).values
    integrated = studies.integrate_imu(readings(settings, log, "imu"), true[0], 1.0)
    assert true[-1, 1] > np.pi
    assert integrated == pytest.approx(true[:, :2], abs=0.005)


def test_the_pendulum_converges_from_the_wrong_side_and_is_then_consistent():
    runs = [run("pendulum", seed, {"simulator.duration": 13.0}) for seed in range(4)]
    outcomes = [evaluate(*each) for each in runs]
    assert all(outcome.judged and outcome.passed for outcome in outcomes)
    assert all(log.estimated_joints[0].position[0] < -1.5 for _, log in runs)
    low, high = consistency_bounds(2, 20)
    assert low < np.mean([figures(each)["Mean NEES of 2 states"] for each in outcomes]) < high


def test_a_pendulum_filter_that_never_starts_afresh_misses_the_goal():
    changes = {"simulator.duration": 4.0, "mechanism.reacquire": False}
    assert not evaluate(*run("pendulum", 0, changes)).passed


@pytest.mark.parametrize(
    "seed, start", [(0, {}), (10, {}), (1, {"mechanism.start_angle_deg": -40})]
)
def test_the_ball_comes_to_its_set_point(seed, start):
    outcome = evaluate(*run("ball_and_beam", seed, {"simulator.duration": 8.0} | start))
    assert figures(outcome)["Ball from set point"] < 0.01


@pytest.mark.parametrize(
    "changes",
    [
        {"simulator.command_latency": [0.01, 0.04], "simulator.imu.latency": 0.02},
        {"simulator.faults.gap": {"type": "dropout", "start": 1.0, "duration": 0.5}},
        {"simulator.imu.rate": 200.0, "controller.rate": 50.0},
    ],
)
def test_the_pole_survives_delay_a_gap_and_other_rates(changes):
    _, log = run("cart_pole", 0, {"simulator.duration": 4.0} | changes)
    assert log.joints[-1].position == pytest.approx([0, 0], abs=0.03)


@pytest.mark.parametrize("name", ["cart_pole", "pendulum", "ball_and_beam"])
def test_simulate_writes_a_report_and_does_not_judge_a_short_run(name, tmp_path):
    assert main(["simulate", name, "-o", str(tmp_path / "out"), "--duration", "0.5"]) == 0
    assert json.loads((tmp_path / "out/summary.json").read_text())["goal"]["met"] is None
    assert "<svg" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert (tmp_path / "out/estimated_joints.csv").read_text().startswith("t,")
