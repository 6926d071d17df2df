"""A Dubins car drives a circle in long steps. Euler's method leaves it, and Exp on SE(2) does not.

The same Exp, with Log, interpolates between two poses along an arc.
"""

import numpy as np
from _drawing import panels, show
from matplotlib.figure import Figure

from inertial_nav.geometry import se2

DT, SPEED, TURN_RATE = 0.5, 1.0, 1.0
START = np.array([1, 0, np.pi / 2])


def simulate() -> tuple[np.ndarray, ...]:
    by_euler, by_exp = [START], [se2.from_pose(START)]
    for _ in range(12):
        heading = by_euler[-1][2]
        rates = np.array([SPEED * np.cos(heading), SPEED * np.sin(heading), TURN_RATE])
        by_euler.append(by_euler[-1] + DT * rates)
        by_exp.append(by_exp[-1] @ se2.exp(DT * np.array([SPEED, 0, TURN_RATE])))
    first, last = se2.from_pose(-np.ones(3)), se2.from_pose(np.ones(3))
    between = [se2.to_pose(se2.interpolate(first, last, s)) for s in np.linspace(0, 1, 11)]
    return np.array(by_euler), np.array([se2.to_pose(T) for T in by_exp]), np.array(between)


def draw(by_euler: np.ndarray, by_exp: np.ndarray, between: np.ndarray) -> Figure:
    figure, (circle, arc) = panels("The Dubins car on SE(2)", ("x", "y"), ("x", "y"))
    s = np.linspace(0, 6, 100)
    circle.plot(np.cos(s), np.sin(s), "k", linewidth=0.8, label="exact")
    circle.plot(*by_exp[:, :2].T, "o", label="Exp")
    circle.plot(*by_euler[:, :2].T, ".-", label="Euler")
    circle.set(title="Steps of 0.5 s", aspect="equal")
    circle.legend(loc="center")
    arc.plot(*between[:, :2].T, ".-")
    arc.quiver(*between[:, :2].T, np.cos(between[:, 2]), np.sin(between[:, 2]), scale=12)
    arc.set(title="Interpolation", aspect="equal", xlim=(-1.5, 1.5), ylim=(-1.5, 1.5))
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
