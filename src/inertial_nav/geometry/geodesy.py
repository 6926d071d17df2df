"""The WGS 84 ellipsoid: a local ENU frame on it, and its gravity."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.geometry.scalars import Quaternion, Vector, exp, multiply, plus, rotate
from inertial_nav.samples import Array

__all__ = ["EARTH_RATE", "LocalFrame", "gravity"]

EARTH_RATE = 7.292115e-5  #: rad/s

_EQUATORIAL_RADIUS = 6378137.0
_FLATTENING = 1.0 / 298.257223563
_ECCENTRICITY2 = _FLATTENING * (2.0 - _FLATTENING)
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
        points, (centre, from_ecef) = np.asarray(geodetic, float), self._in_ecef
        # Point by point, since most calls are for a few fixes, and any number must round alike.
        offsets = (plus(_ecef(*point), centre, -1.0) for point in points.reshape(-1, 3).tolist())
        return np.array([rotate(from_ecef, offset) for offset in offsets]).reshape(points.shape)

    @functools.cached_property
    def _in_ecef(self) -> tuple[Vector, Quaternion]:
        """The origin, and q_enu_ecef."""
        tilt = exp((math.radians(self.latitude - 90.0), 0.0, 0.0))
        turn = exp((0.0, 0.0, -math.radians(self.longitude + 90.0)))
        return _ecef(self.latitude, self.longitude, self.altitude), multiply(tilt, turn)

    def to_geodetic(self, enu: ArrayLike) -> Array:
        """Latitudes, longitudes and altitudes, from (..., 3) metres east, north and up."""
        from pymap3d import enu2geodetic

        points = np.asarray(enu, float)
        found = enu2geodetic(*points.reshape(-1, 3).T, self.latitude, self.longitude, self.altitude)
        return np.column_stack(found).reshape(points.shape)


def _ecef(latitude: float, longitude: float, altitude: float) -> Vector:
    if not math.isfinite(latitude + longitude):
        return math.nan, math.nan, math.nan
    north, east = math.radians(latitude), math.radians(longitude)
    sine = math.sin(north)
    normal = _EQUATORIAL_RADIUS / math.sqrt(1.0 - _ECCENTRICITY2 * sine * sine)
    from_axis = (normal + altitude) * math.cos(north)
    from_equator = (normal * (1.0 - _ECCENTRICITY2) + altitude) * sine
    return from_axis * math.cos(east), from_axis * math.sin(east), from_equator


def gravity(latitude_degrees: float, altitude: float = 0.0) -> float:
    """Normal gravity in m/s², by Somigliana's formula with the second-order height correction."""
    sin2 = math.sin(math.radians(latitude_degrees)) ** 2
    surface = _EQUATORIAL_GRAVITY * (1 + _SOMIGLIANA * sin2) / math.sqrt(1 - _ECCENTRICITY2 * sin2)
    height = altitude / _EQUATORIAL_RADIUS
    slope = 2.0 * (1.0 + _FLATTENING + _SPIN_RATIO - 2.0 * _FLATTENING * sin2)
    return surface * (1.0 - slope * height + 3.0 * height**2)
