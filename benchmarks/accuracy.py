"""The estimator's errors on a folder of real recordings, each run with its preset alone.

    python benchmarks/accuracy.py CASES [NAME...] [--score FILE] [-o OUT] [--ablations]

benchmarks/README.md describes a case and the scorer. Exits 1 if any run fails or cannot be scored.
"""

import argparse
import fnmatch
import json
import runpy
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from _markdown import head, row

from inertial_nav.errors import InputError
from inertial_nav.navigation import Estimator, Track
from inertial_nav.recordings import open_recording
from inertial_nav.results import Output, summarize
from inertial_nav.results.timeline import Timeline
from inertial_nav.settings.loader import flatten, load, updated
from inertial_nav.settings.streams import choose

#: What turns each thing off. A key may hold `*`, and changes only the settings that a case has.
ABLATIONS = {
    "Gyro scale and axes": {"imu.gyroscope_scale_sigma": 0.0},
    "Accelerometer scale": {"imu.accelerometer_scale_sigma": 0.0},
    "Mount misalignment": {"imu.mount_sigma": 0.0},
    "Sensor delays": {"sensors.*.delay_sigma": 0.0},
    "Wheel scale": {"sensors.odometry.scale_sigma": 0.0},
    "The IMU's filter lag": {"imu.filter_lag": 0.0},
    "The IMU's own orientation": {"imu.use_orientation": False},
    "Standstill": {"motion.standstill": "off"},
    "No side slip": {"motion.no_side_slip": False},
}
MEASURES = {"outage": "horizontal RMS in outages", "position": "3D RMS", "closure": "end to start"}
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
        return self._poses(case, data.stamp_ns, poses, {})

    def variant(self, case, batches, settings):
        """The causal figures with other settings, in this process."""
        estimator = Estimator(settings)
        track = Timeline().admit(Track.join([estimator.process(batch) for batch in batches]))
        return self._poses(case, track.stamp_ns, track.values[:, :7], summarize(estimator))

    def _poses(self, case, stamp_ns, poses, summary):
        with tempfile.TemporaryDirectory() as folder:
            with Output(folder) as output:
                output.write_tum(CAUSAL, stamp_ns, poses)
                output.summary.update(summary)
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


def position_table(bench, cases):
    header = ("Case", "Preset", "Error", "Causal", "Smoothed", "Error over sigma")
    head(*header, title="Position, in metres.")
    for case in cases:
        causal, smoothed = bench.replay(case)
        ratio = f"{causal['error_over_sigma']:.2f}" if "error_over_sigma" in causal else "–"
        measure = MEASURES.get(case.metric, case.metric)
        row(f"`{case.name}`", f"`{case.preset}`", measure, cell([causal]), cell([smoothed]), ratio)


def ablation_table(bench, columns):
    """`columns` holds the cases whose mean each column gives."""
    runs, matched = {}, set()
    for case in (case for cases in columns.values() for case in cases):
        recording, settings = case.open()
        batches, values = list(recording.batches()), flatten(settings)
        runs[case, None] = bench.variant(case, batches, settings)
        for name, overrides in ABLATIONS.items():
            found = {k: v for keys, v in overrides.items() for k in fnmatch.filter(values, keys)}
            matched.update([name] if found else [])
            changed = any(values[key] != value for key, value in found.items())
            other = changed and bench.variant(case, batches, updated(settings, found))
            runs[case, name] = other or runs[case, None]

    def change(cases, name):
        usual, other = ([runs[case, key] for case in cases] for key in (None, name))
        return "–" if name and other == usual else cell(other)

    title = "Causal error with one thing turned off. A dash means no effect on that case."
    head("Turned off", *columns, title=title)
    for name in [None, *ABLATIONS]:
        row(name or "Nothing", *(change(cases, name) for cases in columns.values()))
    for name in ABLATIONS.keys() - matched:
        print(f"No case has {' or '.join(ABLATIONS[name])}.", file=sys.stderr)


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
    turning = [case for case in cases if case.metric == "orientation"]
    moving = [case for case in cases if case not in turning]
    if arguments.ablations:
        columns = {f"Orientation, mean of {len(turning)} (°)": turning} if turning else {}
        ablation_table(bench, columns | {f"`{case.name}` (m)": [case] for case in moving})
    else:
        for table, its_cases in ((orientation_table, turning), (position_table, moving)):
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
    add("--ablations", action="store_true", help="instead, turn off each learnt thing in turn")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            return run(arguments, arguments.out or Path(scratch))
        except InputError as error:
            parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    sys.exit(main())
