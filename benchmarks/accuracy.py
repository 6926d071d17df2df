"""The estimator's errors on a folder of real recordings, each run with its preset alone.

    python benchmarks/accuracy.py CASES [NAME...] [--score FILE] [-o OUT] [--ablations]

benchmarks/README.md describes a case and the scorer. Exits 1 if any run fails or cannot be scored.
"""

import argparse
import csv
import functools
import json
import runpy
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import _ablating
import numpy as np
from _markdown import head, row
from scipy.stats import gmean

from inertial_nav.errors import InputError
from inertial_nav.navigation import Estimator
from inertial_nav.recordings import open_recording
from inertial_nav.results import Output, summarize
from inertial_nav.settings.loader import load
from inertial_nav.settings.streams import choose

CAUSAL, SMOOTHED = "trajectory.tum", "smoothed.tum"
FAILED = {"error": np.nan, "inclination": np.nan}


@dataclass(frozen=True)
class Case:
    folder: Path
    preset: str
    metric: str

    @classmethod
    def at(cls, folder):
        stated = json.loads((folder / "case.json").read_text(encoding="utf-8"))
        return cls(folder, stated["preset"], stated["metric"])

    @property
    def name(self):
        return self.folder.name

    def open(self):
        """The recording, and the settings that `replay` would arrive at."""
        recording = open_recording(self.folder / "bag")
        return recording, choose(load([self.preset]), recording.topics)[0]


class Bench:
    """Runs filters on cases, and scores them. A failure is told, and gives NaN."""

    def __init__(self, score, out):
        self._score, self._out = score, out
        self.failures = 0

    def replay(self, case):
        """The causal and the smoothed figures, from the command itself."""
        out = self._out / case.name
        command = [sys.executable, "-m", "inertial_nav", "replay", case.folder / "bag"]
        command += ["-c", case.preset, "-o", out, "--smooth", "--no-report"]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            return [self._fail(case, done.stderr.strip())] * 2
        return [self._scored(case, out, name) for name in (CAUSAL, SMOOTHED)]

    def peer(self, case, method, data):
        poses = np.column_stack([np.zeros_like(data.gyro), method(data)])
        with tempfile.TemporaryDirectory() as folder:
            with Output(folder) as output:
                output.write_tum(CAUSAL, data.stamp_ns, poses)
            return self._scored(case, Path(folder), CAUSAL)

    def variant(self, case, batches, settings):
        """The causal figures with other settings, in this process."""
        estimator = Estimator(settings)
        with tempfile.TemporaryDirectory() as folder:
            with Output(folder) as output:
                for batch in batches:
                    output.add_track(estimator.process(batch))
                output.summary.update(summarize(estimator))
            return self._scored(case, Path(folder), CAUSAL)

    def _scored(self, case, out, name):
        try:
            return self._score(case.folder, out, name)
        except (ValueError, TypeError, IndexError) as error:
            return self._fail(case, f"{name} cannot be scored: {error}")

    def _fail(self, case, cause):
        self.failures += 1
        print(f"{case.name}: {cause}", file=sys.stderr)
        return FAILED


def cell(runs):
    """The mean of some runs' figures: degrees where they have an inclination, and else metres."""
    error = np.mean([run["error"] for run in runs])
    if np.isnan(error):
        return "failed"
    if "inclination" in runs[0]:
        return f"{error:.2f} / {np.mean([run['inclination'] for run in runs]):.2f}"
    return f"{error:#.3g}".rstrip(".")


def orientation_table(bench, cases):
    try:
        import _peers
    except ImportError as error:
        raise InputError(f"{error}. Run `pip install vqf imufusion`.") from error

    title = f"Orientation: total / inclination RMS in degrees. Peers: {_peers.VERSIONS}."
    head("Case", "Causal", "VQF", "imufusion", "Smoothed", "Offline VQF", title=title)
    table = []
    for case in cases:
        causal, smoothed = bench.replay(case)
        recording, settings = case.open()
        data = _peers.readings(recording.read(), settings)
        methods = (_peers.online_vqf, _peers.fusion, _peers.offline_vqf)
        online, fusion, offline = (bench.peer(case, method, data) for method in methods)
        table.append([causal, online, fusion, smoothed, offline])
        row(f"`{case.name}`", *(cell([run]) for run in table[-1]))
    row(f"Mean of {len(cases)}", *map(cell, zip(*table, strict=True)))
    ratios = [causal["error"] / online["error"] for causal, online, *_ in table]
    print(f"\nError over VQF's, geometric mean: {gmean(ratios):.2f}")


def best_peers(folder):
    """The name and error of each case's best peer, as measured elsewhere."""
    if not (folder / "targets.csv").is_file():
        return {}
    with (folder / "targets.csv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file)
        return {each["case"]: (each["peer_name"], float(each["peer"])) for each in rows}


def position_table(bench, cases):
    header = ("Case", "Metric", "Causal", "Smoothed", "Error over sigma", "Best peer", "Its error")
    head(*header, title="Position, in metres.")
    peers, ratios = best_peers(cases[0].folder.parent), []
    for case in cases:
        causal, smoothed = bench.replay(case)
        honesty = f"{causal['error_over_sigma']:.1f}" if "error_over_sigma" in causal else "–"
        peer, error = peers.get(case.name, ("–", "–"))
        ours = cell([causal])
        if case.name in peers:
            ratios.append(causal["error"] / error)
            ours += ", **a loss**" * bool(ratios[-1] > 1.0)
        row(f"`{case.name}`", case.metric, ours, cell([smoothed]), honesty, peer, error)
    if ratios:
        print(f"\nError over the best peer's, geometric mean: {gmean(ratios):.2f}")


def find_cases(folder, patterns):
    folders = [path.parent for path in sorted(folder.glob("*/case.json"))]
    if not folders:
        raise InputError(f"No folder in {folder} has a case.json. See benchmarks/README.md.")
    for pattern in patterns:
        if not any(each.match(pattern) for each in folders):
            raise InputError(f"No case is named {pattern}: {' '.join(f.name for f in folders)}.")
    return [Case.at(each) for each in folders if any(map(each.match, patterns or ["*"]))]


def find_scorer(folder, given):
    for path in [given] if given else [folder / "score.py", folder.resolve().parent / "score.py"]:
        if path.is_file():
            return runpy.run_path(str(path))["score"]
    raise InputError(f"There is no {path}. Name the scorer with --score.")


def bench_for(arguments, out=None):
    return Bench(find_scorer(arguments.folder, arguments.score), out)


def run(arguments, out):
    cases = find_cases(arguments.folder, arguments.names)
    bench = bench_for(arguments, out)
    if arguments.ablations:
        return _ablating.tables(functools.partial(bench_for, arguments), cases)
    turning = [case for case in cases if case.metric == "orientation"]
    moving = [case for case in cases if case not in turning]
    for table, its_cases in ((position_table, moving), (orientation_table, turning)):
        if its_cases:
            table(bench, its_cases)
    return int(bench.failures > 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("folder", type=Path, metavar="CASES")
    add("names", nargs="*", metavar="NAME", help="only these cases; a name may hold *")
    add("--score", type=Path, metavar="FILE", help="left out: the score.py in or beside CASES")
    add("-o", "--out", type=Path, help="keep each case's replay in this folder")
    add("--ablations", action="store_true", help="instead, turn off each rule in turn")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            return run(arguments, arguments.out or Path(scratch))
        except InputError as error:
            parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    sys.exit(main())
