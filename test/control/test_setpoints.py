"""The twist that a base takes, and the attitude that an autopilot does."""

import math

import numpy as np
import pytest
from support.flight import HOLD, Bench, still

from inertial_nav.control import Controller
from inertial_nav.errors import InputError
from inertial_nav.geometry import euler
from inertial_nav.samples import SECOND
from inertial_nav.settings.loader import load


def drive(kind, goal, yaw, top_speed, lag, delay, seconds=25):
    """A base of which the controller is told nothing, with its own limits, lag and delay."""
    settings = load([], {"vehicle.type": kind, "controller.output": "twist", "controller.rate": 50})
    controller, pose, twist, commands = Controller(settings), np.zeros(3), np.zeros(3), []
    controller.set_goal((*goal, 0), euler.to_quaternion((0, 0, yaw)))
    for step in range(50 * seconds):
        state = still(step * SECOND // 50, (*pose[:2], 0), pose[2])
        state.body_velocity[:2], state.angular_velocity[2] = twist[:2], twist[2]
        commands.append(controller.update(state, state.stamp_ns))
        wanted = commands[max(step - round(50 * delay), 0)].twist[[0, 1, 5]]
        twist += 0.02 / lag * (np.clip(wanted, -top_speed, top_speed) - twist)
        pose += 0.02 * euler.to_matrix((0, 0, pose[2])) @ twist
    return pose, commands


@pytest.mark.parametrize("kind", ["rover", "holonomic"])
@pytest.mark.parametrize(
    ("goal", "top_speed", "lag", "delay"),
    [
        ((3, 2), [9, 9, 9], 0.05, 0.0),
        ((-2, 0.1), [0.22, 0.22, 2], 0.1, 0.04),
        ((1, -3), [1, 1, 1], 0.25, 0.1),
        ((0, 0.15), [9, 9, 9], 0.1, 0.04),
    ],
)
def test_a_base_that_is_only_named_reaches_a_goal_and_rests(kind, goal, top_speed, lag, delay):
    pose, commands = drive(kind, goal, 2.0, np.array(top_speed), lag, delay)
    assert math.dist(pose[:2], goal) < 0.07
    assert abs(math.remainder(pose[2] - 2.0, math.tau)) < 0.02
    twists = np.array([command.twist for command in commands])
    assert commands[-1].status == "arrived" and not twists[-50:].any()
    assert np.hypot(*twists[:, :2].T).max() < 1.5 + 1e-9 and np.abs(twists[:, 5]).max() < 1 + 1e-9
    assert np.abs(np.diff(twists, axis=0)).max() < 2 * 0.02 + 1e-9
    assert twists[:, 1].any() == (kind == "holonomic")


def test_a_slow_base_keeps_to_its_path():
    corners = {"type": "path", "speed": 1.0, "rounding": 0.3, "points": [0, 0, 0, 7, 0, 0, 7, 3, 0]}
    slow = {"vehicle.max_wheel_speed": 4, "simulator.rpy": [0, 0, 0], "controller.output": "twist"}
    bench = Bench("rover", slow | {"controller.reference": corners})
    assert bench.run(32).position == pytest.approx([7, 3, 0], abs=0.1)
    assert np.linalg.norm(bench.positions() - [7, 0, 0], axis=1).min() < 0.5


def test_the_simulated_holonomic_base_goes_sideways():
    bench = Bench("wheeled", {"vehicle.type": "holonomic"})
    bench.controller.set_goal((0, 2, 0), (0, 0, 0, 1))
    assert bench.run(6).position == pytest.approx([0, 2, 0], abs=0.05)
    assert max(abs(state.quaternion[2]) for state in bench.states) < 1e-6


@pytest.mark.parametrize(
    ("world", "bound"),
    [
        ({}, 0.1),
        ({"command_latency": [0.04, 0.06], "mass_scale": 1.4}, 0.1),
        ({"autopilot.attitude_lag": 0.25}, 0.25),
    ],
)
def test_the_figure_is_flown_through_an_autopilots_rate_loop(world, bound):
    bench = Bench("quadrotor", {"controller.output": "attitude", "simulator": world})
    bench.run(13)
    assert bench.errors()[900:].max() < bound


def test_an_autopilot_is_told_a_share_of_full_thrust_and_to_sink_level_without_an_estimate():
    controller = Controller(load(["quadrotor"], HOLD | {"controller.output": "attitude"}))
    hover, blind = controller.update(still(0, yaw=1.0), 0), controller.update(None, 1)
    assert (hover.thrust, blind.thrust) == pytest.approx(np.array([1, 0.9]) * 9.80665 / 24)
    for command in (hover, blind):
        assert euler.from_quaternion(command.attitude) == pytest.approx([0, 0, 1.0])


@pytest.mark.parametrize(
    ("scenario", "output"),
    [("quadrotor", "twist"), ("rover", "attitude"), ("hexarotor", "attitude")],
)
def test_an_output_that_the_vehicle_cannot_take_is_refused(scenario, output):
    with pytest.raises(InputError, match=f"controller.output is `{output}`"):
        Controller(load([scenario], {"controller.output": output}))
