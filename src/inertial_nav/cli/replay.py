"""`inertial-nav replay`: the trajectory of one recording, or of many."""

from __future__ import annotations

import argparse
import atexit
import contextlib
import dataclasses
import gc
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.replay.job import Job
from inertial_nav.results.summary import read_summary
from inertial_nav.settings.loader import load
from inertial_nav.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recordings", nargs="+", type=Path, metavar="RECORDING", help="a bag, or CSV files")
    add("-o", "--out", required=True, type=Path, help="the folder for the result")
    add("-c", "--config", action="append", default=[], help="a preset or a file; later ones win")
    add("--smooth", action="store_true", help="also write the best estimate in hindsight")
    add("--reference", type=Path, metavar="FILE", help="a TUM or CSV trajectory to compare with")
    add(
        "--align",
        choices=("auto", "always", "never"),
        default="auto",
        help="whether to turn and shift the reference to fit; auto does unless it is in map",
    )
    add("--no-report", action="store_true", help="write no report.html")
    add("--bag", action="store_true", help="also write the output topics as a bag")
    add = parser.add_argument_group("many recordings").add_mutually_exclusive_group().add_argument
    add("--jobs", type=int, metavar="N", help="how many to replay at once")
    add("--scheduler", metavar="ADDRESS", help="replay them on this Dask cluster")


def run(arguments: argparse.Namespace) -> int:
    job = Job(
        arguments.recordings[0],
        arguments.out,
        load(arguments.config),
        smooth=arguments.smooth,
        reference=arguments.reference,
        align=arguments.align,
        report=not arguments.no_report,
        bag=arguments.bag,
        protected=_users_own(arguments.config, arguments.out),
    )
    if len(arguments.recordings) == 1 and arguments.jobs is None and not arguments.scheduler:
        return _run_one(job)
    if job.reference and len(arguments.recordings) > 1:
        raise InputError("A reference belongs to one recording. Replay that one by itself.")
    if arguments.jobs is not None and arguments.jobs < 1:
        raise InputError("--jobs must be 1 or more.")
    return _run_many(job, arguments.recordings, arguments.jobs or 1, arguments.scheduler)


def _users_own(configs: Sequence[str], out: Path) -> tuple[Path, ...]:
    """The config files, but for those that an earlier run left in `out`: they may be replaced."""
    earlier = [(out / str(name)).resolve() for name in (read_summary(out) or {}).get("files", ())]
    files = [Path(config).resolve() for config in configs if os.path.isfile(config)]
    return tuple(file for file in files if file not in earlier)


def _run_one(job: Job) -> int:
    from inertial_nav.replay.single import Replay

    atexit.register(gc.freeze)  # a last collection of numba's objects would add a tenth to the run
    replay = Replay(job)
    print(f"Reading {job.recording}")
    for role, topic in replay.streams():
        print(f"  {role:<14} {printable(topic)} ({replay.counts[topic]:,} messages)")
    sys.stdout.flush()
    with _progress(sum(replay.counts.values()), "messages") as advance:
        summary = replay.run(advance)

    unusable = None
    for finding in (Finding(**fields) for fields in summary["findings"]):
        if finding.code == "reference_unusable":
            unusable = finding
        elif finding.code != "stream_chosen" or finding.fix:
            print(f"{finding.level}: {printable(str(finding))}")
    for key, label in (("errors", "Error"), ("smoothed_errors", "Smoothed")):
        if key in summary:
            print(f"{label}: {_errors(summary[key])}")
    print(f"Wrote {summary['poses']:,} poses over {summary['duration']:.1f} s to {job.out}")
    if job.report:
        print(f"Report: {job.out / 'report.html'}")
    if unusable:
        raise InputError(str(unusable))
    return 0


def _run_many(template: Job, recordings: Sequence[Path], count: int, scheduler: str | None) -> int:
    from inertial_nav.replay import fleet, index
    from inertial_nav.results import Output

    paths = list({path.resolve(): Path(os.path.abspath(path)) for path in recordings}.values())
    reference = template.reference and template.reference.absolute()
    jobs = [
        dataclasses.replace(
            template, recording=path, out=template.out.absolute() / name, reference=reference
        )
        for path, name in zip(paths, fleet.folder_names(paths), strict=True)
    ]
    outcomes = []
    with Output(template.out, paths) as output, _progress(len(jobs), "recordings") as advance:
        for outcome in fleet.replay_all(jobs, count, scheduler):
            outcomes.append(outcome)
            state = index.rate(outcome).health + " (finished before)" * outcome.skipped
            advance(1, printable(f"{outcome.name}: {state}. {outcome.failure}".strip()))
        index.write_index(output, outcomes)

    failures = sum(outcome.summary is None for outcome in outcomes)
    print(f"{len(jobs) - failures} of {len(jobs)} replayed. Index: {template.out / 'index.html'}")
    if failures == len(jobs):
        raise InputError("No recording could be replayed.")
    return 1 if failures else 0


@contextlib.contextmanager
def _progress(total: int, unit: str) -> Iterator[Callable[..., None]]:
    """A function that advances a bar, and may print a line above it. A bar needs a terminal."""
    if not sys.stderr.isatty():
        yield lambda amount, line="": print(line, flush=True) if line else None
        return
    from tqdm import tqdm

    def advance(amount: int, line: str = "") -> None:
        if line:
            bar.write(line)
        bar.update(amount)

    with tqdm(total=total, unit=f" {unit}", unit_scale=total > 1000, leave=False) as bar:
        yield advance


def _errors(figures: dict[str, Any]) -> str:
    forms = {
        "position_rms": "position {:.3f} m RMS",
        "horizontal_rms": "horizontal {:.3f} m",
        "attitude_rms_deg": "attitude {:.2f}° RMS",
        "inclination_rms_deg": "inclination {:.2f}°",
        "error_over_sigma": "error over sigma {:.2f}",
    }
    parts = [form.format(figures[key]) for key, form in forms.items() if key in figures]
    return ", ".join(parts) + " (the reference was turned and shifted to fit)" * figures["aligned"]
