"""A crank drives a rocker through a rod with a ball joint at each end.

The law of cosines gives the rocker's angle. The rod carries force only along itself, so the two
torques are in the ratio of its distances from the two pivots.
"""

import numpy as np
from _drawing import panels, show
from matplotlib.figure import Figure

from inertial_nav.geometry import euler

CRANK, ROD, ROCKER, SPAN = 1.0, 3.5, 2.0, 3.0  # points are complex; the pivots are 0 and SPAN


def rocker_angle(crank_angle: np.ndarray) -> np.ndarray:
    """Of the two ways to assemble the linkage, the one with the rod above the pivots."""
    diagonal = CRANK * np.exp(1j * crank_angle) - SPAN
    opening = np.arccos((abs(diagonal) ** 2 + ROCKER**2 - ROD**2) / (2 * abs(diagonal) * ROCKER))
    return euler.wrap(np.angle(diagonal) - opening)


def simulate() -> tuple[np.ndarray, ...]:
    crank = np.linspace(0, 2 * np.pi, 721)
    rocker = rocker_angle(crank)
    near, far = CRANK * np.exp(1j * crank), SPAN + ROCKER * np.exp(1j * rocker)
    rod = np.angle(far - near)
    torque_in_over_out = CRANK * np.sin(rod - crank) / (ROCKER * np.sin(rod - rocker))
    return crank, rocker, torque_in_over_out, near, far


def draw(crank: np.ndarray, rocker: np.ndarray, ratio: np.ndarray, *ends: np.ndarray) -> Figure:
    figure, (sketch, curves) = panels("A ball-joint linkage", ("x", "y"), ("crank angle (°)", ""))
    for near, far in np.transpose(ends)[:-1:120]:
        chain = np.array([0, near, far, SPAN])
        sketch.plot(chain.real, chain.imag, "o-", alpha=0.7)
    sketch.axis("equal")
    curves.plot(np.degrees(crank), rocker, label="rocker angle (rad)")
    curves.plot(np.degrees(crank), ratio, label="torque in / torque out")
    curves.legend()
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
