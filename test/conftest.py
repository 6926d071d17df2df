"""What every test shares: outside data, repeatable property tests, and a private ROS graph."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from inertial_nav.ros.processes import keep_to_this_machine

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")

# Before anything starts rclpy. Each pytest process, an xdist worker too, takes its own domain.
os.environ.pop("ROS_DOMAIN_ID", None)
keep_to_this_machine()
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def shared():
    """The folder of recordings beside the checkout. Tests that need it skip where it is absent."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "recordings").is_dir():
        pytest.skip(f"needs the recordings in {folder}, which are not part of the project")
    return folder
