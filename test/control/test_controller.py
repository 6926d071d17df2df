import dataclasses
import math

import numpy as np
import pytest
from support.flight import HOLD, TICK_NS, Bench, still

from inertial_nav.control import Controller
from inertial_nav.errors import InputError
from inertial_nav.geometry import euler, quaternion
from inertial_nav.samples import SECOND
from inertial_nav.settings.loader import load, updated

HOVER = 9.80665 / 4


def hovering(overrides=None):
    settings = load(["quadrotor"], HOLD | (overrides or {}))
    controller = Controller(settings)
    assert controller.update(still(0), 0).actuators == pytest.approx([HOVER] * 4)
    return settings, controller


def test_nothing_is_put_out_before_the_estimator_is_ready():
    controller = Controller(load(["quadrotor"], HOLD))
    controller.set_goal((1, 2, 3), (0, 0, 0, 1))
    unusable = [None, still(SECOND, ready=False), still(0), still(SECOND, (math.nan, 0, 0))]
    assert [controller.update(estimate, SECOND) for estimate in unusable] == [None] * 4
    assert controller.update(still(SECOND), SECOND).status == "tracking"


@pytest.mark.parametrize(
    ("estimate", "code"),
    [
        (still(0), "estimate_stale"),
        (still(9 * SECOND), "estimate_stale"),
        (None, "estimate_not_ready"),
        (still(SECOND, ready=False), "estimate_not_ready"),
        (still(SECOND, (0, math.inf, 0)), "estimate_not_finite"),
        (still(SECOND, (0, 1e200, 0)), "estimate_not_finite"),
        (dataclasses.replace(still(SECOND), quaternion=np.zeros(4)), "estimate_not_finite"),
        (
            dataclasses.replace(still(SECOND), angular_velocity=np.full(3, math.nan)),
            "estimate_not_finite",
        ),
    ],
)
def test_an_unusable_estimate_gives_the_safe_output_until_it_recovers(estimate, code):
    _, controller = hovering({"controller.safe_output": [1, 2, 3, 99]})
    command = controller.update(estimate, SECOND)
    assert (command.status, command.fault.code) == ("safe", code)
    assert command.actuators.tolist() == [1, 2, 3, 6]

    elsewhere = still(2 * SECOND, (5, 0, -3))
    command = controller.update(elsewhere, 2 * SECOND)
    assert (command.status, command.fault) == ("tracking", None)
    assert command.reference.position == pytest.approx(elsewhere.position)
    assert command.actuators == pytest.approx([HOVER] * 4)


def test_gains_change_at_run_time_and_bad_settings_change_nothing():
    settings, controller = hovering()
    low = still(0, (0, 0, 0.9))
    assert controller.update(low, 0).wrench[2] == pytest.approx(9.80665 + 0.1 * 3**2)
    controller.configure(updated(settings, {"controller.position.bandwidth": 5}))
    assert controller.update(low, 0).wrench[2] == pytest.approx(9.80665 + 0.1 * 5**2)
    with pytest.raises(InputError, match="one for each of the 4"):
        controller.configure(updated(settings, {"controller.safe_output": [1, 2]}))
    assert controller.update(low, 0).wrench[2] == pytest.approx(9.80665 + 0.1 * 5**2)


def test_the_reference_changes_at_run_time_without_a_jump():
    settings, controller = hovering()
    controller.configure(load(["quadrotor"]))
    controller.start(-3 * SECOND)
    references = [controller.update(still(t), t).reference for t in range(0, 10**10, 2 * TICK_NS)]
    positions = np.array([reference.position for reference in references])
    assert positions[0] == pytest.approx([0, 0, 1])
    assert np.linalg.norm(np.diff(positions, 2, axis=0), axis=1).max() < 9 * 0.02**2
    t = references[-1].stamp_ns / SECOND + 3
    figure = [3 * math.sin(0.8 * t), 1.5 * math.sin(1.6 * t), 1.5]
    assert positions[-1] == pytest.approx(figure, abs=0.01)


def test_q_and_minus_q_are_the_same_attitude():
    turned = still(TICK_NS, yaw=0.05)
    negated = dataclasses.replace(turned, quaternion=-turned.quaternion)
    first, second = (hovering()[1].update(each, TICK_NS) for each in (turned, negated))
    assert first.wrench[5] < 0
    assert first.actuators == pytest.approx(second.actuators)


@pytest.mark.parametrize("position", [(math.nan, 0, 0), (0, math.inf, 0), (1, 2)])
def test_an_unusable_goal_is_refused_and_ignored(position):
    _, controller = hovering()
    with pytest.raises(InputError, match="finite"):
        controller.set_goal(position, (0, 0, 0, 1))
    assert controller.update(still(TICK_NS), TICK_NS).status == "arrived"


@pytest.mark.parametrize(
    ("scenario", "goal", "seconds"),
    [
        ("quadrotor", (2, -1, 1.5), 6),
        ("hexarotor", (0, -1, -1), 6),
        ("helicopter", (2, -1, 1.5), 6),
        ("hovercraft", (1, -1, 0), 7),
        ("rover", (2, -1, 0), 10),
        ("torpedo", (-12, 6, -3), 27),
    ],
)
def test_each_vehicle_arrives_at_a_goal(scenario, goal, seconds):
    bench = Bench(scenario, HOLD)
    bench.controller.set_goal(goal, euler.to_quaternion((0, 0, -2.5)))
    end = bench.run(seconds)
    assert bench.commands[-1].status == "arrived"
    assert math.dist(end.position, goal) < 2 * bench.settings.controller.tolerance
    assert np.linalg.norm(end.body_velocity) < 0.1
    if scenario != "torpedo":  # which cannot turn on the spot
        assert euler.from_quaternion(end.quaternion) == pytest.approx([0, 0, -2.5], abs=0.03)


@pytest.mark.parametrize("rpy", [(math.radians(179), 0, 0), (0, math.radians(179), 1.0)])
def test_a_quadrotor_rights_itself_from_179_degrees_within_its_limits(rpy):
    bench = Bench(
        "quadrotor", HOLD | {"simulator.rpy": list(rpy), "simulator.velocity": [0, 0, -6]}
    )
    end = bench.run(2)  # thrown upward
    assert quaternion.to_matrix(end.quaternion)[2, 2] > math.cos(math.radians(10))
    assert min(state.position[2] for state in bench.states[20:]) > 0.5
    assert any(command.saturated for command in bench.commands)
    actuators = np.array([command.actuators for command in bench.commands])
    assert actuators.min() >= 0 and actuators.max() <= 6


def test_being_held_down_at_full_thrust_winds_nothing_up():
    _, controller = hovering({"controller.position.limit": 30})
    for t in range(0, 10 * SECOND, 5 * TICK_NS):
        command = controller.update(still(t, (0, 0, -1)), t)
    assert command.saturated
    assert controller.update(still(t), t).actuators == pytest.approx([HOVER] * 4, abs=0.01)


def test_wind_and_an_unknown_load_leave_no_steady_error():
    bench = Bench("quadrotor", HOLD | {"simulator.wind": [6, 0, 0], "simulator.mass_scale": 1.3})
    bench.controller.set_goal((0, 0, 3), (0, 0, 0, 1))
    assert bench.run(9).position == pytest.approx([0, 0, 3], abs=0.005)
