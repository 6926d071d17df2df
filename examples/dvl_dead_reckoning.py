"""A submarine spirals down, and integrates its Doppler log through its attitude: dp/dt = R v.

A heading that is wrong by 2° turns the whole track about its start, so the error follows the
distance from home and not the distance travelled.
"""

import numpy as np
from _drawing import panels, show, true_to_scale
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid

from inertial_nav.geometry import euler

VELOCITY = np.array([1.5, 0.0, 0.0])  # as the log reads it, in the body
PITCH, TURN_RATE, HEADING_ERROR = 0.1, 2 * np.pi / 200, np.radians(2)


def reckon(t: np.ndarray, heading_error: float) -> np.ndarray:
    attitudes = [euler.to_matrix([0, PITCH, TURN_RATE * s + heading_error]) for s in t]
    return cumulative_trapezoid(np.array(attitudes) @ VELOCITY, t, axis=0, initial=0)


def simulate() -> tuple[np.ndarray, ...]:
    t = np.linspace(0, 600, 1201)
    return t, reckon(t, 0.0), reckon(t, HEADING_ERROR)


def draw(t: np.ndarray, track: np.ndarray, skewed: np.ndarray) -> Figure:
    figure, (space, error) = panels(
        "Dead reckoning with a DVL", ("east (m)", "north (m)", "up (m)"), ("time (s)", "error (m)")
    )
    space.plot(*track.T, label="true heading")
    space.plot(*skewed.T, label="heading wrong by 2°")
    true_to_scale(space)
    space.legend()
    error.plot(t, np.linalg.norm(skewed - track, axis=1), color="C1")
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
