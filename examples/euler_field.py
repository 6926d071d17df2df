"""Euler's equation as a field on the ellipsoid of constant energy.

The spin circles the least and the greatest axis of inertia, and has a saddle at the middle one.
"""

import numpy as np
from _drawing import globe, panels, show, wireframe
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

from inertial_nav.geometry import so3

INERTIA, ENERGY = np.array([1.0, 2.0, 3.0]), 10.0
STARTS = [(4, np.sqrt(2), 0), (0.01, np.sqrt(10), 0), (0, 1, np.sqrt(6))]


def field(spin: np.ndarray) -> np.ndarray:
    return -so3.hat(spin) @ (INERTIA * spin) / INERTIA


def ellipsoid(angles: np.ndarray) -> np.ndarray:
    return (np.sqrt(2 * ENERGY / INERTIA) * globe(angles).T).T


def simulate() -> list[np.ndarray]:
    t = np.linspace(0, 16, 1601)
    return [
        solve_ivp(lambda _, w: field(w), (0, 16), start, "DOP853", t, rtol=1e-10, atol=1e-10).y.T
        for start in STARTS
    ]


def draw(*paths: np.ndarray) -> Figure:
    figure, (space,) = panels("The Euler field at 10 J", ("ω₁", "ω₂", "ω₃"))
    grid = np.meshgrid(np.linspace(-2.2, 0.8, 12), np.linspace(-0.6, 1.3, 8))
    points = ellipsoid(np.reshape(grid, (2, -1)))
    space.quiver(*points, *np.apply_along_axis(field, 0, points), length=0.12, color="0.5")
    for path in paths:
        space.plot(*path.T, label="from ({:.2f}, {:.2f}, {:.2f})".format(*path[0]))
    wireframe(space, ellipsoid, np.pi / 2)
    space.legend()
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
