"""Every vehicle's scenario on many seeds, against its goal.

    python benchmarks/scenarios.py [SCENARIO...] [--seeds N]

The quadrotor and hexarotor also fly with a true mass and inertia 20% off what the controller is
told, against twice their bounds, and with commands that come 10 to 30 ms late. Exits 1 on a miss.
"""

import argparse
import itertools
import sys

import numpy as np
from _markdown import head, row

from inertial_nav.settings.loader import load, shipped
from inertial_nav.simulation import lockstep, parts
from inertial_nav.simulation.results import goal_of


def variants(name):
    """Each variant's label, and the overrides that its seeds take in turn."""
    yield "", [{}]
    if name in ("quadrotor", "hexarotor"):
        goal = load([name]).goal
        bounds = {key: getattr(goal, key) for key in ("position", "attitude_deg")}
        doubled = {f"goal.{key}": 2 * bound for key, bound in bounds.items() if bound}
        corners = [
            {"simulator.mass_scale": mass, "simulator.inertia_scale": inertia, **doubled}
            for mass, inertia in itertools.product((0.8, 1.2), repeat=2)
        ]
        yield ", 20% off", corners
        yield ", late commands", [{"simulator.command_latency": [0.01, 0.03]}]


def run(name, overrides):
    """The figures of one run that its goal bounds."""
    settings = load([name], overrides)
    outcome = parts.evaluate(settings, lockstep.run(settings, parts.make_estimator(settings)))
    return [check for check in outcome.checks if goal_of(check)]


def main():
    vehicles = [name for name in shipped("scenarios") if not parts.is_mechanism(load([name]))]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="*", default=vehicles, metavar="SCENARIO")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    head("Scenario", "Figure", "Goal", "Median", "Worst", "Seeds that meet it")
    all_met = True
    for name in arguments.scenarios:
        for label, cases in variants(name):
            runs = [
                run(name, {**cases[seed % len(cases)], "simulator.seed": seed})
                for seed in range(arguments.seeds)
            ]
            title = f"`{name}`{label}"
            for checks in zip(*runs, strict=True):
                values, first = [check.value for check in checks], checks[0]
                worst = np.min(values) if first.most is None else np.max(values)
                met = sum(check.passed for check in checks)
                all_met &= met == len(checks)
                figures = f"{np.median(values):.3g}", f"{worst:.3g}", f"{met} of {len(checks)}"
                row(title, first.name, goal_of(first), *figures)
                title = ""
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
