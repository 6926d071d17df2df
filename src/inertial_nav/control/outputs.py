"""A step of control as the command that `controller.output` asks for."""

from __future__ import annotations

import dataclasses

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.control.command import Command
from inertial_nav.control.drives import Drive
from inertial_nav.control.follower import Follower
from inertial_nav.control.steps import Body, Step, level, standing
from inertial_nav.control.tracker import Tracker
from inertial_nav.dynamics.records import State
from inertial_nav.errors import InputError
from inertial_nav.geometry import quaternion
from inertial_nav.samples import Array
from inertial_nav.settings import vehicles
from inertial_nav.settings.controller import Control

_from_matrix = kernel(quaternion.from_matrix)


def law_of(vehicle: vehicles.Vehicle, drive: Drive, control: Control) -> Tracker | Follower:
    """What controls `vehicle` through `controller.output`. A pair that cannot work is refused."""
    output = control.output
    if output.startswith("twist") and not drive.rolls:
        raise InputError(
            f"controller.output is `{output}`, which a {vehicle.type} does not take. Set "
            "vehicle.type to `rover` or `holonomic`, or choose another output."
        )
    if output == "attitude" and not (drive.tilts and isinstance(vehicle, vehicles.Multirotor)):
        raise InputError(
            "controller.output is `attitude`, which only a multirotor that tilts can take. "
            "Choose `actuators`, or `twist` for a base on wheels."
        )
    if output.startswith("twist") or isinstance(vehicle, vehicles.Holonomic):
        return Follower(drive, control)
    return Tracker(drive, control)


class Outputs:
    """Makes commands that have the fields of one kind of output."""

    def __init__(self, drive: Drive, law: Tracker | Follower, output: str) -> None:
        self._count, self._twists = len(drive.model.lower), output.startswith("twist")
        self._lift = law.lift if output == "attitude" and isinstance(law, Tracker) else None
        self._R = np.eye(3)

    def of(self, step: Step, now_ns: int, effect_ns: int) -> Command:
        R, self._R = step.turn.R, step.turn.R
        parts = step.position[0], _from_matrix(R), step.position[1] @ R, step.turn.rate
        attitude, thrust = None, None
        if self._lift is not None:
            attitude = _from_matrix(R if step.attitude is None else step.attitude)
            thrust = min(max(float(step.wrench[2]) / self._lift.most, 0.0), 1.0)
        twist = np.zeros(6) if step.twist is None else step.twist.copy()
        return Command(
            now_ns,
            step.actuators,
            step.wrench,
            State(effect_ns, *parts),
            saturated=step.saturated,
            twist=twist if self._twists else None,
            attitude=attitude,
            thrust=thrust,
        )

    def idle(self, body: Body | None, now_ns: int) -> Command:
        """Nothing turns, and the robot should be where it is."""
        if body is None:
            return self._blind(np.zeros(self._count), 0.0, now_ns)
        return self.of(Step(np.zeros(self._count), np.zeros(6), *standing(body)), now_ns, now_ns)

    def safe(self, actuators: Array, now_ns: int) -> Command:
        """`actuators`. A base is told to stop, and an autopilot to sink level."""
        lift = self._lift
        thrust = 0.0 if lift is None else min(0.9 * lift.weight / lift.most, 1.0)
        return self._blind(actuators * (not self._twists), thrust, now_ns)

    def _blind(self, actuators: Array, thrust: float, now_ns: int) -> Command:
        command = Command(
            now_ns, actuators, np.zeros(6), twist=np.zeros(6) if self._twists else None
        )
        if self._lift is None:
            return command
        return dataclasses.replace(command, attitude=_from_matrix(level(self._R)), thrust=thrust)
