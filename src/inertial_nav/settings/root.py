"""All settings together, so that one file serves every node and command."""

from dataclasses import dataclass

from inertial_nav.settings.driver import DriverSettings
from inertial_nav.settings.estimator import EstimatorSettings
from inertial_nav.settings.node import NodeSettings
from inertial_nav.settings.recording import RecordingSettings
from inertial_nav.settings.scenario import ScenarioSettings


@dataclass(frozen=True)
class Settings(
    ScenarioSettings, DriverSettings, RecordingSettings, NodeSettings, EstimatorSettings
):
    """Everything under `ros__parameters`."""
