"""Least squares fits a slope, a line and a parabola. A Kalman filter does so a point at a time."""

import numpy as np
from _drawing import panels, show
from matplotlib.figure import Figure

from inertial_nav.kalman import KalmanFilter, Model

POWERS = {"a x": np.array([1]), "a x + b": np.array([1, 0]), "a x² + b x + c": np.array([2, 1, 0])}
SIGMA = 0.4


def fit_at_once(x: np.ndarray, y: np.ndarray, powers: np.ndarray) -> np.ndarray:
    return np.linalg.lstsq(x[:, None] ** powers, y, rcond=None)[0]


def fit_in_turn(x: np.ndarray, y: np.ndarray, powers: np.ndarray) -> np.ndarray:
    curve = Model(lambda coefficients, at: coefficients @ at**powers, SIGMA**2)
    fit = KalmanFilter(np.zeros(len(powers)), 1e6)
    for at, value in zip(x, y, strict=True):
        fit.update(curve, value, at)
    return fit.x


def simulate() -> tuple[np.ndarray, np.ndarray]:
    x = np.linspace(-1, 4, 60)
    return x, 0.5 * x**2 - 0.3 * x + 1 + np.random.default_rng(0).normal(0, SIGMA, len(x))


def draw(x: np.ndarray, y: np.ndarray) -> Figure:
    figure, (plot,) = panels("Fits at once (lines) and in turn (rings)", ("x", "y"))
    plot.plot(x, y, "k.")
    for label, powers in POWERS.items():
        basis = x[:, None] ** powers
        (line,) = plot.plot(x, basis @ fit_at_once(x, y, powers), label=label)
        rings = basis @ fit_in_turn(x, y, powers)
        plot.plot(x[::6], rings[::6], "o", color=line.get_color(), fillstyle="none")
    plot.legend()
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
