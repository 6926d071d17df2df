"""Finding where an axis of the IMU reaches the end of its range.

A rail is a flat top at the largest reading so far, reached with a sharp corner, which no smooth
peak has. Drivers filter and calibrate after clipping, so the top need not be exactly flat; but
then it may be chance, and must be seen twice.
"""

from __future__ import annotations

from typing import Any

from inertial_nav.compiled import jitable

# What is remembered of one axis. The last three are pairs: for positive readings, and negative.
LAST, _STEP, _EARLIER_STEP, _LARGEST, _SUSPECTED, _RAIL, WIDTH = 0, 1, 2, 3, 5, 7, 9

_NEAR = 0.01  # of a rail, within which a reading is on it
_CORNER = 0.1  # of the step onto a flat top, which the steps along it stay under


@jitable
def clips(axis: Any, reading: float, least_range: float) -> bool:
    """Whether the next reading of an axis is clipped. Updates `axis`, which starts as zeros."""
    size, side, step = abs(reading), 0 if reading > 0.0 else 1, abs(reading - axis[LAST])
    axis[_LARGEST + side] = max(axis[_LARGEST + side], size)
    onto, along = axis[_EARLIER_STEP], max(step, axis[_STEP])
    flat = along < _CORNER * onto and onto > _CORNER * _NEAR * size and along < _NEAR * size
    if flat and size >= max(least_range, (1.0 - _NEAR) * axis[_LARGEST + side]):
        if along == 0.0 or abs(size - axis[_SUSPECTED + side]) < _NEAR * size:
            axis[_RAIL + side] = size
        axis[_SUSPECTED + side] = size
    axis[LAST], axis[_STEP], axis[_EARLIER_STEP] = reading, step, axis[_STEP]
    rail = axis[_RAIL + side]
    return (1.0 - _NEAR) * axis[_LARGEST + side] <= rail and size > (1.0 - _NEAR) * rail
