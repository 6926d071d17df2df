"""Which of a curve's points to draw, so that an hour of data looks the same and stays small."""

from __future__ import annotations

import numpy as np

from inertial_nav.samples import Array, Stamps

_COLUMNS = 400
_MOST_PATH_POINTS = 4000
_MOST_DOTS = 1500


def extremes(y: Array) -> Stamps:
    """The lowest and highest sample in each column of the picture, so that no spike is lost."""
    width = -(-len(y) // _COLUMNS)
    if width <= 2:
        return np.arange(len(y))
    columns = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(columns))
    # Both pick a NaN first, which keeps the break in the line.
    picked = np.r_[0, starts + columns.argmin(axis=1), starts + columns.argmax(axis=1), len(y) - 1]
    return np.unique(np.minimum(picked, len(y) - 1))


def path(x: Array, y: Array) -> Stamps:
    """Points evenly spaced along a path, and those that break it."""
    if len(x) <= _MOST_PATH_POINTS:
        return np.arange(len(x))
    step = np.hypot(np.diff(x), np.diff(y))
    distance = np.r_[0, np.cumsum(np.nan_to_num(step))]
    even = np.searchsorted(distance, np.linspace(0, distance[-1], _MOST_PATH_POINTS))
    breaks = np.flatnonzero(np.diff(np.isnan(x + y)))[:_MOST_PATH_POINTS] + 1
    return np.unique(np.r_[even, breaks, len(x) - 1])


def dots(x: Array, y: Array) -> Stamps:
    """One point from each occupied cell of a grid, so that outliers always show."""
    rows = np.flatnonzero(np.isfinite(x + y))
    cells = _COLUMNS
    while len(rows) > _MOST_DOTS:
        column, row = (
            ((v - v.min()) / (np.ptp(v) or 1) * (cells - 1)).astype(np.int64)
            for v in (x[rows], y[rows])
        )
        rows = rows[np.sort(np.unique(column * cells + row, return_index=True)[1])]
        cells = cells * 3 // 4
    return rows
