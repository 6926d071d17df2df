import numpy as np
import pytest

from inertial_nav.dynamics.records import Joints
from inertial_nav.errors import InputError
from inertial_nav.settings.loader import load
from inertial_nav.simulation.parts import make_controller, make_simulator


def test_a_mechanism_is_driven_only_while_it_is_armed():
    settings = load(["cart_pole"], {"controller.arming": "manual"})
    controller, names = make_controller(settings), make_simulator(settings).joints().names
    leaning = Joints(0, names, np.array([0.0, 0.1]), np.zeros(2))
    seen = []
    for order in (lambda: None, controller.arm, controller.land, controller.disarm):
        order()
        command = controller.update(leaning, 0)
        seen.append((command.phase, command.actuators.any()))
    assert seen == [("disarmed", False), ("tracking", True), ("landed", False), ("disarmed", False)]


def test_a_mechanism_takes_only_actuators():
    with pytest.raises(InputError, match="`actuators`"):
        make_controller(load(["cart_pole"], {"controller.output": "twist"}))
