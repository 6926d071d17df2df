"""What a controller puts out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from inertial_nav.dynamics.records import State
from inertial_nav.findings import Finding
from inertial_nav.samples import Array


@dataclass(frozen=True)
class Command:
    """The output of one control step."""

    stamp_ns: int
    actuators: Array
    wrench: Array  #: force, then torque, that the actuators are to give, in the base frame
    reference: State | None = None  #: where the robot should be, at a stamp of its own
    status: Literal["tracking", "arrived", "safe"] = "tracking"
    saturated: bool = False  #: whether the actuators fall short of what was wanted
    fault: Finding | None = None  #: why the status is `safe`
