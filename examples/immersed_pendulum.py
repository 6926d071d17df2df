"""A damped pendulum's states form a cylinder. Immersed as (cos θ, sin θ, ω), none has two names."""

import numpy as np
from _drawing import panels, show, wireframe
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

from inertial_nav.geometry import so3

DAMPING = 0.5


def rates(t: float, x: np.ndarray) -> np.ndarray:
    """The point turns about the cylinder's axis at the rate that is its own height."""
    up = np.array([0, 0, 1.0])
    return so3.hat(x[2] * up) @ x - (x[1] + DAMPING * x[2]) * up


def simulate() -> tuple[np.ndarray, ...]:
    t = np.linspace(0, 30, 3001)
    return t, solve_ivp(rates, (0, 30), [-1, 0, 6], t_eval=t, rtol=1e-9, atol=1e-9).y


def draw(t: np.ndarray, x: np.ndarray) -> Figure:
    figure, (space, angle) = panels(
        "The pendulum on its cylinder", ("cos θ", "sin θ", "ω"), ("time (s)", "θ (turns)")
    )
    space.plot(*x)
    wireframe(space, lambda a: np.array([np.cos(a[0]), np.sin(a[0]), a[1] + 2.5]), 3.5)
    space.set_box_aspect((1, 1, 1.3))
    angle.plot(t, np.unwrap(np.arctan2(x[1], x[0])) / (2 * np.pi))
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
