"""What the controller learns of an aircraft, and how it keeps its lift."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from support.flight import HOLD, Bench

from inertial_nav.control import Controller
from inertial_nav.control.response import Commands
from inertial_nav.settings.loader import updated


def test_the_lag_of_commands_is_integrated_exactly():
    commands, random, state = Commands(lag=0.05, kept=8), np.random.default_rng(0), np.zeros((4, 6))
    flow = expm(0.01 * np.array([[0, 0, 0, 0], [20, -20, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]]))
    commands.add(0.0, state[0])
    for step in range(20):
        state[0] = random.normal(size=6)
        commands.add(0.01 * step, state[0])
        state = flow @ state
    assert commands.at(np.array([0.2]))[0] == pytest.approx(state[1:])


@pytest.mark.parametrize(
    ("delay", "mass", "inertia"), [(0.0, 0.55, 0.55), (0.06, 1.8, 1.8), (0.1, 1.0, 1.0)]
)
def test_delay_and_the_scales_of_thrust_and_torque_are_learnt(delay, mass, inertia):
    truth = {"command_latency": [delay, delay], "mass_scale": mass, "inertia_scale": inertia}
    bench = Bench("quadrotor", {"simulator": truth})
    bench.run(14)
    learnt = bench.controller.learnt()
    assert learnt["latency"] == pytest.approx(delay, abs=0.015)
    assert learnt["thrust_scale"] == pytest.approx(mass, rel=0.02)
    assert learnt["torque_scale"] == pytest.approx(inertia, rel=0.1)
    assert bench.errors()[1000:].max() < 0.05


@pytest.mark.parametrize("wind", [0, 5])
def test_drag_that_was_not_declared_is_learnt_in_wind_too(wind):
    bench = Bench(
        "quadrotor", {"vehicle.quadratic_drag": [0, 0, 0], "simulator.wind": [wind, 0, 0]}
    )
    bench.controller = Controller(updated(bench.settings, {"vehicle.drag": [0, 0, 0.05]}))
    bench.run(16)
    assert bench.controller.learnt()["extra_drag"] == pytest.approx(0.2, abs=0.04)
    assert bench.errors()[1200:].max() < 0.04


@pytest.mark.parametrize(
    ("mass", "amplitude", "frequency"),
    [
        (1.95, [4, 2, 0], [1.4, 2.8, 0]),
        (1.0, [4, 2, 0], [3, 6, 0]),
        (1.0, [2, 0, 1], [2, 0, 5]),
        (1.0, [0.05, 0, 0], [16, 0, 0]),
    ],
)
def test_a_reference_that_is_too_fast_is_flown_slower_at_its_height(mass, amplitude, frequency):
    figure = {"centre": [0, 0, 3], "amplitude": amplitude, "frequency": frequency}
    bench = Bench("quadrotor", {"vehicle.mass": mass, "controller.reference": figure})
    bench.run(14)
    assert (np.abs(bench.positions()[1100:] - [0, 0, 3]) < np.add(amplitude, 0.15)).all()
    wanted = [command.reference.position[2] for command in bench.commands]
    assert bench.positions()[4:, 2] == pytest.approx(wanted[:-3], abs=0.1)
    assert bench.tilts().max() < 90
    last = bench.commands[-1]
    assert (last.status, last.fault.code) == ("lagging", "reference_too_fast")


@pytest.mark.parametrize("scenario", ["quadrotor", "hexarotor"])
def test_a_wild_demand_across_costs_no_height(scenario):
    laden = {"quadrotor": 1.9, "hexarotor": 30.0}[scenario]
    eager = {"position.limit": 30, "limits.speed": 8, "limits.acceleration": 30}
    changes = {"vehicle.mass": laden, "simulator.xyz": [0, 0, 0], "controller": eager}
    bench = Bench(scenario, HOLD | changes)
    bench.controller.set_goal((0, 0, 2), (0, 0, 0, 1))
    bench.run(4)
    bench.spoil = lambda state: replace(state, position=state.position + (0, 1.5, 0))
    bench.controller.set_goal((0, -2, 2), (0, 0, 0, 1))
    assert bench.run(6).position == pytest.approx([0, -3.5, 2], abs=0.1)
    assert any(command.saturated for command in bench.commands[400:])
    assert bench.positions()[400:, 2].min() > 1.8


def test_vibration_of_the_gyro_is_kept_from_the_rotors():
    def jitter(cutoff):
        bench = Bench("quadrotor", HOLD | {"controller.takeoff": 1} | cutoff)
        bench.spoil = lambda s: replace(
            s, angular_velocity=s.angular_velocity + 0.1 * np.sin(2 * np.pi * 33e-9 * s.stamp_ns)
        )
        bench.run(4)
        return np.std([command.actuators[0] for command in bench.commands[300:]])

    assert jitter({}) < 0.3 * jitter({"controller.gyro_cutoff": 1000})
