"""The files that a simulated run leaves."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from inertial_nav import report
from inertial_nav.navigation.outputs.results import Track
from inertial_nav.recordings import BagWriter
from inertial_nav.recordings.recording import gather
from inertial_nav.report.markup import number
from inertial_nav.results import Output
from inertial_nav.results.metrics import Errors
from inertial_nav.samples import Messages
from inertial_nav.settings.loader import dump
from inertial_nav.settings.root import Settings
from inertial_nav.simulation.log import Check, Log, Outcome


def from_zero(log: Log) -> Log:
    """`log` with its stamps counted from the start of the scenario."""
    if not log.start_ns:
        return log

    def moved(record: Any) -> Any:
        changes = {
            name: getattr(record, name) - log.start_ns
            for name in ("stamp_ns", "arrival_ns")
            if hasattr(record, name)
        }
        if "arrival_ns" in changes:
            changes["arrival_ns"] *= changes["arrival_ns"] > 0
        if getattr(record, "reference", None) is not None:
            changes["reference"] = moved(record.reference)
        return dataclasses.replace(record, **changes)

    lists = {name: value for name, value in vars(log).items() if isinstance(value, list)}
    return Log(0, **{name: [moved(record) for record in lists[name]] for name in lists})


def write_files(output: Output, settings: Settings, log: Log, outcome: Outcome) -> None:
    """The settings, the goal's figures, the tracks and the bag."""
    output.write_text("config.yaml", dump(settings))
    output.summary["goal"] = {
        "met": outcome.passed if outcome.judged else None,
        "figures": [dataclasses.asdict(check) | {"met": check.passed} for check in outcome.checks],
    }
    if log.tracks:
        output.add_track(Track.join(log.tracks))
    references = [command.reference for command in log.commands if command.reference is not None]
    for name, states in (("truth.tum", log.truth), ("reference.tum", references)):
        if states:
            poses = np.array([[*state.position, *state.quaternion] for state in states])
            output.write_tum(name, np.array([state.stamp_ns for state in states]), poses)
    for name, joints in (
        ("joints.csv", log.joints),
        ("estimated_joints.csv", log.estimated_joints),
    ):
        if joints:
            header = [*joints[0].names, *(f"{joint}_rate" for joint in joints[0].names)]
            values = np.array([[*each.position, *each.velocity] for each in joints])
            output.write_csv(name, header, np.array([each.stamp_ns for each in joints]), values)
    if any(isinstance(item, Messages) for item in log.messages):
        with BagWriter(output.path("bag")) as bag:
            bag.write(gather(log.messages))


def value_of(check: Check) -> str:
    """The figure, with its unit."""
    return _with_unit(check.value, check.unit)


def goal_of(check: Check) -> str:
    """The figure's bounds in words, or nothing."""
    bounds = (("at least", check.least), ("at most", check.most))
    return " and ".join(
        f"{word} {_with_unit(b, check.unit)}" for word, b in bounds if b is not None
    )


def _with_unit(value: float, unit: str) -> str:
    return f"{number(value)}{'' if unit in ('', '°') else ' '}{unit}"


def described(
    title: str, settings: Settings, log: Log, outcome: Outcome, errors: Errors | None
) -> report.Run:
    """The run as the report shows it."""
    headlines = [
        report.Headline(check.name, value_of(check), f"goal: {goal}", check.passed)
        if (goal := goal_of(check))
        else report.Headline(check.name, value_of(check))
        for check in outcome.checks
    ]
    plots = [
        report.Plot(
            plot.title,
            plot.x_label,
            plot.y_label,
            [
                report.Series(label, x, y, "dashed" if label == "wanted" else "line")
                for label, (x, y) in plot.curves.items()
            ],
            plot.equal_axes,
        )
        for plot in outcome.plots
    ]
    return report.Run(
        title,
        f"Simulated with seed {settings.simulator.seed}",
        track=Track.join(log.tracks) if log.tracks else None,
        errors=errors,
        headlines=headlines,
        sections=[report.Section("The closed loop", plots)] if plots else [],
        config=dump(settings),
    )
