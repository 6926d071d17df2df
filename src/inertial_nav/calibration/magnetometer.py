"""Hard and soft iron, from a magnetometer that was turned every way."""

from __future__ import annotations

import numpy as np

from inertial_nav.calibration import ellipsoid
from inertial_nav.calibration.result import Calibration, rounded
from inertial_nav.checks import axes
from inertial_nav.errors import InputError
from inertial_nav.report import Plot, Series
from inertial_nav.samples import Array
from inertial_nav.settings.schema import IDENTITY, Matrix3

_LEAST_READINGS = 30
#: Of the directions along their thinnest axis: 0.58 for a whole sphere, 0.29 for a half.
_LEAST_COVERAGE = 0.2
_MOST_SPREAD = 0.12
#: The error that unexplained scatter could cause in the soft iron, past which it is left out.
_MOST_DOUBT = 0.2
_SWEEP = "Record again, turning the sensor slowly through every attitude, upside down too."


def calibrate(field: Array, present: Matrix3 = IDENTITY) -> Calibration:
    """`field` is (n, 3), in any unit. The soft iron keeps that unit, and the volume.

    A sweep cannot show swapped or reversed axes, so those of the `present` soft iron are kept.
    """
    field = field[(np.abs(field) < 1e12).all(axis=1) & field.any(axis=1)]
    if len(np.unique(field, axis=0)) < _LEAST_READINGS:
        raise InputError(f"Fewer than {_LEAST_READINGS} magnetometer readings differ. {_SWEEP}")
    points = _evened(field)
    fitted = ellipsoid.fit(points, "sphere")
    directions = fitted.directions(points)
    coverage = np.sqrt(max(np.linalg.eigvalsh(np.cov(directions.T))[0], 0))
    if not coverage >= _LEAST_COVERAGE:
        raise InputError(
            f"The sweep has poor coverage: {coverage * np.sqrt(3):.0%} along its thinnest axis, "
            f"where {_LEAST_COVERAGE * np.sqrt(3):.0%} is needed. {_SWEEP}"
        )
    full = ellipsoid.fit(points, "full")
    leverage = ellipsoid.leverage(full.directions(points), "full")
    soft = leverage > 0.01 and _scatter(full, points) < _MOST_DOUBT * leverage
    if soft:
        fitted = full
    if not (scatter := _scatter(fitted, points)) <= _MOST_SPREAD:
        raise InputError(
            f"The readings lie {scatter:.0%} off the best ellipsoid: the sweep has poor coverage, "
            f"or the field changed. Keep away from steel and motors. {_SWEEP}"
        )
    strength = np.abs(np.linalg.det(fitted.matrix)) ** (-1 / 3)
    corrected = strength * fitted.corrected(field)
    before, after = ellipsoid.spread(field), ellipsoid.spread(corrected)
    notes = [
        f"From {len(field)} readings, with {min(coverage * np.sqrt(3), 1):.0%} coverage.",
        f"The field's strength is {strength:.4g} in the sensor's units.",
        f"Its spread is {after:.2%}; as sent it was {before:.2%}.",
    ]
    if not soft:
        notes.append("Hard iron only: soft iron needs a fuller sweep, or a steadier field.")
    soft_iron = axes.nearest(np.reshape(present, (3, 3))) @ fitted.matrix * strength
    values = {"hard_iron": rounded(fitted.centre), "soft_iron": rounded(soft_iron)}
    return Calibration(values, notes, _plots(field, corrected))


def _evened(field: Array) -> Array:
    """One point for each cell that the sweep visits, so that lingering weighs nothing."""
    low, high = np.quantile(field, [0.005, 0.995], axis=0)
    size = (high - low).max() or np.ptp(field, axis=0).max()
    field = field[(np.abs(field - (low + high) / 2) <= 1.5 * size).all(axis=1)]
    cells = np.floor((field - low) / size * 30)
    _, which, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    return np.column_stack([np.bincount(which.ravel(), column) / counts for column in field.T])


def _scatter(fitted: ellipsoid.Ellipsoid, points: Array) -> float:
    """The radial error, as a sigma that a few strays do not raise."""
    errors = np.abs(np.linalg.norm(fitted.corrected(points), axis=1) - 1)
    return float(np.quantile(errors, 0.9)) / 1.645


def _plots(field: Array, corrected: Array) -> list[Plot]:
    index = np.arange(len(field))
    strengths = [
        Series(label, index, np.linalg.norm(points, axis=1))
        for label, points in (("calibrated", corrected), ("as sent", field))
    ]
    x, y, z = corrected.T
    azimuth, elevation = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return [
        Plot("Field strength", "reading", "sensor's units", strengths),
        Plot("Coverage", "azimuth (°)", "elevation (°)", [Series("", azimuth, elevation, "dots")]),
    ]
