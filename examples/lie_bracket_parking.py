"""A car cannot drive sideways, but the Lie bracket of driving and turning points that way.

Drive, turn, drive back, turn back: with legs of size e, the car ends e² to its right. Adding that
cycle to the ordinary inputs lets a proportional controller park in any direction.
"""

import numpy as np
from _drawing import panels, show
from matplotlib.figure import Figure

from inertial_nav.geometry import se2

START = np.array([0.0, 0.0, 1.0])
GOALS = np.array([[0, 1, 1], [0, -1, 1], [1, 0, 1], [-1, 0, 1]], float)


def cycle(pose: np.ndarray, twist: np.ndarray) -> list[np.ndarray]:
    """The poses after four legs that together come close to `twist`, sideways part and all."""
    forward, left, turn = twist
    leg = np.sqrt(abs(left))
    drive, steer = np.array([-np.sign(left) * leg, 0, 0]), np.array([0, 0, leg])
    poses = [pose]
    for wiggle in (drive, steer, -drive, -steer):
        poses.append(poses[-1] @ se2.exp(wiggle + np.array([forward, 0, turn]) / 4))
    return poses[1:]


def park(goal: np.ndarray) -> np.ndarray:
    poses = [se2.from_pose(START)]
    for _ in range(80):
        error = se2.log(se2.inverse(poses[-1]) @ se2.from_pose(goal))
        poses += cycle(poses[-1], 0.08 * error)
    return np.array([se2.to_pose(pose) for pose in poses])


def simulate() -> list[np.ndarray]:
    return [park(goal) for goal in GOALS]


def draw(*paths: np.ndarray) -> Figure:
    figure, (plot,) = panels("Parking by Lie brackets", ("x (m)", "y (m)"))
    for path in paths:
        plot.plot(*path[:, :2].T, linewidth=0.8)
    plot.quiver(*GOALS[:, :2].T, np.cos(GOALS[:, 2]), np.sin(GOALS[:, 2]), scale=10)
    plot.set(aspect="equal", xlim=(-1.4, 1.4), ylim=(-1.4, 1.4))
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
