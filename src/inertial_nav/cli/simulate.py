"""`inertial-nav simulate`: a scenario in lockstep, without ROS."""

from __future__ import annotations

import argparse
import dataclasses
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from inertial_nav.findings import Finding
from inertial_nav.navigation import Estimator
from inertial_nav.navigation.outputs.results import Track
from inertial_nav.replay.report import ReportMaterial
from inertial_nav.report import render
from inertial_nav.results import Output, summarize
from inertial_nav.results.metrics import Errors
from inertial_nav.settings.loader import load
from inertial_nav.settings.root import Settings
from inertial_nav.settings.streams import choose
from inertial_nav.simulation import lockstep, results
from inertial_nav.simulation.history import estimation_errors
from inertial_nav.simulation.log import Check, Log, Outcome
from inertial_nav.simulation.parts import evaluate, is_mechanism, make_estimator, make_simulator


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a scenario's name, or a YAML file")
    parser.add_argument("-o", "--out", type=Path, required=True, help="folder for the results")
    parser.add_argument(
        "-c", "--config", action="append", default=[], help="a YAML file that overrides it"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="seed of all noise")
    parser.add_argument("--duration", type=float, metavar="S", help="seconds to simulate")
    parser.add_argument("--no-report", action="store_true", help="leave out report.html")


def run(arguments: argparse.Namespace) -> int:
    configs = [arguments.scenario, *arguments.config]
    settings = load_scenario(configs[0], arguments.seed, arguments.duration, configs[1:])
    findings: list[Finding] = []
    if not is_mechanism(settings):
        settings, findings = choose(settings, make_simulator(settings).topics)
    estimator = make_estimator(settings)
    navigator = estimator if isinstance(estimator, Estimator) else None
    material = None if navigator is None or arguments.no_report else ReportMaterial(navigator)

    def watch(ticks: range) -> Iterator[int]:
        from tqdm import tqdm

        for count, tick in enumerate(tqdm(ticks, unit=" steps", leave=False, disable=None)):
            if material is not None and count % 200 == 0:
                material.add([], Track.join([]), 0)  # the estimator keeps few innovations
            yield tick

    # The folder is opened first, so that a bad one is refused before the run and not after it.
    with Output(arguments.out, inputs=[each for each in configs if Path(each).exists()]) as output:
        log = lockstep.run(settings, estimator, watch)
        outcome, errors = _record(output, settings, log)
        shown = results.described(Path(arguments.scenario).stem, settings, log, outcome, errors)
        if navigator is not None:
            findings += navigator.findings()
            output.summary.update(summarize(navigator, findings))
            shown = dataclasses.replace(
                shown,
                health=navigator.health(),
                findings=findings,
                learnt=navigator.learnt(),
            )
        if material is not None:
            material.add(log.messages, Track.join(log.tracks), 0)
            output.write_text("report.html", material.html(shown, 0))
        elif not arguments.no_report:
            output.write_text("report.html", render(shown))
    for warning in output.summary.get("warnings", []):
        print(f"warning: {warning}", file=sys.stderr)
    return _announce(outcome, errors, arguments.out)


def load_scenario(
    scenario: str | Path,
    seed: int | None = None,
    duration: float | None = None,
    configs: Sequence[str | Path] = (),
) -> Settings:
    """The settings of a scenario's name or file, with `configs` over them."""
    given = {"simulator.seed": seed, "simulator.duration": duration}
    return load([scenario, *configs], {key: v for key, v in given.items() if v is not None})


def conclude(
    settings: Settings, log: Log, out: Path | None, report: bool = True, title: str = "Live run"
) -> int:
    """Print the figures of a run on live nodes, write `out`, and give the exit status."""
    log = results.from_zero(log)
    if out is None:
        return _announce(evaluate(settings, log), _errors(settings, log), None)
    with Output(out) as output:
        outcome, errors = _record(output, settings, log)
        if report:
            shown = results.described(title, settings, log, outcome, errors)
            output.write_text("report.html", render(shown))
    return _announce(outcome, errors, out)


def _errors(settings: Settings, log: Log) -> Errors | None:
    return None if is_mechanism(settings) else estimation_errors(settings, log)


def _record(output: Output, settings: Settings, log: Log) -> tuple[Outcome, Errors | None]:
    outcome, errors = evaluate(settings, log), _errors(settings, log)
    results.write_files(output, settings, log, outcome)
    if errors is not None:
        output.summary["errors"] = errors.summary()
    return outcome, errors


def _announce(outcome: Outcome, errors: Errors | None, out: Path | None) -> int:
    checks, figures = list(outcome.checks), {} if errors is None else errors.summary()
    for key, name, unit in (
        ("position_rms", "position", "m"),
        ("attitude_rms_deg", "attitude", "°"),
    ):
        if key in figures:
            checks.append(Check(f"Error of estimated {name}", figures[key], unit))
    width = max((len(check.name) for check in checks), default=0)
    for check in checks:
        goal = results.goal_of(check)
        verdict = f"{'met' if check.passed else 'MISSED'}: {goal}" if goal else ""
        print(f"{check.name:<{width}}  {results.value_of(check):<14}  {verdict}".rstrip())
    if outcome.judged:
        print("The goal is met." if outcome.passed else "The goal is missed.")
    else:
        print("Not judged: there is no goal, or the run ended before it had settled.")
    if out is not None:
        report = out / "report.html"
        print(f"Report: {report}" if report.exists() else f"Results: {out}")
    return 0 if outcome.passed else 1
