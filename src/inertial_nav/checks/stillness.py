"""When an IMU lay still."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inertial_nav.samples import Array

_BLOCK = 0.25  # s
_BLOCKS = 4  # that must agree
#: How far block means may range: for the quietest sensor, and for the noisiest.
_GYRO = (0.015, 0.06)  # rad/s
_ACCELEROMETER = (0.1, 0.5)  # m/s²


def still_spans(period: float, gyro: Array, force: Array) -> list[slice]:
    """Runs of a second or more in which neither reading changes, or shakes more than it must.

    A steady turn about the vertical looks the same, and takes another sensor to tell apart.
    """
    size = max(3, round(_BLOCK / period))
    count = len(gyro) // size
    if count < _BLOCKS:
        return []
    quiet = np.ones(count - _BLOCKS + 1, bool)
    for values, (least, most) in ((gyro, _GYRO), (force, _ACCELEROMETER)):
        blocks = values[: count * size].reshape(count, size, 3)
        scatter = blocks.std(axis=1).max(axis=1)
        noise = np.quantile(np.diff(blocks, axis=1).std(axis=1).max(axis=1), 0.2) / np.sqrt(2)
        limit = np.clip(10 * noise / np.sqrt(size), least, most)
        means = sliding_window_view(blocks.mean(axis=1), _BLOCKS, axis=0)
        quiet &= np.ptp(means, axis=2).max(axis=1) < limit
        quiet &= sliding_window_view(scatter, _BLOCKS).mean(axis=1) < max(limit, 4 * noise)
    edges = np.flatnonzero(np.diff(np.r_[0, quiet, 0])).reshape(-1, 2)
    return [slice(start * size, (stop + _BLOCKS - 1) * size) for start, stop in edges.tolist()]
