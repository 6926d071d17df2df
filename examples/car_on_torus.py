"""A car drives on a torus at unit speed. Its state is three angles: two of place, one of heading.

The heading is measured from the parallels, which themselves curve, so it changes even when the
wheel is held straight.
"""

import numpy as np
from _drawing import panels, show, wireframe
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

from inertial_nav.geometry import euler

MAJOR, MINOR = 10.0, 6.0


def torus(angles: np.ndarray) -> np.ndarray:
    ring = MAJOR + MINOR * np.cos(angles[1])
    return np.array([ring * np.cos(angles[0]), ring * np.sin(angles[0]), MINOR * np.sin(angles[1])])


def rates(t: float, x: np.ndarray, turn_rate: float) -> list[float]:
    _, latitude, heading = x
    around = np.cos(heading) / (MAJOR + MINOR * np.cos(latitude))
    return [around, np.sin(heading) / MINOR, turn_rate - np.sin(latitude) * around]


def simulate(turn_rate: float = 0.1) -> tuple[np.ndarray, ...]:
    t = np.linspace(0, 100, 1001)
    states = solve_ivp(rates, (0, 100), np.zeros(3), t_eval=t, args=(turn_rate,), max_step=0.5).y
    return t, states, torus(states).T


def draw(t: np.ndarray, states: np.ndarray, path: np.ndarray) -> Figure:
    figure, (space, angles) = panels("A car on a torus", ("x", "y", "z"), ("time (s)", "angle (°)"))
    space.plot(*path.T)
    wireframe(space, torus, np.pi)
    for values, label in zip(states, ("longitude", "latitude", "heading"), strict=True):
        angles.plot(t, np.degrees(euler.wrap(values)), ".", markersize=2, label=label)
    angles.legend(markerscale=5)
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
