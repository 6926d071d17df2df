"""White noise and bias walk of an IMU at rest, from its Allan deviation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from inertial_nav.calibration.result import Calibration, rounded
from inertial_nav.checks.stillness import still_spans
from inertial_nav.errors import InputError
from inertial_nav.report import Plot, Series
from inertial_nav.samples import Array

_LEAST_SECONDS = 10.0
#: Below this averaging time, the sensor's own low-pass filter hides part of the white noise.
_SHORTEST = 0.2
_RECORD = "Record the IMU lying still: a minute for its white noise, hours for its bias walk."


@dataclass(frozen=True)
class _Fit:
    """σ²(τ) = white²/τ + floor² + walk² τ/3"""

    white: float
    floor: float
    walk: float
    walk_seen: bool  #: otherwise `walk` is the most that the recording could hide


def calibrate(period: float, gyro: Array, force: Array) -> Calibration:
    """Densities from the longest still part of evenly spaced samples, as the RMS of three axes."""
    spans = still_spans(period, gyro, force)
    span = max(spans, key=lambda span: span.stop - span.start, default=slice(0, 0))
    seconds = (span.stop - span.start) * period
    if seconds < max(_LEAST_SECONDS, 100 * period):
        raise InputError(f"The IMU is still for no more than {seconds:.0f} s at a time. {_RECORD}")
    values: dict[str, object] = {}
    notes = [
        f"From {seconds:.0f} s at rest, of {len(gyro) * period:.0f} s, at {1 / period:.4g} Hz."
    ]
    plots = []
    for name, unit, readings in (("gyroscope", "rad/s", gyro), ("accelerometer", "m/s²", force)):
        if not np.ptp(readings[span], axis=0).any():
            notes.append(f"The {name} never changes, so its noise is not measured.")
            continue
        tau, variance = allan_variance(readings[span], period)
        fit = _fit(tau, variance.mean(axis=1), seconds)
        (values[f"{name}_noise_density"],) = rounded(fit.white, 3)
        (values[f"{name}_random_walk"],) = rounded(fit.walk, 3)
        if not fit.walk_seen:
            notes.append(f"`{name}_random_walk` is an upper bound: record longer to measure it.")
        model = np.sqrt(fit.white**2 / tau + fit.floor**2 + fit.walk**2 * tau / 3)
        series = [Series(axis, tau, np.sqrt(variance[:, n])) for n, axis in enumerate("xyz")]
        series.append(Series("fit", tau, model, "dashed"))
        title = f"Allan deviation of the {name}"
        plots.append(Plot(title, "averaging time (s)", unit, series, log=True, log_x=True))
    if not values:
        raise InputError(f"The readings never change, so there is no noise to measure. {_RECORD}")
    values["gyroscope_bias"] = rounded(gyro[span].mean(axis=0), 4)
    return Calibration(values, notes, plots)


def allan_variance(readings: Array, period: float) -> tuple[Array, Array]:
    """Averaging times up to an eighth of the span, and the overlapping variance of each column."""
    sizes = np.unique(np.geomspace(1, len(readings) // 8, 48).astype(int))
    total = np.cumsum(readings - readings.mean(axis=0), axis=0)
    variance = []
    for size in sizes.tolist():
        # Clusters that overlap by more than 15/16 tell nothing new.
        step = max(1, size // 16)
        change = total[2 * size :: step] - 2 * total[size:-size:step] + total[: -2 * size : step]
        variance.append(np.square(change).mean(axis=0) / (2 * size**2))
    return sizes * period, np.array(variance)


def _fit(tau: Array, variance: Array, seconds: float) -> _Fit:
    used = tau >= min(_SHORTEST, tau[-1] / 10)
    tau, variance = tau[used], np.maximum(variance[used], 1e-12 * variance.max())
    terms = np.column_stack([1 / tau, np.ones_like(tau), tau / 3])
    # Three axes give 3 T/τ degrees of freedom at each τ, but only one τ an octave is news.
    precision = np.sqrt(1.5 * seconds / tau * np.gradient(np.log2(tau)))

    def solve(columns: list[int]) -> tuple[Array, float]:
        coefficients, model = np.zeros(3), variance
        for _ in range(4):
            weight = precision / model
            weighted = terms[:, columns] * weight[:, None]
            scale = np.linalg.norm(weighted, axis=0)
            solution, misfit = nnls(weighted / scale, variance * weight)
            coefficients[columns] = solution / scale
            model = terms @ coefficients
        return coefficients, misfit**2

    (plain, plain_misfit), (floored, floored_misfit) = solve([0, 2]), solve([0, 1, 2])
    # A flicker floor trades off against the walk, so it is kept only where the data insists.
    coefficients = floored if plain_misfit - floored_misfit > 12 else plain
    white, floor, walk = np.sqrt(coefficients).tolist()
    longest = terms[-1] * coefficients
    seen = longest[2] > longest[0] + longest[1]
    bound = float(np.sqrt(3 * max(variance[-1], longest.sum()) / tau[-1]))
    white = white or float(np.sqrt(variance[0] * tau[0]))
    return _Fit(white, floor, walk if seen else bound, bool(seen))
