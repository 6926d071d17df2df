"""The `inertial-nav` command: one module for each subcommand, imported only when it is called."""

from __future__ import annotations

import argparse
import importlib
import sys
from collections.abc import Sequence

from inertial_nav import __version__
from inertial_nav.errors import InputError

COMMANDS = {
    "replay": "estimate the trajectory of a recording",
    "simulate": "run a scenario in lockstep, without ROS",
    "demo": "run a scenario on the real nodes",
    "check": "find what is wrong with a recording",
    "calibrate": "calibrate a magnetometer or accelerometer, or measure an IMU's noise",
    "convert-config": "convert a robot_localization configuration",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. Status 1 is a fault found or a goal missed; 2 is unusable input."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="inertial-nav", description="Inertial estimation and control for ROS 2."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, purpose in COMMANDS.items():
            command = commands.add_parser(name, help=purpose, description=purpose)
            if words[:1] == [name]:
                module = importlib.import_module(f"inertial_nav.cli.{name.replace('-', '_')}")
                module.add_arguments(command)
        arguments = parser.parse_args(words)
        return int(module.run(arguments))
    except InputError as error:
        print(f"inertial-nav: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("inertial-nav: interrupted", file=sys.stderr)
        return 130
