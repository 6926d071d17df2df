"""Short runs of the planar mechanisms."""

from inertial_nav.mechanisms import make_estimator
from inertial_nav.settings.loader import load
from inertial_nav.simulation import lockstep


def scenario(name, seed=0, changes=None):
    return load([name], {"simulator.seed": seed, **(changes or {})})


def run(name, seed=0, changes=None):
    settings = scenario(name, seed, changes)
    return settings, lockstep.run(settings, make_estimator(settings))


def figures(outcome):
    return {check.name: check.value for check in outcome.checks}
