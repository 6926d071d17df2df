"""The parts of a scenario, as the lockstep loop and the nodes drive them.

Vehicles and planar mechanisms differ behind these functions and nowhere else.
"""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import Any, Protocol

from numpy.typing import ArrayLike

from inertial_nav.control.command import Command
from inertial_nav.dynamics.records import Joints, Shape, State
from inertial_nav.navigation.outputs.results import Track
from inertial_nav.samples import Batch, Messages, StaticTransform
from inertial_nav.settings.root import Settings
from inertial_nav.simulation.log import Log, Outcome


class Simulating(Protocol):
    @property
    def topics(self) -> dict[str, str]: ...
    def warm_up(self) -> None: ...
    def start(self, start_ns: int) -> None: ...
    def command(self, actuators: ArrayLike) -> None: ...
    def advance(self, until_ns: int) -> list[Messages]: ...
    def truth(self) -> State: ...
    def joints(self) -> Joints | None: ...
    def static_transforms(self) -> list[StaticTransform]: ...
    def transforms(self) -> list[StaticTransform]: ...
    def shapes(self) -> list[Shape]: ...


class Estimating(Protocol):
    def warm_up(self) -> None: ...
    def process(self, batch: Batch) -> Track: ...
    def estimate(self) -> Any: ...


class Controlling(Protocol):
    def warm_up(self) -> None: ...
    def start(self, start_ns: int) -> None: ...
    def configure(self, settings: Settings) -> None: ...
    def arm(self) -> None: ...
    def disarm(self) -> None: ...
    def land(self) -> None: ...
    def learnt(self) -> dict[str, float]: ...
    def set_goal(self, position: ArrayLike, orientation: ArrayLike) -> None: ...
    def update(self, estimate: Any, now_ns: int) -> Command | None: ...
    def shapes(self) -> list[Shape]: ...


def is_mechanism(settings: Settings) -> bool:
    """Whether the scenario is a planar mechanism, rather than a vehicle."""
    return settings.mechanism.type != "none"


def setpoint_of(command: Command) -> ArrayLike:
    """What a simulator is given: the actuators, or else its autopilot's attitude and thrust."""
    if command.attitude is None or command.thrust is None:
        return command.actuators
    return [*command.attitude.tolist(), command.thrust]


def _mechanisms() -> ModuleType:
    return importlib.import_module("inertial_nav.mechanisms")


def make_simulator(settings: Settings) -> Simulating:
    from inertial_nav.simulation.simulator import Simulator

    make = _mechanisms().make_simulator if is_mechanism(settings) else Simulator
    return make(settings)


def make_estimator(settings: Settings) -> Estimating:
    from inertial_nav.navigation import Estimator

    make = _mechanisms().make_estimator if is_mechanism(settings) else Estimator
    return make(settings)


def make_controller(settings: Settings) -> Controlling:
    from inertial_nav.control.controller import Controller

    make = _mechanisms().make_controller if is_mechanism(settings) else Controller
    return make(settings)


def evaluate(settings: Settings, log: Log) -> Outcome:
    """Measure a run against its scenario's goal."""
    from inertial_nav.simulation.scoring import score

    return (_mechanisms().evaluate if is_mechanism(settings) else score)(settings, log)
