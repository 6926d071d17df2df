"""A 67 m pendulum swings in Paris. The Coriolis force turns its plane once in 31.8 hours."""

import numpy as np
from _drawing import panels, show
from matplotlib.figure import Figure

from inertial_nav.geometry import geodesy, so3
from inertial_nav.kalman import discretize

LATITUDE, LENGTH = 48.85, 67.0
PULSATION = np.sqrt(geodesy.gravity(LATITUDE) / LENGTH)
PERIOD = 2 * np.pi / PULSATION


def swing(spin_rate: float, dt: float, steps: int) -> np.ndarray:
    """East and north of the bob, in small swings from rest, on a planet that spins so fast."""
    latitude = np.radians(LATITUDE)
    coriolis = -2 * so3.hat(spin_rate * np.array([0, np.cos(latitude), np.sin(latitude)]))
    A = np.block([[np.zeros((2, 2)), np.eye(2)], [-(PULSATION**2) * np.eye(2), coriolis[:2, :2]]])
    F, *_ = discretize(A, np.zeros(4), dt)
    states = [np.array([3.0, 0, 0, 0])]
    for _ in range(steps):
        states.append(F @ states[-1])
    return np.array(states)[:, :2]


def simulate() -> tuple[np.ndarray, ...]:
    ends = swing(geodesy.EARTH_RATE, PERIOD, 7000)
    hours = PERIOD * np.arange(len(ends)) / 3600
    rosette = swing(300 * geodesy.EARTH_RATE, PERIOD / 100, 700)
    return hours, np.unwrap(np.arctan2(ends[:, 1], ends[:, 0])), rosette


def draw(hours: np.ndarray, plane: np.ndarray, rosette: np.ndarray) -> Figure:
    figure, (turn, floor) = panels(
        "Foucault's pendulum", ("time (h)", "plane of the swing (°)"), ("east (m)", "north (m)")
    )
    turn.plot(hours, np.degrees(plane))
    floor.plot(*rosette.T)
    floor.set(title="If the Earth spun 300 times as fast", aspect="equal")
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
