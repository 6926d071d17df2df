"""A free box spins about its middle axis and flips, over and over. Its momentum never moves."""

import numpy as np
from _drawing import panels, show
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

from inertial_nav.geometry import quaternion, so3

SIDES = np.array([0.4, 1.0, 3.0])
INERTIA = (SIDES @ SIDES - SIDES**2) / 12  # of one kilogram


def rates(t: float, x: np.ndarray) -> np.ndarray:
    q, spin = x[:4], x[4:]
    turning = 0.5 * quaternion.multiply(q, np.append(spin, 0))
    return np.concatenate((turning, -so3.hat(spin) @ (INERTIA * spin) / INERTIA))


def simulate(axis: int = 1) -> tuple[np.ndarray, ...]:
    t = np.linspace(0, 20, 801)
    start = np.r_[0, 0, 0, 1, 0.01 + 5 * np.eye(3)[axis]]
    x = solve_ivp(rates, (0, 20), start, "DOP853", t, rtol=1e-9, atol=1e-9).y.T
    return t, np.array([quaternion.to_matrix(q) for q in x[:, :4]]), x[:, 4:]


def draw(t: np.ndarray, attitudes: np.ndarray, spins: np.ndarray) -> Figure:
    figure, (body, world) = panels(
        "The Dzhanibekov effect",
        ("time (s)", "spin in the body (rad/s)"),
        ("time (s)", "the middle axis in the world"),
    )
    body.legend(body.plot(t, spins), "xyz")
    world.legend(world.plot(t, attitudes[:, :, 1]), "xyz")
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
