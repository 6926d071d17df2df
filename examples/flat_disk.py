"""A flat disk in space stills its wobble by sliding masses, which changes its inertia alone.

The state is the spin and two moments of inertia; the third is their sum. Each of three controllers
moves the masses down the slope of its own objective. Last, they are combined to take a spin about
a diameter over to the disk's axis. The masses lose their grip as the wobble shrinks, so it fades
only as 1/√t.
"""

from collections.abc import Callable

import numpy as np
from _drawing import panels, show
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

from inertial_nav.geometry import so3
from inertial_nav.kalman import numeric_jacobian

AT_REST = 2.5  # each moment about a diameter, in kg m²
Objective = Callable[[np.ndarray], float]


def inertia(x: np.ndarray) -> np.ndarray:
    return np.array([x[3] + x[4], x[3], x[4]])


def gyroscopic_torque(x: np.ndarray) -> np.ndarray:
    return -so3.hat(x[:3]) @ (inertia(x) * x[:3])


def alignment(x: np.ndarray) -> float:
    return (x[1] ** 2 + x[2] ** 2) / 2


def passivity(x: np.ndarray) -> float:
    return inertia(x) @ x[:3] ** 2 / 2


def precession(x: np.ndarray) -> float:
    torque = gyroscopic_torque(x)
    return torque @ torque / 2


def rates(t: float, x: np.ndarray, objective: Objective, weight: float) -> np.ndarray:
    slowing = -x[:3] / inertia(x)
    effects = np.array([[slowing[0], slowing[1], 0, 1, 0], [slowing[0], 0, slowing[2], 0, 1]])
    u = -weight * effects @ numeric_jacobian(objective, x)[0] - (x[3:] - AT_REST)
    return np.append(gyroscopic_torque(x) / inertia(x), (0, 0)) + u @ effects


def control(start: np.ndarray, objective: Objective, weight: float, duration: float) -> np.ndarray:
    """Rows of time and state. `weight` sets the objective against keeping the masses at rest."""
    t = np.linspace(0, duration, 600)
    run = solve_ivp(rates, t[[0, -1]], start, t_eval=t, args=(objective, weight), rtol=1e-6)
    return np.c_[t, run.y.T]


def simulate() -> list[np.ndarray]:
    wobbling = np.array([2, 1.5, 0, AT_REST, AT_REST])
    weights = {alignment: 10.0, passivity: 2.0, precession: 0.2}
    runs = [control(wobbling, objective, weight, 30) for objective, weight in weights.items()]
    first = control(np.array([1e-5, 10, 0, AT_REST, AT_REST]), passivity, 0.05, 20)
    second = control(first[-1, 1:], precession, 0.02, 20)
    second[:, 0] += first[-1, 0]
    return [*runs, np.vstack((first, second))]


def draw(*runs: np.ndarray) -> Figure:
    figure, plots = panels("Controlling a flat disk", *[("time (s)", "spin (rad/s)")] * 4)
    titles = "Alignment", "Passivity", "Precession", "Passivity, then precession"
    for plot, run, title in zip(plots, runs, titles, strict=True):
        plot.legend(plot.plot(run[:, 0], run[:, 1:4]), ("axis", "diameter y", "diameter z"))
        plot.set_title(title)
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
