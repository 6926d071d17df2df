"""From the ground and back: arming, taking off, landing."""

import numpy as np
import pytest
from support.flight import HOLD, TICK_NS, Bench, still

from inertial_nav.control import Controller
from inertial_nav.errors import InputError
from inertial_nav.settings.loader import load, updated

LEVEL = (0, 0, 0, 1)
MANUAL = HOLD | {"controller.arming": "manual", "controller.takeoff": 1.0}


@pytest.mark.parametrize(
    ("scenario", "world"),
    [
        ("quadrotor", {}),
        ("quadrotor", {"simulator.slope": [0.1, -0.1]}),
        ("quadrotor", {"simulator.mass_scale": 0.55}),
        ("quadrotor", {"simulator.mass_scale": 1.8}),
        ("quadrotor", {"simulator.slope": [0.1, 0], "controller.output": "attitude"}),
        ("helicopter", {}),
        ("hexarotor", {"simulator.xyz": [0, 0, 0], "simulator.slope": [0.1, 0]}),
    ],
)
def test_a_manual_flight_goes_through_every_phase(scenario, world):
    bench = Bench(scenario, MANUAL | world)
    bench.run(0.5)
    assert not any(command.actuators.any() for command in bench.commands)

    bench.controller.arm()
    bench.run(0.3)
    assert bench.positions()[:, 2].max() < 0.01  # its thrust comes on gradually
    assert bench.run(5).position == pytest.approx([0, 0, 1], abs=0.05)
    assert bench.positions()[:, 2].max() < 1.15

    bench.controller.land()
    bench.until("landed", 5)
    end = bench.run(0.5)
    assert bench.story("phase") == ["disarmed", "taking_off", "tracking", "landing", "landed"]
    assert not bench.commands[-1].actuators.any() and bench.commands[-1].fault is None
    assert end.position == pytest.approx([0, 0, 0], abs=0.06)
    assert np.diff(bench.positions()[:, 2]).min() > -0.56 * 0.01
    assert bench.tilts().max() < 10


def test_it_stops_before_it_descends_and_a_goal_takes_it_up_again():
    bench = Bench("quadrotor", {"controller.land_at": 8.0})
    bench.until("landed", 16)
    steps = np.diff(bench.positions(), axis=0) / 0.01
    low = (bench.positions()[1:, 2] < 1.0) & (np.arange(len(steps)) > 800)
    assert np.hypot(*steps[low, :2].T).max() < 0.05

    bench.controller.set_goal((1, 1, 2), LEVEL)
    assert bench.run(8).position == pytest.approx([1, 1, 2], abs=0.05)


def test_a_gust_from_below_is_not_taken_for_the_ground():
    bench = Bench("quadrotor", HOLD)
    bench.controller.set_goal((0, 0, 4), LEVEL)
    bench.run(5)
    bench.controller.land()
    bench.run(2)
    bench.simulator._state[9] += 0.7
    bench.until("landed", 10)
    thrusts = np.array([command.wrench[2] for command in bench.commands])
    aloft = bench.positions()[:-1, 2] > 0.05
    assert 0 < thrusts[aloft].min() < 0.6 * 9.8  # it tried, and fell
    assert bench.positions()[-1, 2] < 0.01
    assert np.diff(bench.positions()[:, 2]).min() > -1.5 * 0.01


def test_arming_gives_up_a_landing_and_a_goal_does_not():
    bench = Bench("quadrotor", MANUAL)
    bench.controller.arm()
    bench.run(4)
    bench.controller.land()
    bench.run(0.5)
    with pytest.raises(InputError, match="landing"):
        bench.controller.set_goal((1, 0, 1), LEVEL)
    bench.controller.arm()
    assert bench.run(3).position == pytest.approx([0, 0, 1], abs=0.05)


def test_arming_in_the_air_catches_the_fall():
    bench = Bench("quadrotor", MANUAL | {"controller.takeoff": 0, "simulator.velocity": [0, 0, 6]})
    top = bench.run(0.6).position[2]
    bench.controller.arm()
    assert bench.run(2).position[2] > top - 0.3


@pytest.mark.parametrize("arming", ["auto", "manual"])
def test_once_disarmed_nothing_turns_whatever_comes(arming):
    controller = Controller(load(["quadrotor"], HOLD | {"controller.arming": arming}))
    controller.arm()
    controller.update(still(0), 0)
    controller.disarm()
    controller.set_goal((0, 0, 5), LEVEL)
    for step, estimate in enumerate([still(TICK_NS), None, still(3 * TICK_NS)], 1):
        command = controller.update(estimate, step * TICK_NS)
        assert (command.phase, command.status) == ("disarmed", "idle")
        assert not command.actuators.any()


def test_a_rover_that_is_told_to_land_stops_and_forgets_its_goal():
    bench = Bench("rover", HOLD)
    bench.controller.set_goal((9, 0, 0), LEVEL)
    bench.run(2)
    bench.controller.land()
    stop = bench.run(1).position
    bench.controller.arm()
    assert bench.run(2).position == pytest.approx(stop, abs=0.01)
    assert bench.story("phase") == ["tracking", "landed", "tracking"]


@pytest.mark.parametrize("change", [{"arming": "manual"}, {"output": "twist"}])
def test_arming_and_output_cannot_change_at_run_time(change):
    settings = load(["rover"])
    with pytest.raises(InputError, match="read at start-up"):
        Controller(settings).configure(updated(settings, {"controller": change}))
