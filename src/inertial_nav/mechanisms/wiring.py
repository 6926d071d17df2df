"""Which sensors each mechanism has, and which numbers of their messages carry the readings."""

from __future__ import annotations

from typing import NamedTuple

from inertial_nav.samples import COLUMNS
from inertial_nav.settings.mechanism import BallAndBeam, CartPole
from inertial_nav.settings.root import Settings


class Wire(NamedTuple):
    topic: str
    kind: str
    columns: list[int]  #: of `Messages.values`


def _wire(topic: str, kind: str, **axes: str) -> Wire:
    columns = [COLUMNS[kind][name].start + "xyz".index(a) for name in axes for a in axes[name]]
    return Wire(topic, kind, columns)


def wiring(settings: Settings) -> dict[str, Wire]:
    """The sensors by name. All are sampled together, at `simulator.imu.rate`."""
    topic = settings.simulator.imu.topic or "imu"
    imu = _wire(topic, "Imu", angular_velocity="y", linear_acceleration="xz")
    match settings.mechanism:
        case CartPole(encoder=encoder):
            wires = {"imu": imu, "drive": _wire("drive/force", "WrenchStamped", force="x")}
            if encoder:
                wires["encoder"] = _wire("wheel/odometry", "Odometry", position="x")
            return wires
        case BallAndBeam():
            return {"imu": imu, "range": _wire("ball/range", "PoseStamped", position="x")}
    return {"camera": _wire("bob/position", "PoseStamped", position="xz")}
