"""One car, with one set of inputs, drives on a plane and on a sphere.

On the sphere its whole pose is a rotation, whose third column points at the car. That has no
singularity at the poles.
"""

import numpy as np
from _drawing import globe, panels, show, wireframe
from matplotlib.figure import Figure

from inertial_nav.geometry import se2, so3

DT, RADIUS = 0.1, 20.0


def drive(speeds: np.ndarray, turn_rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    planar, spherical = [np.eye(3)], [np.eye(3)]
    for speed, turn_rate in zip(speeds, turn_rates, strict=True):
        planar.append(planar[-1] @ se2.exp(DT * np.array([speed, 0, turn_rate])))
        spherical.append(spherical[-1] @ so3.exp(DT * np.array([0, speed / RADIUS, turn_rate])))
    return np.array(planar)[:, :2, 2], RADIUS * np.array(spherical)[:, :, 2]


def simulate() -> tuple[np.ndarray, ...]:
    t = np.arange(DT / 2, 200, DT)
    return drive(1 - np.exp(-t), 0.1 * np.cos(0.1 * t) + 0.02)


def draw(on_plane: np.ndarray, on_sphere: np.ndarray) -> Figure:
    figure, (plane, sphere) = panels("A car on a plane and a sphere", ("x", "y"), ("x", "y", "z"))
    plane.plot(*on_plane.T)
    plane.axis("equal")
    sphere.plot(*on_sphere.T)
    wireframe(sphere, lambda angles: RADIUS * globe(angles), np.pi / 2)
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
