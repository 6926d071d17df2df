"""What a controller puts out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from inertial_nav.dynamics.records import State
from inertial_nav.findings import Finding
from inertial_nav.samples import Array

Phase: TypeAlias = Literal["disarmed", "taking_off", "tracking", "landing", "landed"]
Status: TypeAlias = Literal["idle", "tracking", "arrived", "lagging", "failsafe", "safe"]


@dataclass(frozen=True)
class Command:
    """The output of one control step."""

    stamp_ns: int
    actuators: Array
    wrench: Array  #: force, then torque, that the actuators are to give, in the base frame
    reference: State | None = None  #: where the robot should be, at a stamp of its own
    status: Status = "tracking"
    saturated: bool = False  #: whether the actuators fall short of what was wanted
    fault: Finding | None = None  #: why it lags or fails safe, or did, or cannot be armed
    phase: Phase = "tracking"
    twist: Array | None = None  #: velocity, then rate, in the base frame: for a `twist` output
    attitude: Array | None = None  #: q_map_base, for the `attitude` output
    thrust: float | None = None  #: with that, as a share of full thrust
