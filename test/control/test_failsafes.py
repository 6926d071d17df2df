"""What the controller does, and says, when its estimate or its vehicle lets it down."""

from dataclasses import replace

import numpy as np
import pytest
from support.flight import HOLD, Bench, still

from inertial_nav.control import Controller
from inertial_nav.geometry import quaternion
from inertial_nav.navigation import Estimator
from inertial_nav.samples import SECOND, Messages
from inertial_nav.settings.loader import load
from inertial_nav.simulation import lockstep

LEVEL = (0, 0, 0, 1)


def unsure(state, position, velocity, rate=0.01):
    twist = np.diag(np.repeat([velocity, rate], 3) ** 2)
    return replace(state, pose_covariance=position**2 * np.eye(6), twist_covariance=twist)


def reported(state, _):
    return replace(state, integrity="lost", position=state.position + (30, 0, 30))


def drifting(state, seconds):
    return unsure(state, 0.01 + 0.1 * seconds**2, 0.01 + 0.1 * seconds)


def running_away(state, seconds):
    error = np.array([3.0 * seconds, 0, 0]) @ quaternion.to_matrix(state.quaternion)
    return replace(state, integrity="lost", body_velocity=state.body_velocity + error)


@pytest.mark.parametrize(
    ("reference", "fault", "drift"),
    [({}, reported, 0.1), ({}, drifting, 0.1), (HOLD | {"controller.takeoff": 1}, running_away, 4)],
)
def test_on_a_lost_estimate_an_aircraft_lands_and_stays_down(reference, fault, drift):
    bench = Bench("quadrotor", reference)
    bench.run(6)
    bench.spoil = lambda state: fault(state, state.stamp_ns / SECOND - 6)
    bench.until("landed", 10)
    last = np.flatnonzero(bench.positions()[:, 2] > 0.02)[-1]
    touchdown = (bench.positions()[last] - bench.positions()[last - 1]) / 0.01
    assert np.hypot(*touchdown[:2]) < drift and touchdown[2] > -0.7
    assert bench.tilts()[last] < 2 and bench.commands[last].status == "failsafe"

    bench.spoil = lambda state: state
    bench.controller.set_goal((0, 0, 1), LEVEL)
    bench.run(2)
    assert (bench.commands[-1].status, bench.commands[-1].fault.code) == ("idle", "estimate_lost")


def test_an_aircraft_goes_on_if_its_estimate_comes_back_in_the_air():
    bench = Bench("quadrotor", HOLD)
    bench.controller.set_goal((1, 0, 3), LEVEL)
    bench.run(4)
    bench.spoil = lambda state: replace(state, integrity="lost")
    bench.run(2)
    bench.spoil = lambda state: replace(state, integrity="degraded")
    assert bench.run(5).position == pytest.approx([1, 0, 3], abs=0.05)
    assert bench.story("phase") == ["tracking", "landing", "tracking"]
    assert bench.commands[-1].fault is None


