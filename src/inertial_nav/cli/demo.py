"""`inertial-nav demo`: a scenario on the real nodes, each in its own process, over DDS."""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
import tempfile
from pathlib import Path

from inertial_nav.cli.simulate import conclude, load_scenario
from inertial_nav.errors import InputError
from inertial_nav.results import Output
from inertial_nav.ros.common.names import DEMO_NODES, RECORDER, ROLL_CALL
from inertial_nav.ros.main import Stop, require_ros
from inertial_nav.ros.processes import keep_to_this_machine, running
from inertial_nav.settings.loader import dump, updated
from inertial_nav.settings.root import Settings
from inertial_nav.simulation.log import Log
from inertial_nav.simulation.parts import make_controller, make_estimator, make_simulator


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        nargs="?",
        default="quadrotor_landing",
        help="a scenario's name, or a YAML file (default: quadrotor_landing)",
    )
    parser.add_argument(
        "-o", "--out", type=Path, default=Path("out/demo"), help="folder for the results (out/demo)"
    )
    parser.add_argument("--duration", type=float, metavar="S", help="seconds to simulate")
    parser.add_argument(
        "--network",
        action="store_true",
        help="join the ROS graph of this shell, with any robot on it, rather than a private one",
    )


def run(arguments: argparse.Namespace) -> int:
    settings = load_scenario(arguments.scenario, duration=arguments.duration)
    settings = updated(settings, {"playback.lockstep": True, "qos.reliable": True})
    if settings.controller.output == "attitude":
        raise InputError(
            "simulator_node has no autopilot to take controller.output `attitude`. Fly it with "
            "`inertial-nav simulate`, or choose `actuators`."
        )
    require_ros()
    inputs = [arguments.scenario] if Path(arguments.scenario).exists() else []
    with contextlib.suppress(_Rehearsal), Output(arguments.out, inputs):
        raise _Rehearsal
    print(
        "Loading the kernels. The first run compiles them, which takes a minute.", file=sys.stderr
    )
    for make in (make_simulator, make_estimator, make_controller):
        make(settings).warm_up()
    if not arguments.network:
        words = " ".join(f"{name}={value}" for name, value in keep_to_this_machine().items())
        print(f"To watch from another shell: export {words}", file=sys.stderr)

    stop = Stop()
    try:
        log = _fly(settings, stop)
    finally:
        stop.restore()
    title = f"{Path(arguments.scenario).stem}, on live nodes"
    return conclude(settings, log, arguments.out, title=title)


class _Rehearsal(Exception):
    """Leaves an output folder as it was: a bad one is refused before the run, not after it."""


def _fly(settings: Settings, stop: Stop) -> Log:
    from tqdm import tqdm

    from inertial_nav.ros.common.node import started
    from inertial_nav.ros.recorder import Recorder

    with tempfile.TemporaryDirectory() as folder:
        file = os.path.join(folder, "settings.yaml")
        Path(file).write_text(dump(settings), encoding="utf-8")
        words = ["--ros-args", "--params-file", file, "-p", "use_sim_time:=true"]
        words += ["--log-level", "warn", "-r", f"{ROLL_CALL}:={ROLL_CALL}_{os.getpid()}"]
        total = settings.simulator.duration
        shape = "{l_bar}{bar}| {n:.1f} of {total:g} s"
        with (
            running(DEMO_NODES, words) as processes,
            # It leaves first, or the controller would wait for it to acknowledge the last command.
            started(Recorder, RECORDER, [RECORDER, *words]) as recorder,
            tqdm(total=total, bar_format=shape, leave=False, disable=None) as bar,
        ):
            while not recorder.done:
                recorder.step()
                if stop.wanted:
                    raise KeyboardInterrupt
                bar.update(min(recorder.seconds, total) - bar.n)
                for name, process in processes.items():
                    if process.poll() is not None:
                        raise InputError(
                            f"{name} ended early, with status {process.returncode}. "
                            "Its message is above."
                        )
            return recorder.finish()
