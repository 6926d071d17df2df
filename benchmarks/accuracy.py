"""The estimator's errors on a folder of real recordings, each run with its preset alone.

    python benchmarks/accuracy.py CASES [NAME...] [--score FILE] [-o OUT] [--ablations]

benchmarks/README.md describes a case and the scorer. Exits 1 if any run fails or cannot be scored.
"""

import argparse
import csv
import fnmatch
import functools
import json
import runpy
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import _under_way
import numpy as np
from _ablations import ABLATIONS, UNDER_WAY, Ablation
from _markdown import head, row

from inertial_nav.errors import InputError
from inertial_nav.navigation import Estimator
from inertial_nav.recordings import open_recording
from inertial_nav.results import Output, summarize
from inertial_nav.settings.loader import flatten, load, updated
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
    print(f"\nError over VQF's, geometric mean: {geometric_mean(ratios):.2f}")


def best_peers(folder):
    """The name and error of each case's best peer, as measured elsewhere."""
    if not (folder / "targets.csv").is_file():
        return {}
    with (folder / "targets.csv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file)
        return {each["case"]: (each["peer_name"], float(each["peer"])) for each in rows}


def geometric_mean(ratios):
    return np.exp(np.mean(np.log(ratios)))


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
        print(f"\nError over the best peer's, geometric mean: {geometric_mean(ratios):.2f}")


def ablated(bench, case, batches, settings, names):
    """A case's figures as it is, under None, and with each rule that bears on it turned off."""
    values, runs = flatten(settings), {}
    for name in (None, *names):
        ablation = ABLATIONS.get(name, Ablation())
        wanted = ablation.settings.items()
        found = {key: value for keys, value in wanted for key in fnmatch.filter(values, keys)}
        if ablation.bears_on(case.preset) and (found or not wanted):
            with ablation.applied():
                runs[name] = bench.variant(case, batches, updated(settings, found))
    return runs


def ablated_starts(scorer, case):
    """Those figures for the whole case, and then for each later start, by their names."""
    bench, (recording, settings) = Bench(find_scorer(*scorer), None), case.open()
    batches, later = list(recording.batches()), {}
    with tempfile.TemporaryDirectory() as scratch:
        for share in _under_way.SHARES if case.metric == "outage" else ():
            start = replace(case, folder=Path(scratch, f"{case.name}@{share:.0%}"))
            if rest := _under_way.cut(case.folder, batches, share, start.folder):
                later[start.name] = ablated(bench, start, rest, settings, UNDER_WAY)
    return {case.name: ablated(bench, case, batches, settings, ABLATIONS)}, later


def ablation_tables(scorer, cases):
    """Returns the number of runs that failed with nothing turned off."""
    whole, later = {}, {}
    with ProcessPoolExecutor() as pool:
        for own, starts in pool.map(functools.partial(ablated_starts, scorer), cases):
            whole, later = whole | own, later | starts
    title = "One rule turned off. The mean is geometric, of the error over the usual one."
    ablation_table(whole, title)
    if later:
        ablation_table(later, "The same, started part of the way through.")
    return sum(np.isnan(each[None]["error"]) for each in (whole | later).values())


def ablation_table(runs, title):
    def change(case, name, key="error"):
        usual, other = (runs[case][each].get(key, np.nan) for each in (None, name))
        return f"`{case}` {usual:.3g} → {other:.3g}"

    head("Turned off", "Cases", "Mean", "Loses most", "Gains most", "Also", title=title)
    for name in ABLATIONS:
        ran = {case: (each[None], each[name]) for case, each in runs.items() if name in each}
        ratios = {
            case: np.nan_to_num(other["error"] / usual["error"], nan=np.inf)
            for case, (usual, other) in ran.items()
            if other != usual
        }
        also = [
            f"{label} of {change(case, name, key)}"
            for key, label, most in (
                ("error_over_sigma", "error over sigma", 2),
                ("height", "height", 1.5),
            )
            for case in [max(ran, key=lambda case: ran[case][1].get(key, 0), default=None)]
            if case and ran[case][1].get(key, 0) > max(most, 1.2 * ran[case][0].get(key, 0))
        ]
        if ratios:
            ends = [change(pick(ratios, key=ratios.get), name) for pick in (max, min)]
            mean = f"{geometric_mean(list(ratios.values())):.2f}"
            gains = ends[1] if min(ratios.values()) < 0.995 else "–"
            row(name, len(ratios), mean, ends[0], gains, "; ".join(also) or "–")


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


def run(arguments, out):
    cases = find_cases(arguments.folder, arguments.names)
    bench = Bench(find_scorer(arguments.folder, arguments.score), out)
    if arguments.ablations:
        return int(ablation_tables((arguments.folder, arguments.score), cases) > 0)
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
