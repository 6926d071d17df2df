import math

import numpy as np
import pytest

from inertial_nav.control.guidance import Guidance
from inertial_nav.control.motion import Turn
from inertial_nav.control.routes import Route, route_of
from inertial_nav.errors import InputError
from inertial_nav.geometry import euler, so3
from inertial_nav.settings.controller import Control
from inertial_nav.settings.loader import load

DT = 0.01
AIRBORNE = np.array([1.0, 1, 1, 0, 0, 1])


def control(scenario, overrides=None):
    return load([scenario], overrides).controller


@pytest.mark.parametrize(
    ("scenario", "seconds"), [("hexarotor", 3.3), ("helicopter", 8.1), ("rover", 11.4)]
)
def test_each_row_of_a_route_is_the_derivative_of_the_last(scenario, seconds):
    route = route_of(control(scenario))
    slope = (route.at(seconds + 1e-5) - route.at(seconds - 1e-5)) / 2e-5
    assert route.at(seconds)[1:] == pytest.approx(slope[:4], abs=1e-5)


def test_the_hexarotors_platform_moves_as_stated():
    t, (sin, cos) = 17.0, (math.sin, math.cos)
    expected = [sin(0.3 * t), cos(0.4 * t), 0.1 * sin(0.3 * t), sin(t), cos(2 * t), t]
    assert route_of(control("hexarotor")).at(t)[0] == pytest.approx(expected)


@pytest.mark.parametrize("velocity", [[0.8, 0.0], [-1.1, 0.3], [1.0, 0.0]])
def test_an_orbit_obeys_gravity_and_points_at_the_planet(velocity):
    route = route_of(control("satellite", {"controller.reference.velocity": velocity}))
    assert route.at(0)[:2, :2] == pytest.approx(np.array([[0, 1], velocity]))
    jet, slope = route.at(5.3), (route.at(5.3 + 1e-5) - route.at(5.3 - 1e-5)) / 2e-5
    radius = np.linalg.norm(jet[0, :2])
    assert slope[:2, :2] == pytest.approx(np.array([jet[1, :2], -jet[0, :2] / radius**3]), abs=1e-4)
    assert slope[:2, 5] == pytest.approx(jet[1:3, 5], abs=1e-4)
    assert [math.cos(jet[0, 5]), math.sin(jet[0, 5])] == pytest.approx(-jet[0, :2] / radius)


def test_a_path_keeps_its_speed_and_its_ends():
    route = route_of(control("rover"))
    jets = np.array([route.at(t) for t in np.linspace(0, route.span, 300)])
    assert np.linalg.norm(jets[:, 1, :3], axis=1) == pytest.approx(1.0, abs=0.01)
    assert jets[[0, -1], 0, :2] == pytest.approx(np.array([[0, 0], [12, 10]]), abs=1e-6)
    radius = 1 / np.linalg.norm(jets[:, 2, :3], axis=1).max()
    assert 0.4 * 1.5 < radius < 1.5 * 1.5


@pytest.mark.parametrize(
    ("reference", "reason"),
    [
        ({"type": "waypoints", "points": [1, 2]}, "has 2 numbers"),
        ({"type": "path", "points": [1, 2, 3]}, "at least 2 points"),
        ({"type": "path", "points": [1, 2, 3, 1, 2, 3]}, "longer than zero"),
        ({"type": "path", "points": [0, 0, 0, 1e9, 0, 0]}, "shorter than"),
        ({"type": "orbit", "velocity": [2, 0]}, "no closed orbit"),
    ],
)
def test_an_unusable_reference_is_refused(reference, reason):
    with pytest.raises(InputError, match=reason):
        route_of(control("quadrotor", {"controller.reference": reference}))


def guidance_at(yaw=0.0, route=None, axes=AIRBORNE, takeoff=0.0):
    guidance = Guidance(route or Route(), Control(takeoff=takeoff), axes)
    level = Turn(euler.to_matrix((0, 0, yaw)), np.zeros(3), np.zeros(3))
    guidance.join(0.0, np.array([0.0, 0, 1]), np.zeros(3), level)
    return guidance


def test_goals_become_a_smooth_reference_within_the_limits():
    guidance, jets = guidance_at(), []
    goals = {0: (10, 0, 2), 250: (-3, 4, 1), 270: (0, -6, 3), 500: (2, 1, 0)}
    for step in range(1600):
        if step in goals:
            guidance.go_to(np.array(goals[step], float), step / 200)
        target = guidance.advance(step * DT)
        jets.append(target.route + target.offset)
    jets = np.array(jets)

    fastest = np.linalg.norm(jets.reshape(-1, 5, 2, 3), axis=3).max(axis=0)
    assert fastest[1:3, 0] == pytest.approx([1.5, 2.0], rel=0.05)
    assert (fastest[1:3] <= np.array([[1.5, 1.0], [2.0, 2.0]]) * 1.001).all()
    mean_slope = (jets[1:, 1:] + jets[:-1, 1:]) / 2
    assert np.diff(jets[:, :4], axis=0) / DT == pytest.approx(mean_slope, abs=0.01)
    assert jets[-1, 0] == pytest.approx([2, 1, 3, 0, 0, 2.5], abs=1e-3)


@pytest.mark.parametrize(("goal", "end"), [(None, [0, 0, 3]), ([4.0, 0, 0], [4, 0, 3])])
def test_takeoff_is_straight_up_whatever_comes_next(goal, end):
    guidance = guidance_at(takeoff=2.0)
    if goal:
        guidance.go_to(np.array(goal), 0.0)
    assert guidance.destination is None
    positions = np.array([guidance.advance(step * DT).position()[0] for step in range(1000)])
    assert not positions[positions[:, 2] < 2.0, :2].any()
    assert positions[-1] == pytest.approx(end, abs=1e-3)


def test_a_goal_across_the_seam_of_yaw_is_reached_the_short_way():
    guidance = guidance_at(yaw=3.0)
    guidance.go_to(np.zeros(3), -3.0)
    rates = [guidance.advance(step * DT).turn().rate[2] for step in range(600)]
    assert sum(rates) * DT == pytest.approx(2 * math.pi - 6, abs=1e-3)


def test_neither_joining_a_tumble_nor_leaving_it_jolts_the_attitude():
    guidance = guidance_at(yaw=-2.0, route=route_of(control("hexarotor")), axes=np.ones(6))
    turns = []
    for step in range(400):
        if step == 200:
            guidance.go_to(np.ones(3), 1.0)
        turns.append(guidance.advance(step * DT).turn())
    assert euler.from_matrix(turns[0].R) == pytest.approx([0, 0, -2.0])
    assert turns[0].rate == pytest.approx([0, 0, 0], abs=1e-9)
    for first, second in zip(turns, turns[1:], strict=False):
        mean_rate = (first.rate + second.rate) / 2
        assert so3.log(first.R.T @ second.R) / DT == pytest.approx(mean_rate, abs=0.01)
        assert np.linalg.norm(second.rate - first.rate) < 10 * DT
