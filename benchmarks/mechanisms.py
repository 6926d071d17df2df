"""The planar mechanisms over many seeds, in lockstep. Prints the tables of docs/mechanisms.md.

python benchmarks/mechanisms.py [--seeds 20] [PART ...]
"""

from __future__ import annotations

import argparse
import sys
from typing import Any

import numpy as np
from _markdown import head, row

from inertial_nav.kalman import consistency_bounds, nees
from inertial_nav.mechanisms import evaluate, make_estimator, studies
from inertial_nav.mechanisms.history import Series, readings, refilter
from inertial_nav.results.metrics import rms
from inertial_nav.settings.loader import load
from inertial_nav.settings.mechanism import CartPole
from inertial_nav.settings.root import Settings
from inertial_nav.simulation import lockstep
from inertial_nav.simulation.log import Log, Outcome

FEW = 5  #: seeds for the variants that have no goal to meet


def run(scenario: str, seed: int, **mechanism: Any) -> tuple[Settings, Log]:
    settings = load([scenario], {"simulator.seed": seed, "mechanism": mechanism})
    return settings, lockstep.run(settings, make_estimator(settings))


def tabulate(title: str, runs: list[dict[str, float]]) -> None:
    head("Figure", "Median", "Least", "Greatest", title=title)
    for name in runs[0]:
        values = [figures[name] for figures in runs]
        row(name, *(f"{measure(values):.3g}" for measure in (np.median, min, max)))


def judge(title: str, outcomes: list[Outcome]) -> bool:
    met = sum(outcome.passed for outcome in outcomes)
    figures = [{f"{c.name} ({c.unit})": c.value for c in each.checks} for each in outcomes]
    tabulate(f"{title}: the goal is met on {met} of {len(outcomes)} seeds", figures)
    return met == len(outcomes)


def cart_pole(seeds: range) -> bool:
    outcomes, figures = [], []
    for seed in seeds:
        settings, log = run("cart_pole", seed)
        outcomes.append(evaluate(settings, log))
        imu, truth = readings(settings, log, "imu"), Series.of(log.joints, 0).values
        drift = studies.integrate_imu(imu, truth[0], CartPole().length)[-1] - truth[-1, :2]
        shoved = truth[imu.seconds >= CartPole().shove_start]
        figures.append(
            {
                "Cart's travel under the shove (m)": np.abs(shoved[:, 0]).max(),
                "Plain integration, last angle error (°)": np.degrees(abs(drift[1])),
                "Plain integration, last position error (m)": abs(drift[0]),
            }
        )
    tabulate("cart_pole, beside the goal", figures)
    return judge("cart_pole", outcomes)


def no_encoder(seeds: range) -> bool:
    figures = []
    for seed in seeds[:FEW]:
        settings, log = run("cart_pole", seed, encoder=False)
        seconds, true = Series.of(log.joints, 0)
        error = Series.of(log.estimated_joints, 0).values - true
        figures.append(
            {
                "Greatest lean (°)": np.degrees(
                    np.abs(true[seconds >= settings.goal.settle, 1]).max()
                ),
                "Angle error (°)": np.degrees(rms(error[:, 1])),
                "Cart from set point at the end (m)": abs(true[-1, 0]),
            }
        )
    tabulate(f"cart_pole without the encoder, on {len(figures)} seeds", figures)
    return True


def free_swing(seeds: range) -> bool:
    rig = CartPole()
    for iterations in (1, rig.iterations):
        figures = []
        for seed in seeds:
            swing = studies.free_swing(
                load(["cart_pole"], {"simulator.seed": seed}), rig, iterations
            )
            figures.append(
                {
                    "Linearisation error, first sample (sigma)": swing.linearization_error[0],
                    "Linearisation error, RMS of the rest (sigma)": rms(
                        swing.linearization_error[1:]
                    ),
                    "Angle error, RMS (°)": np.degrees(rms(swing.angle_error)),
                    "Worst bias error at the end (sigma)": swing.bias_sigmas,
                }
            )
        tabulate(f"The free swing with at most {iterations} linearisations", figures)
    return True


def pendulum(seeds: range) -> bool:
    runs, values = [run("pendulum", seed) for seed in seeds], []
    met = judge("pendulum", [evaluate(*each) for each in runs])
    for settings, log in runs:
        ekf = refilter(settings, log)
        every = nees(Series.of(log.joints, 0).at(ekf.seconds), ekf.x, ekf.P, angles=(0,))
        values.append(every[ekf.seconds >= settings.goal.settle])
    mean, (low, high) = np.mean(values, axis=0), consistency_bounds(2, len(seeds))
    inside = np.mean((low < mean) & (mean < high))
    print(f"\nNEES across the seeds: {mean.mean():.2f} on average, and within its 95% range of")
    print(f"{low:.2f} to {high:.2f} at {inside:.0%} of the instants")
    trapped = [evaluate(*run("pendulum", seed, reacquire=False)) for seed in seeds[:FEW]]
    judge("pendulum that never starts afresh", trapped)
    return met


def ball_and_beam(seeds: range) -> bool:
    return judge("ball_and_beam", [evaluate(*run("ball_and_beam", seed)) for seed in seeds])


def main() -> int:
    parts = {f.__name__: f for f in (cart_pole, no_encoder, free_swing, pendulum, ball_and_beam)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    if arguments.seeds < 1 or not set(arguments.parts) <= set(parts):
        parser.error(f"give one seed or more, and parts from: {', '.join(parts)}")
    met = [parts[name](range(arguments.seeds)) for name in arguments.parts or parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
