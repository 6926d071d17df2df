"""The record of a run, from the lockstep loop or from the topics of live nodes, and its verdict."""

from __future__ import annotations

from dataclasses import dataclass, field

from inertial_nav.control.command import Command
from inertial_nav.dynamics.records import Joints, State
from inertial_nav.navigation.outputs.results import Track
from inertial_nav.samples import Array, Messages, StaticTransform


@dataclass
class Log:
    """All that happened, each list in order of time. The scenario's clock is 0 at `start_ns`."""

    start_ns: int = 0
    truth: list[State] = field(default_factory=list)
    commands: list[Command] = field(default_factory=list)
    tracks: list[Track] = field(default_factory=list)  #: the estimate
    joints: list[Joints] = field(default_factory=list)
    estimated_joints: list[Joints] = field(default_factory=list)
    messages: list[Messages | StaticTransform] = field(default_factory=list)  #: from the sensors


@dataclass(frozen=True)
class Check:
    """One measured figure, and the goal's bound on it. A figure with no bound only informs."""

    name: str
    value: float
    unit: str
    most: float | None = None
    least: float | None = None

    @property
    def passed(self) -> bool:
        """Whether the figure is within its bounds. NaN is not."""
        return (self.most is None or self.value <= self.most) and (
            self.least is None or self.value >= self.least
        )


@dataclass(frozen=True)
class Plot:
    """Curves for the report: (x, y) under each label."""

    title: str
    x_label: str
    y_label: str
    curves: dict[str, tuple[Array, Array]]
    equal_axes: bool = False


@dataclass(frozen=True)
class Outcome:
    """How a run measured up to its scenario's goal."""

    checks: list[Check]
    plots: list[Plot] = field(default_factory=list)

    @property
    def judged(self) -> bool:
        """Whether any figure has a bound."""
        return any(check.most is not None or check.least is not None for check in self.checks)

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)
