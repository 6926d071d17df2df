"""Tracks in closed form."""

import numpy as np

from inertial_nav.navigation.outputs.results import TRACK_COLUMNS, Track


def circle(seconds=20, rate=100):
    """A circle of 4 m radius at 2 m/s, with every sigma 0.1."""
    time = np.arange(round(seconds * rate) + 1) / rate
    yaw = time / 2
    track = Track(np.rint(time * 1e9).astype(np.int64), np.zeros((len(time), len(TRACK_COLUMNS))))
    track.position[:, :2] = 4 * np.column_stack([np.sin(yaw), 1 - np.cos(yaw)])
    track.velocity[:, :2] = 2 * np.column_stack([np.cos(yaw), np.sin(yaw)])
    track.quaternion[:, 2:] = np.column_stack([np.sin(yaw / 2), np.cos(yaw / 2)])
    track.sigma[:] = 0.1
    return track
