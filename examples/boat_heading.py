"""A boat rolls and pitches off Brest. Gravity levels its compass, which is useless without that."""

import numpy as np
from _drawing import panels, show
from matplotlib.figure import Figure

from inertial_nav.geometry import attitude, euler

DIP = np.arctan(2 * np.tan(np.radians(48.39)))  # of a dipole's field, below the horizontal
FIELD, UP = np.array([0, np.cos(DIP), -np.sin(DIP)]), np.array([0, 0, 9.81])


def simulate(noise: float = 1.0) -> tuple[np.ndarray, ...]:
    rng = np.random.default_rng(0)
    t = np.linspace(0, 30, 300)
    truth = np.c_[0.25 * np.sin(1.3 * t), 0.1 * np.sin(0.8 * t), 0.04 * t - 0.5]
    levelled, flat = [], []
    for angles in truth:
        R_boat_map = euler.to_matrix(angles).T
        force = R_boat_map @ UP + noise * rng.normal(0, 0.03, 3)
        field = R_boat_map @ FIELD + noise * rng.normal(0, 0.003, 3)
        levelled.append(euler.from_matrix(attitude.from_gravity_and_field(force, field)))
        flat.append(np.arctan2(field[0], field[1]))
    return t, truth, np.array(levelled), np.array(flat)


def draw(t: np.ndarray, truth: np.ndarray, levelled: np.ndarray, flat: np.ndarray) -> Figure:
    figure, (plot,) = panels("A boat's heading", ("time (s)", "yaw from east (°)"))
    plot.plot(t, np.degrees(flat), color="C1", label="compass taken as level")
    plot.plot(t, np.degrees(levelled[:, 2]), label="compass levelled by gravity")
    plot.plot(t, np.degrees(truth[:, 2]), "k", linewidth=0.8, label="truth")
    plot.legend()
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
