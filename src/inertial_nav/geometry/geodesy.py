"""The WGS 84 ellipsoid: a local ENU frame on it, and its gravity."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.samples import Array

__all__ = ["EARTH_RATE", "LocalFrame", "gravity"]

EARTH_RATE = 7.292115e-5  #: rad/s

_EQUATORIAL_RADIUS = 6378137.0
_FLATTENING = 1.0 / 298.257223563
_EQUATORIAL_GRAVITY = 9.7803253359
_SOMIGLIANA = 0.00193185265241
_SPIN_RATIO = 0.00344978650684  # ω² a² b / GM


@dataclass(frozen=True)
class LocalFrame:
    """The east-north-up tangent frame at a point: degrees, and metres above the ellipsoid."""

    latitude: float
    longitude: float
    altitude: float

    def to_enu(self, geodetic: ArrayLike) -> Array:
        """Metres east, north and up, from (..., 3) latitudes, longitudes and altitudes."""
        from pymap3d import geodetic2ecef

        points, (centre, axes) = np.asarray(geodetic, float), self._in_ecef
        offsets = np.array(geodetic2ecef(*points.reshape(-1, 3).T)).T - centre
        # Unlike a matrix product's, this sum is rounded alike for any number of points.
        return np.add.reduce(offsets[:, None] * axes, 2).reshape(points.shape)

    @functools.cached_property
    def _in_ecef(self) -> tuple[Array, Array]:
        """The origin, and a row for each axis."""
        from pymap3d import ecef2enuv, geodetic2ecef

        centre = geodetic2ecef(self.latitude, self.longitude, self.altitude)
        return np.array(centre), np.array(ecef2enuv(*np.eye(3), self.latitude, self.longitude))

    def to_geodetic(self, enu: ArrayLike) -> Array:
        """Latitudes, longitudes and altitudes, from (..., 3) metres east, north and up."""
        from pymap3d import enu2geodetic

        points = np.asarray(enu, float)
        found = enu2geodetic(*points.reshape(-1, 3).T, self.latitude, self.longitude, self.altitude)
        return np.column_stack(found).reshape(points.shape)


def gravity(latitude_degrees: float, altitude: float = 0.0) -> float:
    """Normal gravity in m/s², by Somigliana's formula with the second-order height correction."""
    sin2 = math.sin(math.radians(latitude_degrees)) ** 2
    eccentricity2 = _FLATTENING * (2.0 - _FLATTENING)
    surface = _EQUATORIAL_GRAVITY * (1 + _SOMIGLIANA * sin2) / math.sqrt(1 - eccentricity2 * sin2)
    height = altitude / _EQUATORIAL_RADIUS
    slope = 2.0 * (1.0 + _FLATTENING + _SPIN_RATIO - 2.0 * _FLATTENING * sin2)
    return surface * (1.0 - slope * height + 3.0 * height**2)
