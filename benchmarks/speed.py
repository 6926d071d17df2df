"""The time and memory of the estimator and of `replay`, beside peers in the same run.

    python benchmarks/speed.py [PART...] [--bags BAG...] [--preset NAME]
        [--repeats 3] [--minutes 6 60]

`estimator`, `plain` and `replay` run on the bags. The other parts, and those with no bags, run on a
generated rover with an IMU, wheels at 25 Hz and poses at 10 Hz. It needs Linux's /proc, and a
quiet machine.
"""

import argparse
import functools
import os
import platform
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import _rover
import numpy as np
from _markdown import head, row

from inertial_nav.compiled import is_compiled
from inertial_nav.errors import InputError
from inertial_nav.navigation import Estimator
from inertial_nav.recordings import BagWriter, open_recording
from inertial_nav.recordings.recording import split_batch
from inertial_nav.samples import SECOND, Messages
from inertial_nav.settings.loader import load
from inertial_nav.settings.streams import choose

# The peak is read from within, since the kernel's figure for a child starts at its parent's.
OUR_COMMAND = """
from inertial_nav.cli.main import main
status = main()
print(open("/proc/self/status").read())
raise SystemExit(status)
"""
ROSBAGS_READING = """
import pathlib, sys
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
with AnyReader([pathlib.Path(sys.argv[1])], default_typestore=get_typestore(Stores.LATEST)) as bag:
    for connection, _, payload in bag.messages():
        bag.deserialize(payload, connection.msgtype)
print(open("/proc/self/status").read())
"""


class Cost(NamedTuple):
    wall: float  #: s
    cpu: float  #: s
    memory: float  #: MB resident, at the peak


class Bench:
    """The options, and a scratch folder with the recordings and Python's bytecode."""

    def __init__(self, arguments, scratch):
        self.options, self.scratch = arguments, scratch
        # An installed package starts from cached bytecode, so ours and the peer both get to.
        self._environment = os.environ | {"PYTHONPYCACHEPREFIX": str(scratch / "bytecode")}
        self._environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def python(self, *words, **variables):
        before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        environment = self._environment | variables
        done = subprocess.run([sys.executable, *words], env=environment, capture_output=True)
        wall, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
        if done.returncode:
            raise InputError(done.stderr.decode(errors="replace").strip() or "A run was killed.")
        cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        return Cost(wall, cpu, int(re.search(rb"VmHWM:\s*(\d+)", done.stdout)[1]) * 1024 / 1e6)

    def replay(self, bag, preset, *flags, **variables):
        words = ["replay", bag, "-c", preset, "-o", self.scratch / "out", *flags]
        return self.python("-c", OUR_COMMAND, *words, **variables)

    def rover(self, seconds, rate=400):
        """A generated recording, and its preset."""
        folder = self.scratch / f"rover_{seconds}_{rate}"
        if not folder.exists():
            with BagWriter(folder) as bag:
                for start in range(0, seconds, 60):
                    bag.write(_rover.messages(rate, start, min(start + 60, seconds)))
        return folder, "wheeled"

    def recordings(self):
        return [(bag, self.options.preset) for bag in self.options.bags] or [self.rover(120)]

    def in_turn(self, *runs):
        """The results of each of `runs`, taken alternately. A first round warms the caches."""
        rounds = [[run() for run in runs] for _ in range(1 + self.options.repeats)]
        return np.swapaxes(rounds[1:], 0, 1)


