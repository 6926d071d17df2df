"""`inertial-nav convert-config`: a robot_localization configuration as one of ours."""

from __future__ import annotations

import argparse

from inertial_nav.cli.saving import commented, save
from inertial_nav.migration.conversion import convert_file
from inertial_nav.settings.loader import dump


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="ROBOT_LOCALIZATION_YAML", help="the parameter file of its nodes"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="where to save, instead of printing")


def run(arguments: argparse.Namespace) -> int:
    conversion = convert_file(arguments.source)
    account = conversion.account()
    title = "Converted from robot_localization by `inertial-nav convert-config`."
    text = commented([title, *account]) + dump(conversion.settings)
    if arguments.output is None:
        print(text, end="")
    else:
        save(arguments.output, text, [arguments.source])
        print(*account, f"Saved {arguments.output}.", sep="\n")
    return 0
