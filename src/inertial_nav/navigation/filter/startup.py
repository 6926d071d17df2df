"""The first state: level from gravity, with everything else unknown. It needs no rest."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.geometry import attitude, quaternion
from inertial_nav.navigation.filter import priors
from inertial_nav.navigation.filter.imu_signal import UNSEEN_TURN
from inertial_nav.navigation.filter.layout import DRIFT, IMU_SOURCES, Layout
from inertial_nav.navigation.filter.state import (
    ACCEL_BIAS,
    ACCEL_SCALE,
    ATTITUDE,
    CLEAR,
    CORE,
    GYRO_BIAS,
    GYRO_SCALE,
    MISALIGNMENT,
    POSITION,
    SWAY,
    TURN_RATE,
    VELOCITY,
    YAW,
    State,
)
from inertial_nav.navigation.filter.step import LINEAR, UNKNOWN_SPEED, UNKNOWN_TILT
from inertial_nav.navigation.filter.strapdown import ACCEL, GYRO
from inertial_nav.navigation.outputs.results import UNPLACED, Track
from inertial_nav.navigation.outputs.track import level
from inertial_nav.samples import STANDARD_GRAVITY, Array
from inertial_nav.settings.estimator import EstimatorSettings

LEVELLING = 0.08  #: seconds of samples that the first tilt is taken from

# Misses have other causes too, so the IMU's noise is slow to leave what its own signal suggests.
_NOISE_SIGMA = 1.0
# Chips are sold trimmed or not, so the axes of one tell much of each other's bias.
_BIAS_WEIGHT = 0.05
_YAW_SCALE = GYRO_SCALE + 8
# The motion model's turn rate fades in so many s. On wheels, roll and pitch have a share of it.
_TURN_MEMORY, _ROCKING = 3.0, 0.1
_ESCAPE = 11.2e3  # m/s, from the Earth


def core_layout(settings: EstimatorSettings, R_base_imu: Array) -> Layout:
    """The states that every run has."""
    imu, layout = settings.imu, Layout()
    initial, sigma, walk = np.zeros((3, CORE))
    sigma[POSITION : POSITION + 3] = sigma[YAW] = 1e-3  # the start defines them
    sigma[VELOCITY : VELOCITY + 3] = UNKNOWN_SPEED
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
        walk[MISALIGNMENT + 1 : MISALIGNMENT + 3] = DRIFT * imu.mount_sigma
    sigma[GYRO_SCALE : GYRO_SCALE + 9] = imu.gyroscope_scale_sigma
    sigma[ACCEL_SCALE : ACCEL_SCALE + 3] = imu.accelerometer_scale_sigma
    if settings.motion.no_side_slip:  # on level ground, gravity says nothing of the yaw's scale
        sigma[_YAW_SCALE] *= 2.0
        layout.scales = np.append(layout.scales, _YAW_SCALE)
    walk[TURN_RATE : TURN_RATE + 3] = math.sqrt(UNSEEN_TURN)
    if settings.motion.no_side_slip:
        walk[TURN_RATE : TURN_RATE + 2] *= _ROCKING
    layout.add(sigma, initial=initial, walk=walk)
    for decay in (layout.decay, layout.still_decay):
        decay[TURN_RATE : TURN_RATE + 3] = 1.0 / _TURN_MEMORY
    for _ in range(IMU_SOURCES):
        layout.add_source(sigma=_NOISE_SIGMA)
    layout.aided = not settings.motion.velocity_prior
    layout.learn_prior(GYRO_BIAS, 3, _BIAS_WEIGHT)
    layout.learn_prior(ACCEL_BIAS, 3, needs_aid=True)
    # Vibration, being in both residuals and Jacobians, would pass for evidence of these.
    layout.learn_prior(GYRO_SCALE, 8, math.inf, needs_aid=True)
    layout.learn_prior(_YAW_SCALE, 1, math.inf, needs_aid=True)
    layout.learn_prior(ACCEL_SCALE, 3, math.inf, needs_aid=True)
    return layout


def first_state(settings: EstimatorSettings, layout: Layout, imu: Array, base: Array) -> State:
    """The state at the last of the IMU rows, with the base frame at the origin and facing east."""
    gravity = STANDARD_GRAVITY if settings.world.gravity is None else settings.world.gravity
    x, P = layout.initial.copy(), np.diag(layout.variance)
    force = imu[:, ACCEL : ACCEL + 3].mean(axis=0) - x[ACCEL_BIAS : ACCEL_BIAS + 3]
    if settings.motion.no_side_slip:  # in a bend, most force to the side is the bend's
        bend = abs(imu[:, GYRO + 2].mean()) * UNKNOWN_SPEED
        share = bend**2 / (bend**2 + (UNKNOWN_TILT * STANDARD_GRAVITY) ** 2)
        force[1] -= np.clip(share * force[1], -bend, bend)
    R = attitude.from_gravity(force) if gravity > 0.0 else np.eye(3)
    x[POSITION : POSITION + 3] = -R @ base[:3]

    # The livelier the motion, the less the accelerometer says about the vertical.
    rate = np.linalg.norm(imu[:, GYRO : GYRO + 3], axis=1).max()
    excess = abs(math.hypot(*force) - gravity) / STANDARD_GRAVITY
    tilt = min(UNKNOWN_TILT * (1.0 + 2.0 * rate) + 2.0 * excess, 1.0)
    P[ATTITUDE, ATTITUDE] = P[ATTITUDE + 1, ATTITUDE + 1] = tilt**2

    # It is the base that faces east, so the IMU's heading is off by as much as its mount is.
    turned = MISALIGNMENT + 2
    P[YAW, YAW] += R[2, 2] ** 2 * P[turned, turned]
    P[YAW, turned] = P[turned, YAW] = -R[2, 2] * P[turned, turned]
    state = State(
        x, quaternion.from_matrix(R), P, layout.first_noise(), gravity, velocity_assumed=True
    )
    state.unchecked_tilt = tilt**2 if tilt > LINEAR else 0.0
    priors.begin(state, layout)
    if settings.motion.no_side_slip:  # on the ground, a weight that is far off is the chip's offset
        usual = CLEAR * settings.imu.accelerometer_bias_sigma
        beyond = max((excess * STANDARD_GRAVITY) ** 2 - usual**2, 0.0)
        P[ACCEL_BIAS : ACCEL_BIAS + 3, ACCEL_BIAS : ACCEL_BIAS + 3] += np.outer(R[2], R[2]) * beyond
    return state


def is_lost(state: State) -> bool:
    """Whether it is so far off that no linearised update can bring it back."""
    speed = math.hypot(*state.x[VELOCITY : VELOCITY + 3].tolist())
    return state.restart is not None or not speed < _ESCAPE


def afresh(
    lost: State, settings: EstimatorSettings, layout: Layout, imu: Array, base: Array
) -> State:
    """A first state in place of one that has diverged, or has failed a coarse alignment.

    Nothing is kept of what it had learnt, for that has made up for its errors.
    """
    state = first_state(settings, layout, imu, base)
    if lost.restart is None:
        for index in range(POSITION, POSITION + 3):
            state.P[index, index] += UNPLACED
        state.P[YAW, YAW] += 1.0
    else:
        position, velocity, state.q, _ = lost.restart
        state.x[POSITION : POSITION + 3], state.x[VELOCITY : VELOCITY + 3] = position, velocity
        state.P[ATTITUDE, ATTITUDE] = state.P[ATTITUDE + 1, ATTITUDE + 1] = UNKNOWN_TILT**2
        state.placed, state.unchecked_tilt = True, 0.0
    state.history = lost.history
    return state


def go_on(state: State, last: Track, elapsed: float) -> None:
    """Move a first state to where the `last` row of another run was headed, `elapsed` s ago."""
    turn = level(last.quaternion[0])
    position = state.x[POSITION : POSITION + 3]
    position[:] = quaternion.rotate(turn, position) + last.position[0] + last.velocity[0] * elapsed
    state.x[VELOCITY : VELOCITY + 3] = last.velocity[0]
    state.q = quaternion.multiply(turn, state.q)
    *place, _, _, heading = np.square(last.sigma[0])
    if max(place) < UNPLACED:
        for index, variance in (*enumerate(place, POSITION), (YAW, min(heading, 1.0))):
            state.P[index, index] += variance
