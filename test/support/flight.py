"""Helpers for tests of the controller and the simulator apart from the estimator."""

import itertools

import numpy as np

from inertial_nav.control import Controller, State
from inertial_nav.geometry import euler, quaternion
from inertial_nav.samples import SECOND
from inertial_nav.settings.loader import load
from inertial_nav.simulation.parts import setpoint_of
from inertial_nav.simulation.simulator import Simulator

TICK_NS = SECOND // 100
HOLD = {"controller.reference": {"type": "hold"}, "controller.takeoff": 0}


def still(stamp_ns, position=(0.0, 0.0, 1.0), yaw=0.0, ready=True):
    """The state of a body at rest."""
    attitude = euler.to_quaternion((0.0, 0.0, yaw))
    return State(stamp_ns, np.array(position, float), attitude, np.zeros(3), np.zeros(3), ready)


class Bench:
    """The controller on a simulator, with an estimate that is perfect unless `spoil` is set."""

    def __init__(self, scenario, overrides=None):
        self.settings = load([scenario], overrides)
        self.simulator, self.controller = Simulator(self.settings), Controller(self.settings)
        self.states, self.commands = [self.simulator.truth()], []
        self.spoil = lambda state: state

    def run(self, seconds):
        """Go on for `seconds`, and give the last state."""
        period_ns = round(SECOND / self.settings.controller.rate)
        for _ in range(round(seconds * self.settings.controller.rate)):
            now = self.states[-1]
            self.commands.append(self.controller.update(self.spoil(now), now.stamp_ns))
            self.simulator.command(setpoint_of(self.commands[-1]))
            self.simulator.advance(now.stamp_ns + period_ns)
            self.states.append(self.simulator.truth())
        return self.states[-1]

    def until(self, phase, seconds):
        """Go on until a phase, which must come within `seconds`. Gives the time that it took."""
        for step in range(round(10 * seconds)):
            self.run(0.1)
            if self.commands[-1].phase == phase:
                return (step + 1) / 10
        raise AssertionError(f"not {phase} after {seconds} s: {self.commands[-1]}")

    def story(self, field):
        """The values that a field of the commands has had, in turn."""
        return [key for key, _ in itertools.groupby(getattr(c, field) for c in self.commands)]

    def positions(self):
        return np.array([state.position for state in self.states])

    def tilts(self):
        """In degrees."""
        upright = [quaternion.to_matrix(state.quaternion)[2, 2] for state in self.states]
        return np.degrees(np.arccos(np.clip(upright, -1, 1)))

    def errors(self):
        """The distance from each command's reference to where the body then was."""
        seconds = np.array([state.stamp_ns for state in self.states])
        wanted = [command.reference for command in self.commands]
        then = [np.interp([w.stamp_ns for w in wanted], seconds, x) for x in self.positions().T]
        return np.linalg.norm(np.transpose(then) - [w.position for w in wanted], axis=1)[:-30]
