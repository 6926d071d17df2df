"""A perfect inertial unit at rest is told a position that is wrong by one metre.

Gravity at the wrong place no longer cancels the accelerometers. The horizontal error swings with
the Schuler period of 84 minutes, while the vertical error grows without bound.
"""

import numpy as np
from _drawing import panels, show
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

from inertial_nav.geometry.geodesy import gravity
from inertial_nav.kalman import numeric_jacobian

RADIUS, G = 6.371e6, gravity(45)
AT_REST = np.array([0, RADIUS, 0, 0])  # along and up from the Earth's centre, then their rates


def navigate(x: np.ndarray) -> np.ndarray:
    position, velocity = x[:2], x[2:]
    return np.r_[velocity, (0, G) - G * RADIUS**2 * position / np.linalg.norm(position) ** 3]


def simulate() -> tuple[np.ndarray, ...]:
    t = np.linspace(0, 150 * 60, 901)
    error = solve_ivp(
        lambda _, e: navigate(AT_REST + e), t[[0, -1]], [1, 0, 0, 0], t_eval=t, max_step=60
    ).y
    return t, error[0], error[1], np.linalg.eigvals(numeric_jacobian(navigate, AT_REST))


def draw(t: np.ndarray, along: np.ndarray, up: np.ndarray, poles: np.ndarray) -> Figure:
    period = 2 * np.pi / poles.imag.max() / 60
    figure, (plot,) = panels(
        f"Schuler oscillation: {period:.1f} minutes", ("time (min)", "position error (m)")
    )
    plot.plot(t / 60, along, label="horizontal")
    plot.plot(t / 60, up, label="vertical")
    plot.legend()
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
