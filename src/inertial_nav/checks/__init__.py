"""What is wrong with the data, found from physics, and the settings that mend it."""

from inertial_nav.checks.live import LiveChecker

__all__ = ["LiveChecker"]
