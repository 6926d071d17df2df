"""Settings of the scenario."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ScenarioSettings:
    pass
