"""A robot faces a wall. A noisy speed and a noisy range give a better distance than either."""

import numpy as np
from _drawing import panels, show
from matplotlib.figure import Figure

from inertial_nav.kalman import KalmanFilter, Model

DT, SPEED_SIGMA, RANGE_SIGMA = 0.1, 0.5, 0.08


def simulate() -> tuple[np.ndarray, ...]:
    rng = np.random.default_rng(0)
    t = DT * np.arange(201)
    distance = 2 + 0.05 * t * np.cos(2 * t)
    speeds = np.diff(distance) / DT + rng.normal(0, SPEED_SIGMA, len(t) - 1)
    ranges = distance + rng.normal(0, RANGE_SIGMA, len(t))

    drive = Model.linear(1, (SPEED_SIGMA * DT) ** 2, input_matrix=DT)
    range_finder = Model.linear(1, RANGE_SIGMA**2)
    estimate = KalmanFilter(ranges[0], RANGE_SIGMA**2)
    rows = [(*estimate.x, *estimate.sigma)]
    for speed, reading in zip(speeds, ranges[1:], strict=True):
        estimate.predict(drive, speed)
        estimate.update(range_finder, reading)
        rows.append((*estimate.x, *estimate.sigma))
    return t, distance, ranges, *np.transpose(rows)


def draw(t: np.ndarray, *series: np.ndarray) -> Figure:
    distance, ranges, estimate, sigma = series
    figure, (plot,) = panels("A robot facing a wall", ("time (s)", "distance (m)"))
    plot.fill_between(t, estimate - 3 * sigma, estimate + 3 * sigma, alpha=0.2, label="3 sigma")
    plot.plot(t, ranges, ".", color="C1", markersize=3, label="range finder")
    plot.plot(t, estimate, label="estimate")
    plot.plot(t, distance, "k", linewidth=0.8, label="truth")
    plot.legend()
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
