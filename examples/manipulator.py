"""A six-joint arm as a chain of frames.

Each link rises along z, reaches along x and tilts about y; its joint then turns about z.
"""

import numpy as np
from _drawing import panels, show, true_to_scale
from matplotlib.figure import Figure

from inertial_nav.geometry import euler, frames, quaternion

QUARTER = np.pi / 2
LINKS = [  # rise, reach, tilt
    (0.2, 0.0, 0.0),
    (0.3, 0.0, QUARTER),
    (0.1, -0.45, 0.0),
    (-0.1, 0.0, -QUARTER),
    (0.4, 0.0, QUARTER),
    (0.0, -0.1, -QUARTER),
]


def joints(angles: np.ndarray) -> np.ndarray:
    """The places (7, 3) of the base and of each joint, the last being the tool."""
    tree = frames.FrameTree()
    for index, ((rise, reach, tilt), angle) in enumerate(zip(LINKS, angles, strict=True)):
        turn = euler.to_quaternion([0, tilt, 0]), euler.to_quaternion([0, 0, angle])
        tree.add(f"link{index}", f"link{index + 1}", (reach, 0, rise), quaternion.multiply(*turn))
    return np.array([tree.lookup("link0", f"link{index}")[0] for index in range(len(LINKS) + 1)])


def simulate() -> tuple[np.ndarray]:
    sweep = np.linspace([0, 1.2, 0.6, 0, 0.8, 0], [4.5, 0.3, 0.7, 1, -0.8, 0], 41)
    return (np.array([joints(angles) for angles in sweep]),)


def draw(poses: np.ndarray) -> Figure:
    figure, (space,) = panels("A manipulator and its tool's path", ("x (m)", "y (m)", "z (m)"))
    for index, pose in enumerate(poses[::10]):
        space.plot(*pose.T, "o-", color="C0", alpha=0.2 + 0.2 * index, linewidth=3)
    space.plot(*poses[:, -1].T, color="C1")
    true_to_scale(space)
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
