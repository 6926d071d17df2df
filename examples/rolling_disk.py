"""A disk rolls without slipping: once weaving, and once launched so as to keep to a circle.

The state is the centre, the disk's axis and the spin, all in the world. The balance of moments is
taken about the point of contact, where the unknown ground force has none.
"""

import numpy as np
from _drawing import panels, show, true_to_scale
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

from inertial_nav.geometry import euler
from inertial_nav.geometry.so3 import hat

RADIUS, G, UP = 1.0, 9.81, np.array([0, 0, 1.0])  # the mass cancels
LEAN, TURN_RATE = 0.3, 0.6  # of the circle


def inertia(axis: np.ndarray) -> np.ndarray:
    return RADIUS**2 / 4 * (np.eye(3) + np.outer(axis, axis))


def rates(t: float, x: np.ndarray) -> np.ndarray:
    _, axis, spin = x.reshape(3, 3)
    d_axis, cos = hat(spin) @ axis, np.hypot(axis[0], axis[1])
    down = (axis[2] * axis - UP) / cos  # from the centre to the contact
    change = (d_axis[2] * axis + axis[2] * d_axis) / cos
    arm, d_arm = hat(RADIUS * down), RADIUS * (change - down * (down @ change))
    moment = arm @ (G * UP - hat(spin) @ d_arm) - hat(spin) @ inertia(axis) @ spin
    return np.concatenate((arm @ spin, d_axis, np.linalg.solve(inertia(axis) - arm @ arm, moment)))


def roll(lean: float, spin_rate: float, turn_rate: float) -> np.ndarray:
    angles = np.array([0, lean, 0])
    R = euler.to_matrix(angles)
    spin = R @ euler.body_rate(angles, np.array([spin_rate, 0, turn_rate]))
    start, t = np.r_[2, 0, RADIUS * np.cos(lean), R[:, 0], spin], np.linspace(0, 10, 301)
    return solve_ivp(rates, (0, 10), start, "DOP853", t, rtol=1e-9, atol=1e-9).y.T.reshape(-1, 3, 3)


def simulate() -> tuple[np.ndarray, ...]:
    balanced = 2 * G * np.tan(LEAN) / (3 * RADIUS * TURN_RATE) + 5 / 6 * TURN_RATE * np.sin(LEAN)
    return roll(0.1, 2.5, 0), roll(LEAN, balanced, TURN_RATE)


def draw(*runs: np.ndarray) -> Figure:
    figure, plots = panels("A rolling disk", *[("x (m)", "y (m)", "")] * 2)
    s = np.linspace(0, 2 * np.pi, 40)
    for plot, run in zip(plots, runs, strict=True):
        plot.plot(*run[:, 0].T, color="C1")
        for centre, axis, _ in run[::20]:
            ahead = hat(axis) @ UP / np.hypot(axis[0], axis[1])
            rim = np.outer(ahead, np.cos(s)) + np.outer(hat(axis) @ ahead, np.sin(s))
            plot.plot(*(centre[:, None] + RADIUS * rim), color="C0")
        true_to_scale(plot)
        plot.set_zticks([])
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
