"""A rigid body of 22 states that coasts between readings, with the IMU as a measurement."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.geometry import quaternion
from inertial_nav.kalman.model import Model, vector
from inertial_nav.kalman.motion.kinematic import chain_noise, chain_transition
from inertial_nav.samples import STANDARD_GRAVITY, Array

#: Where each part lies in the state. The first three are in the world, the last three in the body.
RIGID_BODY = {
    "position": slice(0, 3),
    "velocity": slice(3, 6),
    "acceleration": slice(6, 9),
    "quaternion": slice(9, 13),
    "angular_velocity": slice(13, 16),
    "accel_bias": slice(16, 19),
    "gyro_bias": slice(19, 22),
}
_, _, _ACCELERATION, _QUATERNION, _RATE, _ACCEL_BIAS, _GYRO_BIAS = RIGID_BODY.values()


def _to_body(x: Array, world_vector: Array) -> Array:
    q_body_world = quaternion.conjugate(quaternion.normalize(x[_QUATERNION]))
    return quaternion.rotate(q_body_world, world_vector)


def rigid_body(
    jerk_noise: float,
    angular_acceleration_noise: float,
    accelerometer_random_walk: float,
    gyroscope_random_walk: float,
) -> Model:
    """Steady acceleration and angular velocity, with wandering biases. Arguments: `dt`.

    Each step brings the quaternion back to unit length, which leaves no variance along it.
    """

    def step(x: Array, dt: float) -> Array:
        moved = x.copy()
        moved[:9] = (chain_transition(3, dt) @ x[:9].reshape(3, 3)).ravel()
        turned = quaternion.multiply(x[_QUATERNION], quaternion.exp(dt * x[_RATE]))
        moved[_QUATERNION] = quaternion.normalize(turned)
        return moved

    def noise(x: Array, dt: float) -> Array:
        axes, q = np.eye(3), step(x, dt)[_QUATERNION]
        gain = np.zeros((22, 6))  # from a small turn of the body, and its rate
        gain[_QUATERNION, :3] = np.transpose([quaternion.multiply(q, e) for e in np.eye(3, 4) / 2])
        gain[_RATE, 3:] = axes
        Q = angular_acceleration_noise**2 * gain @ np.kron(chain_noise(2, dt), axes) @ gain.T
        Q[:9, :9] = jerk_noise**2 * np.kron(chain_noise(3, dt), axes)
        Q[_ACCEL_BIAS, _ACCEL_BIAS] = accelerometer_random_walk**2 * dt * axes
        Q[_GYRO_BIAS, _GYRO_BIAS] = gyroscope_random_walk**2 * dt * axes
        return Q

    return Model(step, noise)


def imu(
    accelerometer_noise_density: float,
    gyroscope_noise_density: float,
    gravity: float = STANDARD_GRAVITY,
) -> Model:
    """The rigid body's specific force, then its angular velocity. Arguments: the period `dt`."""
    densities = np.repeat((accelerometer_noise_density, gyroscope_noise_density), 3)

    def read(x: Array, dt: float) -> Array:
        force = _to_body(x, x[_ACCELERATION] + (0.0, 0.0, gravity))
        return np.concatenate((force + x[_ACCEL_BIAS], x[_RATE] + x[_GYRO_BIAS]))

    return Model(read, lambda x, dt: densities**2 / dt)


def magnetometer(field: ArrayLike, noise: float) -> Model:
    """The world's `field` as the rigid body reads it. Arguments: the period `dt`."""
    world_field = vector(field)
    return Model(lambda x, dt: _to_body(x, world_field), lambda x, dt: noise**2 / dt)
