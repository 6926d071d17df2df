"""The nodes' executables: signals, errors and exit status. Imports no ROS until a node is run."""

from __future__ import annotations

import importlib
import importlib.util
import os
import signal
import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

from inertial_nav.errors import InputError

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_MODULES = {
    "controller_node": "controller.node",
    "estimator_node": "estimator.node",
    "imu_node": "imu",
    "player_node": "player",
    "simulator_node": "simulator.node",
}


def require_ros() -> None:
    """Raise `InputError` unless ROS 2 can be imported."""
    if importlib.util.find_spec("rclpy") is None:
        raise InputError(
            "ROS 2 is not here. Source its setup.bash, or run `make setup` in the checkout and use "
            "the commands in .venv/bin."
        )
    if os.path.isdir(os.path.join(sys.prefix, "share", "ament_index")):  # ROS 2 from wheels
        os.environ.setdefault("AMENT_PREFIX_PATH", sys.prefix)


class Stop:
    """Hears SIGINT and SIGTERM. It raises nothing, since callbacks and hooks swallow exceptions."""

    def __init__(self, at_once: bool = False) -> None:
        self.wanted = False
        #: Whether to end the process there and then, as is right for a node that is compiling.
        self.at_once = at_once
        self._usual = {number: signal.signal(number, self._hear) for number in _SIGNALS}

    def restore(self) -> None:
        for number, handler in self._usual.items():
            signal.signal(number, handler)

    def _hear(self, *_: Any) -> None:
        self.wanted = True
        if self.at_once:
            os._exit(0)


def run(name: str, argv: Sequence[str] | None = None) -> int:
    """Run the node called `name` until it is done or told to stop."""
    stop = Stop(at_once=True)
    os.environ.setdefault(
        "OPENBLAS_NUM_THREADS", "1"
    )  # more threads only spin, on matrices so small
    try:
        require_ros()
        from inertial_nav.ros.common.node import started

        module = importlib.import_module(f"inertial_nav.ros.{_MODULES[name]}")
        with started(
            getattr(module, name.title().replace("_", "")), name, argv or sys.argv
        ) as node:
            stop.at_once = False
            while not (stop.wanted or node.done):
                node.step()
                node.serve()
    except InputError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2
    finally:
        for number in _SIGNALS:  # `ros2 launch` repeats the terminal's
            signal.signal(number, signal.SIG_IGN)
    return 0


controller_node = partial(run, "controller_node")
estimator_node = partial(run, "estimator_node")
imu_node = partial(run, "imu_node")
player_node = partial(run, "player_node")
simulator_node = partial(run, "simulator_node")
