"""Helpers for tests of the controller and the simulator apart from the estimator."""

import numpy as np

from inertial_nav.control import Controller, State
from inertial_nav.geometry import euler
from inertial_nav.samples import SECOND
from inertial_nav.settings.loader import load
from inertial_nav.simulation.simulator import Simulator

TICK_NS = SECOND // 100
HOLD = {"controller.reference": {"type": "hold"}, "controller.takeoff": 0}


def still(stamp_ns, position=(0.0, 0.0, 1.0), yaw=0.0, ready=True):
    """The state of a body at rest."""
    attitude = euler.to_quaternion((0.0, 0.0, yaw))
    return State(stamp_ns, np.array(position, float), attitude, np.zeros(3), np.zeros(3), ready)


class Bench:
    """The controller on a simulator, with an estimate that is perfect."""

    def __init__(self, scenario, overrides=None):
        self.settings = load([scenario], overrides)
        self.simulator, self.controller = Simulator(self.settings), Controller(self.settings)
        self.states, self.commands = [self.simulator.truth()], []

    def run(self, seconds):
        """Go on for `seconds`, and give the last state."""
        period_ns = round(SECOND / self.settings.controller.rate)
        for _ in range(round(seconds * self.settings.controller.rate)):
            now = self.states[-1]
            self.commands.append(self.controller.update(now, now.stamp_ns))
            self.simulator.command(self.commands[-1].actuators)
            self.simulator.advance(now.stamp_ns + period_ns)
            self.states.append(self.simulator.truth())
        return self.states[-1]
