"""The Earth's magnetic field, from the World Magnetic Model."""

from __future__ import annotations

import functools
import math


@functools.lru_cache(maxsize=8)
def declination_at(latitude: float, longitude: float) -> float | None:
    """Magnetic north, in rad east of true north. None without pygeomag, which rosdep lacks.

    It is for the middle of the model's five years, since stamps need not tell the date. The
    declination changes by about a tenth of a degree a year.
    """
    try:
        from pygeomag import GeoMag
    except ImportError:
        return None
    model = GeoMag()
    return math.radians(model.calculate(latitude, longitude, 0.0, sum(model.life_span) / 2).d)
