"""The kinematics of the Redermor submarine, in Euler angles and with a rotation matrix.

Its inputs are the acceleration, two rudders and the roll rate. The rudders bite only under way.
"""

import numpy as np
from _drawing import panels, show, true_to_scale
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

from inertial_nav.geometry import euler, so3

INPUTS = np.array([0.01, 0.01, 0.05, 0.01])  # acceleration, pitch rudder, yaw rudder, roll rate
DT, STEPS, START_SPEED = 0.1, 1000, 2.0


def spin(speed: float, u: np.ndarray) -> np.ndarray:
    return np.array([u[3], speed * u[1], speed * u[2]])


def rates(t: float, x: np.ndarray, u: np.ndarray) -> np.ndarray:
    speed, angles = x[3], x[4:]
    return np.r_[speed * euler.to_matrix(angles)[:, 0], u[0], euler.rates(angles, spin(speed, u))]


def simulate(u: np.ndarray = INPUTS) -> tuple[np.ndarray, ...]:
    t, start = DT * np.arange(STEPS + 1), [0, 0, 0, START_SPEED, 0, 0, 0]
    in_angles = solve_ivp(rates, t[[0, -1]], start, t_eval=t, args=(u,), rtol=1e-9, atol=1e-9).y

    R, path = np.eye(3), [np.zeros(3)]
    for speed in START_SPEED + u[0] * (t[:-1] + DT / 2):
        turn = DT * spin(speed, u)
        path.append(path[-1] + R @ so3.right_jacobian(turn).T @ (DT * speed, 0, 0))
        R = R @ so3.exp(turn)
    return in_angles[:3].T, np.array(path)


def draw(in_angles: np.ndarray, with_matrix: np.ndarray) -> Figure:
    figure, (space,) = panels("The Redermor", ("east (m)", "north (m)", "up (m)"))
    space.plot(*in_angles[:, :2].T, in_angles[:, 2].min(), color="0.8", label="shadow")
    space.plot(*in_angles.T, label="Euler angles")
    space.plot(*with_matrix[::25].T, ".", label="rotation matrix")
    true_to_scale(space)
    space.legend()
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
