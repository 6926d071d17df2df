import math

import numpy as np
import pytest

from inertial_nav.dynamics import rigid_body as body
from inertial_nav.dynamics.forces import actuator_wrench, tyre_wrench
from inertial_nav.dynamics.vehicles import model_of, rotors_in_order
from inertial_nav.geometry import euler, quaternion
from inertial_nav.settings.loader import load

G = 9.80665
NO_DRAG = {"vehicle.drag": [0, 0, 0], "vehicle.quadratic_drag": [0, 0, 0]}


def model(scenario, overrides=None):
    settings = load([scenario], overrides)
    return model_of(settings.vehicle, settings.world)


def motion(vehicle, seconds, command=0.0, p=(0, 0, 0), rpy=(0, 0, 0), v=(0, 0, 0), w=(0, 0, 0)):
    state = np.concatenate([p, euler.to_quaternion(rpy), v, w])
    commands = np.zeros((round(seconds / 0.005), len(vehicle.lower))) + command
    return body.propagate(vehicle, state, 0 * vehicle.lower, commands, np.zeros(3), 0.005)


def in_map(samples, vectors):
    pairs = zip(samples[:, body.QUATERNION], vectors, strict=True)
    return np.array([quaternion.rotate(q, vector) for q, vector in pairs])


def test_a_thrown_tumbling_body_conserves_energy_and_momentum():
    lopsided = {"vehicle.inertia": [1.0, 2.0, 2.5], "vehicle.inertia_products": [0.1, -0.2, 0.05]}
    brick = model("quadrotor", NO_DRAG | lopsided)
    samples = motion(brick, 5.0, rpy=(0.3, -0.4, 1.0), v=(2, -1, 20), w=(0.2, 3.0, 0.1))
    w, velocity = samples[:, body.RATE], in_map(samples, samples[:, body.VELOCITY])
    spin_energy = 0.5 * np.sum(w * (w @ brick.inertia), axis=1)
    flight_energy = 0.5 * np.sum(velocity**2, axis=1) + G * samples[:, 2]

    assert w[:, 1].min() < -2  # it has flipped about its middle axis
    assert np.ptp(spin_energy) < 1e-8 * spin_energy[0]
    assert np.ptp(flight_energy) < 1e-6 * flight_energy[0]
    assert np.ptp(in_map(samples, w @ brick.inertia), axis=0).max() < 1e-7
    assert np.ptp(velocity[:, :2], axis=0).max() < 1e-5
    assert np.abs(samples[:, body.SPECIFIC_FORCE]).max() < 1e-12


def test_an_orbit_closes_after_keplers_period():
    period = 2 * math.pi * (2 - 0.8**2) ** -1.5
    samples = motion(model("satellite"), 4.0, p=(0, 1, 0), v=(0.8, 0, 0), w=(0, 0, 0.7))
    radius = np.linalg.norm(samples[:, body.POSITION], axis=1)
    energy = 0.5 * np.sum(samples[:, body.VELOCITY] ** 2, axis=1) - 1 / radius
    times = 0.005 * np.arange(1, len(samples) + 1)

    assert energy == pytest.approx(0.32 - 1, abs=1e-7)
    assert np.interp(period, times, samples[:, 0]) == pytest.approx(0, abs=1e-5)
    assert np.abs(samples[:, body.SPECIFIC_FORCE]).max() < 1e-12


def test_an_aircraft_dropped_askew_comes_to_rest_level_on_the_ground():
    last = motion(model("quadrotor")._replace(ground=-1.0), 2.0, rpy=(0.3, 0.2, 0), v=(1, 0, 0))[-1]
    assert last[2] == pytest.approx(-1.0, abs=1e-6)
    assert last[body.VELOCITY] == pytest.approx([0, 0, 0], abs=1e-6)
    assert last[body.SPECIFIC_FORCE] == pytest.approx([0, 0, G], abs=1e-4)


@pytest.mark.parametrize("lag", [0.0, 0.03])
def test_thrust_follows_its_command_with_the_lag(lag):
    samples = motion(model("quadrotor", NO_DRAG | {"vehicle.lag": lag}), 0.06, command=5.0)
    reached = 1 - math.exp(-2) if lag else 1
    assert samples[-1, body.SPECIFIC_FORCE] == pytest.approx([0, 0, 20 * reached])
    assert samples[-1, 9] == pytest.approx(20 * (0.06 - lag * reached) - G * 0.06, rel=1e-5)


def test_a_rotor_pushes_at_its_place_and_reacts_against_its_spin():
    front_right_ccw = actuator_wrench(model("quadrotor"), np.array([1.0, 0, 0, 0]), np.zeros(3))
    assert front_right_ccw == pytest.approx([0, 0, 1, -0.12, -0.12, -0.016])


def test_actuators_follow_the_rotors_names_as_people_count():
    rotor = {"xyz": [0, 0, 0], "max_thrust": 1}
    settings = load([], {"vehicle.rotors": {"m10": rotor, "m2": rotor, "m1": rotor}})
    assert list(rotors_in_order(settings.vehicle)) == ["m1", "m2", "m10"]


def test_a_torpedo_turns_only_under_way_and_never_slips_sideways():
    torpedo = model("torpedo")
    idle, driven = (motion(torpedo, 3.0, command=[speed, 0.3, -0.15, -0.15]) for speed in (0, 80))
    assert np.abs(idle[:, 7:13]).max() < 1e-12
    assert abs(driven[-1, 12]) > 0.3
    assert not driven[:, 8:10].any()


def test_tyres_grip_against_slip_up_to_their_friction():
    rover, forward = model("rover"), np.array([1.0, 0, 0])
    assert tyre_wrench(rover, np.array([10.0, 10]), forward, np.zeros(3)) == pytest.approx([0] * 6)
    locked = tyre_wrench(rover, np.zeros(2), 30 * forward, np.zeros(3))
    assert locked[0] == pytest.approx(-0.6 * 20 * G, rel=1e-3)
    assert tyre_wrench(rover, np.array([0.0, 1]), np.zeros(3), np.zeros(3))[5] > 0


@pytest.mark.parametrize("scenario", ["quadrotor", "rover", "torpedo", "satellite"])
def test_the_plain_kernel_agrees_with_the_one_in_use(scenario):
    vehicle = model(scenario)._replace(ground=0.0)
    commands = np.random.default_rng(0).uniform(0, 0.5, (10, len(vehicle.lower))) * vehicle.upper
    start = np.array([0, 1, 0, 0, 0, 0, 1, 0.5, 0, 0, 0, 0, 0.2])
    results = [
        step(vehicle, start.copy(), 0 * vehicle.lower, commands, np.ones(3), 0.01)
        for step in (body.propagate, body.propagate.__wrapped__)
    ]
    assert results[0] == pytest.approx(results[1], abs=1e-9)
