"""Motions that know nothing of forces: chains of integrators, and coordinated turns."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.geometry import se2
from inertial_nav.kalman.model import Model
from inertial_nav.samples import Array


def chain_transition(order: int, dt: float) -> Array:
    """The exact transition of one value and its first `order - 1` derivatives."""
    return sum(
        (np.eye(order, k=k) * dt**k / math.factorial(k) for k in range(1, order)), np.eye(order)
    )


def chain_noise(order: int, dt: float) -> Array:
    """What white noise of unit density on the last of those derivatives' rate adds in `dt`."""
    gain = chain_transition(order, dt)[:, -1]
    depth = np.arange(order)[::-1]
    return dt * np.outer(gain, gain) / (1 + np.add.outer(depth, depth))


def integrators(order: int, dimensions: int, noise: float) -> Model:
    """`order` integrators along each axis, driven by white noise, sampled exactly.

    The state is all positions, then all velocities, and so on. Order 1 is a random walk, 2 is
    constant velocity and 3 constant acceleration. Arguments: `dt`.
    """
    if order < 1 or dimensions < 1:
        raise InputError("integrators needs an order and dimensions of 1 or more.")
    axes = np.eye(dimensions)

    def transition(x: Array, dt: float) -> Array:
        return np.asarray(np.kron(chain_transition(order, dt), axes), float)

    return Model(
        lambda x, dt: transition(x, dt) @ x,
        lambda x, dt: np.kron(noise**2 * chain_noise(order, dt), axes),
        transition,
    )


def coordinated_turn(acceleration_noise: float, turn_noise: float) -> Model:
    """Steady speed and turn rate, with the state `(x, y, vx, vy, turn_rate)`. Arguments: `dt`.

    White acceleration acts along both axes, in m/s²/√Hz, and on the turn rate, in rad/s²/√Hz.
    """

    def step(x: Array, dt: float) -> Array:
        arc = se2.exp(dt * x[2:])
        return np.concatenate((x[:2] + arc[:2, 2], arc[:2, :2] @ x[2:4], x[4:]))

    def noise(x: Array, dt: float) -> Array:
        gain = np.zeros((5, 3))  # from a turn's sideways offset, heading and rate
        gain[:2, 0] = gain[2:4, 1] = -x[3], x[2]
        gain[4, 2] = 1.0
        Q = turn_noise**2 * gain @ chain_noise(3, dt) @ gain.T
        Q[:4, :4] += np.kron(acceleration_noise**2 * chain_noise(2, dt), np.eye(2))
        return Q

    return Model(step, noise)


def coordinated_turn_polar(acceleration_noise: float, turn_noise: float) -> Model:
    """The same motion, with the state `(x, y, speed, heading, turn_rate)`. Arguments: `dt`.

    White acceleration acts along the track only, which suits vehicles that steer.
    """

    def step(x: Array, dt: float) -> Array:
        _, _, speed, heading, rate = x
        end = se2.from_pose(x[[0, 1, 3]]) @ se2.exp(dt * np.array((speed, 0.0, rate)))
        return np.array((end[0, 2], end[1, 2], speed, heading + rate * dt, rate))

    def noise(x: Array, dt: float) -> Array:
        cos, sin, speed = math.cos(x[3]), math.sin(x[3]), x[2]
        along, across = np.zeros((5, 2)), np.zeros((5, 3))
        along[:2, 0], along[2, 1] = (cos, sin), 1.0
        across[:2, 0], across[3:, 1:] = (-speed * sin, speed * cos), np.eye(2)
        Q = acceleration_noise**2 * along @ chain_noise(2, dt) @ along.T
        return Q + turn_noise**2 * across @ chain_noise(3, dt) @ across.T

    return Model(step, noise, angles=(3,))
