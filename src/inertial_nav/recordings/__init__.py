"""Recordings in and out: ROS 2 and ROS 1 bags, CSV files, and TUM trajectories."""

from inertial_nav.recordings.opening import open_recording
from inertial_nav.recordings.recording import Recording
from inertial_nav.recordings.writer import BagWriter

__all__ = ["BagWriter", "Recording", "open_recording"]
