"""Two matched sets of points are laid on one another by the closed-form SVD of a 2×2 matrix."""

import numpy as np
from _drawing import panels, show
from matplotlib.figure import Figure

from inertial_nav.geometry import alignment, se2

POSE = np.array([4.0, 1.0, 2.2])


def rotation(angle: float) -> np.ndarray:
    return se2.from_pose(np.array([0, 0, angle]))[:2, :2]


def svd(M: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`M = U diag(s) Vt` for rotations U and Vt. A mirror shows as a negative second value.

    Any 2×2 matrix is a scaled rotation plus a scaled reflection, each one complex number.
    """
    (a, b), (c, d) = M
    turn, mirror = complex(a + d, c - b) / 2, complex(a - d, c + b) / 2
    values = np.array([abs(turn) + abs(mirror), abs(turn) - abs(mirror)])
    first, second = np.angle(turn), np.angle(mirror)
    return rotation((first + second) / 2), values, rotation((first - second) / 2)


def simulate() -> tuple[np.ndarray, ...]:
    s = np.linspace(0, 5, 40)
    source = np.c_[0.4 * s * np.cos(s), 0.25 * s * np.sin(s)]
    noise = np.random.default_rng(0).normal(0, 0.03, source.shape)
    target = source @ rotation(POSE[2]).T + POSE[:2] + noise

    U, _, Vt = svd((target - target.mean(axis=0)).T @ (source - source.mean(axis=0)))
    by_svd = (source - source.mean(axis=0)) @ (U @ Vt).T + target.mean(axis=0)
    R, t = alignment.align(source, target)
    return source, target, by_svd, source @ R.T + t


def draw(source: np.ndarray, target: np.ndarray, by_svd: np.ndarray, aligned: np.ndarray) -> Figure:
    figure, (plot,) = panels("Aligning two sets of points", ("x", "y"))
    plot.plot(*source.T, ".", label="source")
    plot.plot(*target.T, ".", label="target")
    plot.plot(*by_svd.T, "o", fillstyle="none", label="moved by the 2×2 SVD")
    plot.plot(*aligned.T, "k", linewidth=0.8, label="moved by align")
    plot.axis("equal")
    plot.legend()
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
