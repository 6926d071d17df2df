"""Simulator, estimator and controller in turn, with no clock but the simulator's."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from inertial_nav.dynamics.records import Joints
from inertial_nav.samples import SECOND, Messages, StaticTransform
from inertial_nav.settings.root import Settings
from inertial_nav.simulation.log import Log
from inertial_nav.simulation.parts import Estimating, make_controller, make_simulator, setpoint_of


def run(
    settings: Settings, estimator: Estimating, watch: Callable[[range], Iterable[int]] = iter
) -> Log:
    """Run the scenario to its end. `watch` wraps the stamps of the ticks, to show progress."""
    simulator, controller = make_simulator(settings), make_controller(settings)
    simulator.start(0)
    controller.start(0)
    log = Log(truth=[simulator.truth()])
    batch: list[Messages | StaticTransform] = [*simulator.static_transforms()]
    period_ns = round(SECOND / settings.controller.rate)
    for now_ns in watch(
        range(period_ns, round(settings.simulator.duration * SECOND) + 1, period_ns)
    ):
        batch += simulator.advance(now_ns)
        track = estimator.process(batch)
        estimate = estimator.estimate()
        command = controller.update(estimate, now_ns)
        if command is not None:
            simulator.command(setpoint_of(command))
            log.commands.append(command)

        log.messages += batch
        batch = []
        if len(track):
            log.tracks.append(track)
        if isinstance(estimate, Joints):
            log.estimated_joints.append(estimate)
        if (truth := simulator.truth()).stamp_ns > log.truth[-1].stamp_ns:
            log.truth.append(truth)
            if (joints := simulator.joints()) is not None:
                log.joints.append(joints)
    return log