def cpu_time(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def ratio(ours, theirs):
    """The median of the ratios within each round, and their range."""
    least, median, most = np.percentile(ours / theirs, [0, 50, 100])
    return f"{median:.1f}× ({least:.1f} to {most:.1f})"


def bare_filter(samples):
    """filterpy's linear filter, with constant matrices and no sensor model at all."""
    from filterpy.kalman import KalmanFilter

    kalman = KalmanFilter(dim_x=15, dim_z=3)
    kalman.F = np.eye(15) + 0.005 * np.eye(15, k=3)
    kalman.Q, kalman.H = 1e-6 * np.eye(15), np.eye(3, 15)
    reading = np.zeros(3)
    for step in range(samples):
        kalman.predict()
        if step % 10 == 0:
            kalman.update(reading)


def by_seconds(recording):
    """The recording, as a batch for each whole second of arrivals."""
    rest, edge = [], None
    for batch in recording.batches():
        rest = [*rest, *batch]
        arrivals = [item.arrival_ns for item in rest if isinstance(item, Messages) and len(item)]
        edge = edge or min(each[0] for each in arrivals) + SECOND
        for _ in range((max(each[-1] for each in arrivals) - edge) // SECOND + 1):
            due, rest = split_batch(rest, edge)
            yield due
            edge += SECOND


def seconds_beside_peer(settings, batches):
    """The CPU time of each batch, and the peer's for a second at 100 Hz, taken in turns."""
    subject, ours, theirs = Estimator(settings), [], []
    for index, batch in enumerate(batches):
        if index % 10 == 0:
            theirs.append(cpu_time(lambda: bare_filter(1000)) / 10)
        ours.append(cpu_time(functools.partial(subject.process, batch)))
    return np.mean(ours), np.percentile(ours, 98), np.mean(theirs)


def estimator(bench):
    title = (
        f"The estimator alone, {'with' if is_compiled() else 'without'} numba, fed a second at a "
        "time: its CPU time over that of filterpy's bare 15-state filter at 100 Hz."
    )
    head("Recording", "Ours, ms a second", "filterpy's", "Mean", "98th percentile", title=title)
    for bag, preset in bench.recordings():
        recording = open_recording(bag)
        settings, batches = choose(load([preset]), recording.topics)[0], list(by_seconds(recording))
        Estimator(settings).warm_up()
        seconds_beside_peer(settings, batches[:10])
        rounds = [seconds_beside_peer(settings, batches) for _ in range(bench.options.repeats)]
        mean, worst, peer = np.transpose(rounds)
        times = (f"{1e3 * np.median(each):.2f}" for each in (mean, peer))
        row(name_of(bag), *times, ratio(mean, peer), ratio(worst, peer))


def plain(bench):
    options = bench.options
    command = [sys.executable, __file__, "estimator", "--repeats", str(options.repeats)]
    command += ["--preset", options.preset, *["--bags"] * bool(options.bags), *options.bags]
    subprocess.run(command, env=os.environ | {"INERTIAL_NAV_PLAIN": "1"}, check=True)


def name_of(bag):
    return f"`{bag.resolve().parent.name if bag.name == 'bag' else bag.name}`"


def replay(bench):
    title = "The whole process, in seconds of CPU time."
    head("Recording", "`replay --no-report`", "`rosbags`, only reading", "Ratio", title=title)
    for bag, preset in bench.recordings():
        ours, theirs = bench.in_turn(
            functools.partial(bench.replay, bag, preset, "--no-report"),
            functools.partial(bench.python, "-c", ROSBAGS_READING, bag),
        )[:, :, Cost._fields.index("cpu")]
        row(name_of(bag), f"{np.median(ours):.2f}", f"{np.median(theirs):.2f}", ratio(ours, theirs))


def startup(bench):
    run = functools.partial(bench.replay, *bench.rover(2, 100), "--no-report")
    warm, plain = bench.in_turn(run, lambda: run(INERTIAL_NAV_PLAIN="1"))
    cold = run(NUMBA_CACHE_DIR=str(bench.scratch / "kernels"))
    title = "Start-up: the whole `replay --no-report` of 2 s of data."
    head("The first time, compiling", "From the cache", "Without numba", title=title)
    row(*(f"{wall:.1f} s" for wall in (cold.wall, np.median(warm[:, 0]), np.median(plain[:, 0]))))


def scaling(bench):
    bench.replay(*bench.rover(2, 100), "--smooth")
    title = "`replay`, with its report, of a recording with the IMU at 400 Hz. One run each."
    head("Minutes", "Smoother", "Elapsed", "For each minute", "Peak memory", title=title)
    for label, flags in (("no", []), ("yes", ["--smooth"])):
        for minutes in bench.options.minutes:
            cost = bench.replay(*bench.rover(round(60 * minutes)), *flags)
            times = (f"{cost.wall:.1f} s", f"{cost.wall / minutes:.2f} s")
            row(f"{minutes:g}", label, *times, f"{cost.memory:.0f} MB")


PARTS = {part.__name__: part for part in (estimator, plain, replay, startup, scaling)}


def machine():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    cores = f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}"
    numba = f"numba {sys.modules['numba'].__version__}" if is_compiled() else "no numba"
    return f"{cores}; Python {platform.python_version()}, NumPy {np.__version__}, {numba}."


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}. Left out: all")
    add("--bags", type=Path, nargs="+", default=[], help="rosbag2 folders")
    add("--preset", default="wheeled", help="the preset for those bags")
    add("--repeats", type=int, default=3, help="rounds in which ours and the peer take turns")
    add("--minutes", type=float, nargs="+", default=[6, 60], help="the lengths for `scaling`")
    arguments = parser.parse_args()
    if set(arguments.parts) - set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    if arguments.repeats < 1 or min(arguments.minutes) < 0.1:
        parser.error("give at least one repeat, and at least 0.1 minutes")
    print(f"\n{machine()}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            for name in arguments.parts or PARTS:
                PARTS[name](Bench(arguments, Path(scratch)))
        except InputError as error:
            parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
