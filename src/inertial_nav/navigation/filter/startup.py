"""The first state: level from gravity, with everything else unknown. It needs no rest."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.geometry import attitude, quaternion
from inertial_nav.navigation.filter.state import (
    ACCEL_BIAS,
    ACCEL_SCALE,
    ATTITUDE,
    CORE,
    GYRO_BIAS,
    GYRO_SCALE,
    MISALIGNMENT,
    POSITION,
    SWAY,
    VELOCITY,
    Layout,
    State,
)
from inertial_nav.navigation.filter.step import HELD_BACK, UNKNOWN_SPEED
from inertial_nav.navigation.filter.strapdown import ACCEL, GYRO
from inertial_nav.samples import STANDARD_GRAVITY, Array
from inertial_nav.settings.estimator import EstimatorSettings

LEVELLING = 0.08  #: seconds of samples that the first tilt is taken from

# The velocity prior would put the robot's own motion down to these errors of the IMU. So they start
# with only a share of their uncertainty, and get the rest when a real sensor is heard from.
_HELD_BACK = ((ACCEL_BIAS, 3, 0.3), (GYRO_SCALE, 9, 0.3), (ACCEL_SCALE, 3, 0.0))


def core_layout(settings: EstimatorSettings, R_base_imu: Array) -> Layout:
    """The states that every run has."""
    imu, layout = settings.imu, Layout()
    initial, sigma, walk = np.zeros((3, CORE))
    sigma[POSITION : POSITION + 3] = 1e-3
    sigma[VELOCITY : VELOCITY + 3] = UNKNOWN_SPEED
    sigma[ATTITUDE + 2] = 1e-3
    walk[SWAY : SWAY + 3] = settings.motion.velocity_prior
    for first, bias, deviation, density in (
        (GYRO_BIAS, imu.gyroscope_bias, imu.gyroscope_bias_sigma, imu.gyroscope_random_walk),
        (
            ACCEL_BIAS,
            imu.accelerometer_bias,
            imu.accelerometer_bias_sigma,
            imu.accelerometer_random_walk,
        ),
    ):
        initial[first : first + 3] = R_base_imu @ bias
        sigma[first : first + 3], walk[first : first + 3] = deviation, density
    # Only rolling shows how the IMU sits on the robot, and only in pitch and yaw.
    if settings.motion.no_side_slip:
        sigma[MISALIGNMENT + 1 : MISALIGNMENT + 3] = imu.mount_sigma
    sigma[GYRO_SCALE : GYRO_SCALE + 9] = imu.gyroscope_scale_sigma
    sigma[ACCEL_SCALE : ACCEL_SCALE + 3] = imu.accelerometer_scale_sigma
    layout.add(sigma, initial=initial, walk=walk)
    return layout


def first_state(settings: EstimatorSettings, layout: Layout, imu: Array, base: Array) -> State:
    """The state at the last of the IMU rows, with the base frame at the origin and facing east."""
    gravity = STANDARD_GRAVITY if settings.world.gravity is None else settings.world.gravity
    x, P = layout.initial.copy(), np.diag(layout.variance)
    force = imu[:, ACCEL : ACCEL + 3].mean(axis=0) - x[ACCEL_BIAS : ACCEL_BIAS + 3]
    R = attitude.from_gravity(force) if gravity > 0.0 else np.eye(3)
    x[POSITION : POSITION + 3] = -R @ base[:3]

    # The livelier the motion, the less the accelerometer says about the vertical.
    rate = np.linalg.norm(imu[:, GYRO : GYRO + 3], axis=1).max()
    excess = abs(math.hypot(*force) - gravity) / STANDARD_GRAVITY
    tilt = min(0.1 + 0.2 * rate + 2.0 * excess, 1.0)
    P[ATTITUDE, ATTITUDE] = P[ATTITUDE + 1, ATTITUDE + 1] = tilt**2

    held_back = np.zeros(CORE)
    for first, count, share in _HELD_BACK if settings.motion.velocity_prior else ():
        for index in range(first, first + count):
            held_back[index] = math.sqrt(P[index, index] * (1.0 - share**2))
            P[index, index] *= share**2
    memory = {HELD_BACK: held_back}
    return State(x, quaternion.from_matrix(R), P, gravity, memory, velocity_assumed=True)
