"""A robot with a head at each end looks at a target with whichever head is nearer.

Its poses are lines through the origin. Doubling the angle makes them rotations, so the group's Log
gives the error, and the robot never turns by more than 90°.
"""

import numpy as np
from _drawing import panels, show
from matplotlib.figure import Figure

from inertial_nav.geometry import se2

DT, GAIN, TARGET = 0.02, 1.0, np.radians(30)
STARTS = np.radians(np.arange(-165, 180, 30))


def exp(angle: float) -> np.ndarray:
    return se2.exp(np.array([0, 0, 2 * angle]))


def log(line: np.ndarray) -> float:
    return se2.log(line)[2] / 2


def steer(start: float, steps: int) -> np.ndarray:
    """The direction of the first head at each step."""
    line, turns = exp(start), [start]
    for _ in range(steps):
        turns.append(DT * GAIN * log(se2.inverse(line) @ exp(TARGET)))
        line = line @ exp(turns[-1])
    return np.cumsum(turns)


def simulate() -> tuple[np.ndarray, ...]:
    return DT * np.arange(301), np.transpose([steer(start, 300) for start in STARTS])


def draw(t: np.ndarray, heads: np.ndarray) -> Figure:
    figure, (plot,) = panels("The amphisbaena turns to 30°", ("time (s)", "first head (°)"))
    plot.plot(t, np.degrees(heads), color="C0")
    plot.set_yticks(np.arange(-150, 211, 90))
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
