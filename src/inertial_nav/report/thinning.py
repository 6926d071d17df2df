"""Which of a curve's points to draw, so that an hour of data looks the same and stays small."""

from __future__ import annotations

import itertools

import numpy as np

from inertial_nav.samples import Array, Stamps

_COLUMNS = 400
_MOST_PATH_POINTS = 4000
_SAMPLED, _CELLS = 1000, 32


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
    """A sample of the points, and one from each cell of a grid, so that outliers always show."""
    rows = np.flatnonzero(np.isfinite(x + y))
    if len(rows) <= _SAMPLED + _CELLS**2 // 2:
        return rows
    rows = np.random.default_rng(0).permutation(rows)
    column, row = (
        ((v - v.min()) / (np.ptp(v) or 1) * (_CELLS - 1)).astype(np.int64)
        for v in (x[rows], y[rows])
    )
    return np.union1d(rows[:_SAMPLED], rows[np.unique(column * _CELLS + row, return_index=True)[1]])


def worst_runs(x: Array, levels: Array, count: int = _COLUMNS) -> list[tuple[int, int]]:
    """Each run's level and width, where each of `count` columns shows the highest in it."""
    edges = np.linspace(x[0], x[-1], count + 1)
    holding = np.searchsorted(x, edges[:-1], side="right") - 1
    columns = levels[holding]
    np.maximum.at(columns, np.searchsorted(edges[1:-1], x, side="right"), levels)
    return [(int(level), len(list(run))) for level, run in itertools.groupby(columns)]