def test_within_its_patience_it_flies_on_and_says_so():
    controller = Controller(load(["quadrotor"], HOLD | {"controller.failsafe.patience": 3.0}))
    controller.update(still(0), 0)
    stamps = range(SECOND // 10, 4 * SECOND, SECOND // 10)
    commands = [controller.update(replace(still(t), integrity="lost"), t) for t in stamps]
    assert {command.fault.code for command in commands} == {"estimate_lost"}
    assert [command.phase for command in commands].index("landing") == 30


@pytest.mark.parametrize(
    "sigmas",
    [
        lambda t: (2.0 + 0.1 * (t % 1), 0.5 + 0.2 * (t % 1)),  # GNSS at 1 Hz
        lambda t: (0.01 + 0.2 * t, 0.05),  # a velocity sensor, and none of position
        lambda t: (3.0, 3.0) if 6 < t < 6.3 else (0.01, 0.01),  # a reset
    ],
)
def test_a_covariance_that_is_large_but_aided_is_not_lost(sigmas):
    controller = Controller(load(["quadrotor"], HOLD))
    for t in range(0, 20 * SECOND, SECOND // 10):
        assert controller.update(unsure(still(t), *sigmas(t / SECOND)), t).fault is None


def test_nothing_starts_on_an_unsure_estimate():
    command = Controller(load(["quadrotor"])).update(unsure(still(0), 1.0, 3.0), 0)
    assert (command.status, command.fault.code) == ("idle", "estimate_unsure")
    assert not command.actuators.any()


@pytest.mark.parametrize("output", ["actuators", "twist"])
def test_a_rover_stops_while_it_is_lost(output):
    bench = Bench("rover", HOLD | {"controller.output": output})
    bench.controller.set_goal((4, 0, 0), LEVEL)
    bench.run(2)
    bench.spoil = lambda state: replace(state, integrity="lost")
    assert np.abs(bench.run(1).body_velocity).max() < 0.01
    assert (bench.commands[-1].status, bench.commands[-1].fault.code) == ("safe", "estimate_lost")
    bench.spoil = lambda state: state
    assert bench.run(9).position == pytest.approx([4, 0, 0], abs=0.15)


@pytest.mark.parametrize("output", ["actuators", "twist"])
def test_a_rover_that_is_blocked_says_that_it_lags_and_then_gives_up(output):
    controller = Controller(load(["rover"], HOLD | {"controller.output": output}))
    controller.set_goal((5, 0, 0), LEVEL)
    stamps = range(0, 18 * SECOND, SECOND // 20)
    commands = [controller.update(still(t, (0, 0, 0)), t) for t in stamps]
    assert {command.status for command in commands[80:240]} == {"lagging"}
    assert commands[-1].fault.code == "off_course" and not commands[-1].actuators.any()


@pytest.mark.parametrize(("arming", "status"), [("auto", "arrived"), ("manual", "idle")])
def test_after_a_long_break_only_what_arms_itself_goes_on(arming, status):
    controller = Controller(load(["rover"], HOLD | {"controller.arming": arming}))
    controller.arm()
    controller.update(still(0), 0)
    assert controller.update(None, 9 * SECOND).status == "safe"
    controller.update(None, 11 * SECOND)
    assert controller.update(still(12 * SECOND), 12 * SECOND).status == status


@pytest.mark.parametrize("degrees", [90, 180])
def test_an_aircraft_whose_heading_is_wrong_comes_down_level(degrees):
    bench = Bench("quadrotor", HOLD)
    bench.controller.set_goal((0, 0, 2), LEVEL)
    bench.run(4)
    turn = quaternion.exp(np.radians([0, 0, degrees]))

    def turned(state):
        q = quaternion.multiply(turn, state.quaternion)
        velocity = quaternion.rotate(state.quaternion, state.body_velocity)
        return replace(state, quaternion=q, body_velocity=velocity @ quaternion.to_matrix(q))

    bench.spoil = turned
    bench.controller.set_goal((1, 0, 2), turn)
    bench.until("landing", 5)
    assert bench.commands[-1].fault.code == "off_course"
    bench.run(2)
    assert bench.tilts()[-1] < 3
    bench.until("landed", 8)
    assert np.linalg.norm(bench.positions()[-1]) < 30


def test_an_aircraft_that_cannot_leave_the_ground_gives_up():
    bench = Bench("quadrotor", {"simulator.mass_scale": 3, "controller.takeoff": 0.4})
    bench.until("landed", 15)
    assert bench.story("status") == ["tracking", "lagging", "failsafe", "idle"]


def test_an_aircraft_that_lies_on_its_back_has_its_thrust_cut():
    bench = Bench("quadrotor", {"simulator.rpy": [np.pi, 0, 0]})
    bench.spoil = lambda state: replace(bench.states[0], stamp_ns=state.stamp_ns)
    bench.until("landed", 1)
    assert bench.commands[-1].fault.code == "tipped_over"


def test_a_gap_in_the_imu_is_flown_through_on_the_model():
    bench = Bench("quadrotor")
    bench.spoil = lambda state: unsure(state, 0.01, 0.01)
    last = bench.run(9)
    velocity = quaternion.rotate(last.quaternion, last.body_velocity)

    def coasted(state):
        gap = (state.stamp_ns - last.stamp_ns) / SECOND
        ahead = replace(last, stamp_ns=state.stamp_ns, position=last.position + gap * velocity)
        return unsure(ahead, 0.01, 0.01, rate=0.01 + gap)

    bench.spoil = coasted
    bench.run(0.4)
    bench.spoil = lambda state: state
    bench.run(2)
    assert bench.errors()[900:].max() < 0.05

    last, bench.spoil = bench.run(0.01), coasted
    bench.run(0.6)
    assert bench.commands[-1].fault.code == "estimate_stale"


@pytest.mark.parametrize("imu", [{}, {"imu.topic": "imu"}], ids=["no IMU", "an IMU that ends"])
def test_wheels_that_stand_exactly_still_are_not_taken_for_a_silent_estimator(imu):
    base = {"vehicle.type": "rover", "controller.output": "twist"}
    settings = load([], base | imu | {"sensors.wheels": {"type": "odometry", "topic": "odom"}})
    estimator, controller, commands = Estimator(settings), Controller(settings), []
    for now in range(SECOND, 7 * SECOND, SECOND // 50):
        batch = [Messages.of("odom", "TwistStamped", [now])]
        if now < 3 * SECOND:
            batch.append(Messages.of("imu", "Imu", [now], linear_acceleration=(0, 0, 9.80665)))
        estimator.process(batch)
        commands.append(controller.update(estimator.estimate(), now))
    assert {command.status for command in commands[-150:]} == {"arrived"}


def test_an_aircraft_is_not_flown_on_its_velocity_sensor_without_a_gyro():
    flow = {"type": "body_velocity", "topic": "flow"}
    world = {"duration": 4.0, "sensors.flow": flow, "faults.end": {"type": "dropout", "start": 3.0}}
    settings = load(["quadrotor"], {"simulator": world, "sensors.flow": flow})
    last = lockstep.run(settings, Estimator(settings)).commands[-1]
    assert (last.status, last.fault.code) == ("safe", "estimate_stale")
