"""The curves that a vehicle's run adds to the report."""

from __future__ import annotations

import numpy as np

from inertial_nav.samples import SECOND, Array
from inertial_nav.simulation.history import History
from inertial_nav.simulation.log import Log, Plot

_TIME = "time (s)"


def tracking_plots(truth: History, reference: History, settle: float) -> list[Plot]:
    """The path from above and from the side, speed, and the errors once it has settled."""
    both = {"true": truth, "wanted": reference}
    plots = []
    for title, axis, label in (
        ("Path from above", 1, "north (m)"),
        ("From the south", 2, "up (m)"),
    ):
        if np.ptp(reference.position[:, axis]) > 0.05:
            curves = {key: (of.position[:, 0], of.position[:, axis]) for key, of in both.items()}
            plots.append(Plot(title, "east (m)", label, curves, equal_axes=True))
    speeds = {key: (of.seconds, np.linalg.norm(of.velocity, axis=1)) for key, of in both.items()}
    plots.append(Plot("Speed", _TIME, "m/s", speeds))

    rows = truth.seconds >= (settle if settle < truth.seconds[-1] else 0.0)
    offset = truth.position - reference.position
    turn = np.degrees((reference.rotation.inv() * truth.rotation).as_rotvec())
    for title, unit, names, error in (
        ("True position less the wanted", "m", ("east", "north", "up"), offset),
        ("True attitude less the wanted", "°", ("roll", "pitch", "yaw"), turn),
    ):
        plots.append(Plot(title, _TIME, unit, _curves(names, truth.seconds[rows], error[rows])))
    return plots


def actuator_plots(log: Log) -> list[Plot]:
    """The commands, and the speeds of any wheels."""
    plots = []
    if log.commands:
        seconds = np.array([command.stamp_ns - log.start_ns for command in log.commands]) / SECOND
        values = np.array([command.actuators for command in log.commands])
        names = tuple(str(number + 1) for number in range(values.shape[1]))
        plots.append(Plot("Actuators", _TIME, "command", _curves(names, seconds, values)))
    if log.joints:
        seconds = np.array([joints.stamp_ns - log.start_ns for joints in log.joints]) / SECOND
        speeds = np.array([joints.velocity for joints in log.joints])
        plots.append(Plot("Wheels", _TIME, "rad/s", _curves(log.joints[0].names, seconds, speeds)))
    return plots


def _curves(names: tuple[str, ...], x: Array, columns: Array) -> dict[str, tuple[Array, Array]]:
    return {name: (x, column) for name, column in zip(names, columns.T, strict=True)}
