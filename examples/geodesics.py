"""Geodesics on a torus, from a velocity, and on an ellipsoid, between two points.

A geodesic has no acceleration along the surface, so its coordinates take the acceleration that
makes the one in space least.
"""

from collections.abc import Callable

import numpy as np
from _drawing import globe, panels, show, wireframe
from car_on_torus import torus
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

from inertial_nav.kalman import numeric_jacobian

SEMI_AXES, GOAL = np.array([8.0, 4.0, 2.0]), np.array([2.0, 1.0])


def ellipsoid(angles: np.ndarray) -> np.ndarray:
    return (SEMI_AXES * globe(angles).T).T


def geodesic(surface: Callable, velocity: np.ndarray, duration: float) -> np.ndarray:
    """The coordinates (2, n) of the geodesic that leaves (0, 0) with `velocity`."""

    def rates(t: float, x: np.ndarray) -> np.ndarray:
        q, dq, h = x[:2], x[2:], 1e-3
        bend = (surface(q + h * dq) - 2 * surface(q) + surface(q - h * dq)) / h**2
        return np.r_[dq, np.linalg.lstsq(numeric_jacobian(surface, q), -bend, rcond=None)[0]]

    t = np.linspace(0, duration, 501)
    return solve_ivp(rates, (0, duration), [0, 0, *velocity], t_eval=t, rtol=1e-7, atol=1e-9).y[:2]


def simulate() -> tuple[np.ndarray, ...]:
    aim = fsolve(lambda v: geodesic(ellipsoid, v, 10)[:, -1] - GOAL, [0.1, 0.5], xtol=1e-6)
    on_torus = geodesic(torus, np.array([0.1, 0.2]), 50)
    return torus(on_torus).T, ellipsoid(geodesic(ellipsoid, aim, 10)).T


def draw(on_torus: np.ndarray, on_ellipsoid: np.ndarray) -> Figure:
    figure, (left, right) = panels("Geodesics", ("x", "y", "z"), ("x", "y", "z"))
    left.plot(*on_torus.T)
    wireframe(left, torus, np.pi)
    right.plot(*on_ellipsoid.T, "o-", markevery=[0, -1])
    wireframe(right, ellipsoid, np.pi / 2)
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
