import math

import numpy as np
import pytest

from inertial_nav.control import Controller
from inertial_nav.control.drives import drive_of
from inertial_nav.dynamics.forces import actuator_wrench
from inertial_nav.dynamics.vehicles import model_of
from inertial_nav.errors import InputError
from inertial_nav.settings.loader import load


def drive(scenario):
    settings = load([scenario])
    return drive_of(settings.vehicle, model_of(settings.vehicle, settings.world))


def allocate(vehicle, wrench, speed=0.0):
    actuators, given, saturated = vehicle.allocate(np.array(wrench, float), np.zeros(6), speed)
    assert (vehicle.model.lower <= actuators).all()
    assert (actuators <= vehicle.model.upper + 1e-12).all()
    real = actuator_wrench(vehicle.model, actuators, np.array([speed, 0, 0])) * vehicle.model.free
    assert given * vehicle.model.free == pytest.approx(real, abs=1e-9)
    return real, saturated


@pytest.mark.parametrize(
    ("scenario", "wrench"),
    [
        ("quadrotor", [0, 0, 10, 0.1, -0.2, 0.03]),
        ("hexarotor", [30, -20, 90, 5, -4, 3]),
        ("helicopter", [0, 0, 120, 3, -4, 5]),
        ("hovercraft", [3, -2, 0, 0, 0, 0.5]),
        ("torpedo", [6, 0, 0, 0.1, -0.8, 0.5]),
        ("satellite", [0, 0, 0, 0, 0, -3]),
    ],
)
def test_a_wrench_within_reach_is_given_exactly(scenario, wrench):
    given, saturated = allocate(drive(scenario), wrench, speed=1.2)
    assert given == pytest.approx(wrench, abs=1e-9)
    assert not saturated


@pytest.mark.parametrize(
    ("scenario", "wrench"),
    [
        ("quadrotor", [0, 0, 40, 0.3, -0.2, 0.02]),
        ("quadrotor", [0, 0, -5, 0.3, -0.2, 0.02]),
        ("hexarotor", [900, 0, 900, 40, -30, 20]),
        ("hovercraft", [50, 0, 0, 0, 0, 1.0]),
    ],
)
def test_force_gives_way_before_torque(scenario, wrench):
    given, saturated = allocate(drive(scenario), wrench)
    assert saturated
    assert given[3:] == pytest.approx(wrench[3:], rel=0.01, abs=1e-3)


def test_thrust_is_cut_no_more_than_the_torque_needs():
    given, _ = allocate(drive("quadrotor"), [0, 0, 40, 0.24, 0, 0])
    assert given[2] == pytest.approx(24 - 0.24 / 0.12, abs=0.01)


def test_a_wild_demand_for_yaw_costs_neither_lift_nor_tilt():
    given, _ = allocate(drive("quadrotor"), [0, 0, 9.8, 0.1, -0.1, 50])
    assert given[2:5] == pytest.approx([9.8, 0.1, -0.1], abs=0.01)
    assert given[5] > 0.1


def test_a_rover_slows_down_to_keep_its_turn():
    (left, right), _, saturated = drive("rover").allocate(
        np.zeros(6), np.array([5.0, 0, 0, 0, 0, 2.0]), 0.0
    )
    assert saturated
    assert (right, 0.1 * (right - left) / 0.5) == pytest.approx((20, 2.0), rel=1e-3)


def ring(count, spins=("cw", "ccw"), shift=0.0, **rotor):
    angles = [2 * math.pi * number / count for number in range(count)]
    return {
        f"r{number}": {
            "xyz": [0.2 * math.cos(angle) + shift, 0.2 * math.sin(angle), 0],
            "spin": spins[number % len(spins)],
            "max_thrust": 6,
            **rotor,
        }
        for number, angle in enumerate(angles)
    }


@pytest.mark.parametrize(
    ("vehicle", "reason"),
    [
        ({}, "vehicle.rotors is empty"),
        ({"rotors": ring(3)}, "3 actuators cannot drive 4 axes"),
        ({"rotors": ring(4, spins=["none"])}, "no actuator gives yaw"),
        ({"rotors": ring(4, spins=["cw"])}, "cannot change force along z and yaw separately"),
        ({"rotors": ring(4, spins=["cw", "cw", "ccw", "ccw"])}, "pitch and yaw separately"),
        ({"rotors": ring(4), "mass": 3}, "weighs 29.4 N, and its lift runs from 0 to 24 N"),
        ({"rotors": ring(4, direction=[0, 0, -1])}, "lift runs from -24 to -?0 N"),
        ({"rotors": ring(4, shift=0.25)}, "surround the centre of mass"),
        ({"rotors": ring(6), "fully_actuated": True}, "gives force along x or force along y"),
        ({"rotors": ring(4, direction=[0, 0, 0])}, "r0.direction is zero"),
        ({"rotors": ring(4, min_thrust=7)}, "max_thrust must be above"),
        ({"rotors": ring(4), "inertia_products": [1, 0, 0]}, "not positive definite"),
    ],
)
def test_a_multirotor_that_cannot_be_controlled_is_refused_with_the_reason(vehicle, reason):
    with pytest.raises(InputError, match=reason):
        Controller(load([], {"vehicle": vehicle}))
