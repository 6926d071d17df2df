"""A submarine in a spinning planet of water steers east along the equator.

It is neutrally buoyant, so pressure and gravity give it just the acceleration of the water that it
displaces. The water drags it along, and one propeller pushes it forward. It steers by turning
toward a heading that leans to the equator and to the right depth. Outrunning the water makes it
light, so it holds its nose down.
"""

import numpy as np
from _drawing import globe, panels, show, wireframe
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

from inertial_nav.geometry import euler, quaternion, so3

RADIUS, DRAG, THRUST = 10.0, 1.0, 1.0
SPIN = np.array([0, 0, 0.2])


def wanted_attitude(position: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    distance = np.linalg.norm(position)
    up = position / distance
    east = so3.hat(SPIN) @ up
    east /= np.linalg.norm(east)
    lift = ((velocity @ east) ** 2 - (np.cross(SPIN, position) @ east) ** 2) / distance
    yaw = -np.arctan(3 * np.arcsin(up[2]))
    pitch = np.arcsin(np.clip(lift / THRUST + 0.3 * (distance - RADIUS), -0.9, 0.9))
    return np.c_[east, so3.hat(up) @ east, up] @ euler.to_matrix([0, pitch, yaw])


def rates(t: float, x: np.ndarray) -> np.ndarray:
    position, velocity, q, spin = x[:3], x[3:6], quaternion.normalize(x[6:10]), x[10:]
    R, current = quaternion.to_matrix(q), so3.hat(SPIN) @ position
    acceleration = so3.hat(SPIN) @ current + DRAG * (current - velocity) + THRUST * R[:, 0]
    orbit = so3.hat(position) @ velocity / (position @ position)
    steering = 4 * so3.log(R.T @ wanted_attitude(position, velocity)) + 3 * (R.T @ orbit - spin)
    turning = 0.5 * quaternion.multiply(q, np.append(spin, 0))
    return np.concatenate((velocity, acceleration, turning, steering + DRAG * (R.T @ SPIN - spin)))


def simulate() -> tuple[np.ndarray, ...]:
    t, position = np.linspace(0, 80, 801), RADIUS * globe(np.array([0, 1.0]))
    start = np.r_[position, so3.hat(SPIN) @ position, 0, 0, 0, 1, SPIN]
    path = solve_ivp(rates, (0, 80), start, t_eval=t, rtol=1e-6).y[:3].T
    return t, np.array([so3.exp(-s * SPIN) @ place for s, place in zip(t, path, strict=True)])


def draw(t: np.ndarray, on_planet: np.ndarray) -> Figure:
    figure, (space, latitude) = panels(
        "Following the equator, seen from the planet", ("x", "y", "z"), ("time (s)", "latitude (°)")
    )
    space.plot(*on_planet.T, "o-", markevery=[0])
    wireframe(space, lambda angles: RADIUS * globe(angles), np.pi / 2)
    latitude.plot(t, np.degrees(np.arcsin(on_planet[:, 2] / np.linalg.norm(on_planet, axis=1))))
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
