"""What the raw IMU signal says of itself: how noisy it is, and how long it has been quiet."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.navigation.strapdown import (
    ACCEL_CLIPPED,
    FLAGS,
    GYRO,
    GYRO_CLIPPED,
    MISSING,
)
from inertial_nav.samples import Array
from inertial_nav.settings.sensors import Imu

# The signal record is made of sixes: the gyro's three axes, then the accelerometer's.
NOISE = 0  #: squared densities to predict this epoch with
MEAN = 6  #: over this epoch
LEVEL = 12  #: the means, smoothed
SPREAD = 18  #: variance of the means about that level
ROUGHNESS = 24  #: squared density of white noise that would give the second differences seen
_STEP = 30  #: the last first difference
_AGE = 36
SOUND = 37  #: 1 unless samples are clipped or missing
WIDTH = 38

_ROUGHNESS_MEMORY = 0.5  # s
_LEVEL_MEMORY = 0.25  # s

# Squared densities of what goes unmeasured while a sensor clips or is silent.
UNSEEN_RATE = 0.2**2
UNSEEN_FORCE = 2.0**2

TUNE = dict(gv=0.1, av=0.1, gr=3e-4, ar=1e-3)


def noise_model(imu: Imu) -> Array:
    """For the gyro, then the accelerometer: white noise, share of roughness, share of the signal."""
    return np.array(
        [
            [imu.gyroscope_noise_density, TUNE["gv"], TUNE["gr"]],
            [imu.accelerometer_noise_density, TUNE["av"], TUNE["ar"]],
        ]
    )


@kernel
def observe(before: Array, imu: Array, model: Array) -> Array:
    """The signal record after one more epoch of IMU rows. Start from zeros."""
    signal = before.copy()
    last = len(imu) - 1
    span = imu[last, 0] - imu[0, 0]
    signal[_AGE] += span
    roughness_gain = min(1.0, span / min(signal[_AGE], _ROUGHNESS_MEMORY))
    level_gain = min(1.0, span / min(signal[_AGE], _LEVEL_MEMORY))
    for i in range(6):
        total, power = 0.0, 0.0
        for k in range(1, last + 1):
            step = imu[k, GYRO + i] - imu[k - 1, GYRO + i]
            power += (step - signal[_STEP + i]) ** 2
            signal[_STEP + i] = step
            total += imu[k, GYRO + i]
        density = power / (6.0 * last) * span / last
        signal[ROUGHNESS + i] += roughness_gain * (density - signal[ROUGHNESS + i])
        signal[MEAN + i] = total / last
        signal[LEVEL + i] += level_gain * (signal[MEAN + i] - signal[LEVEL + i])
        off = signal[MEAN + i] - signal[LEVEL + i]
        signal[SPREAD + i] += level_gain * (off * off - signal[SPREAD + i])
        white, share = model[i // 3, 0], model[i // 3, 1]
        signal[NOISE + i] = white**2 + share**2 * max(density, signal[ROUGHNESS + i])

    # Errors of scale, linearity and timing grow with the signal itself.
    rate = signal[MEAN] ** 2 + signal[MEAN + 1] ** 2 + signal[MEAN + 2] ** 2
    force = signal[SPREAD + 3] + signal[SPREAD + 4] + signal[SPREAD + 5]
    unseen_rate, unseen_force = 0.0, 0.0
    for k in range(1, last + 1):
        flag = imu[k, FLAGS]
        if flag == GYRO_CLIPPED or flag == MISSING:
            unseen_rate += UNSEEN_RATE / last
        if flag == ACCEL_CLIPPED or flag == MISSING:
            unseen_force += UNSEEN_FORCE / last
    for i in range(3):
        signal[NOISE + i] += model[0, 2] ** 2 * rate + unseen_rate
        signal[NOISE + 3 + i] += model[1, 2] ** 2 * force + unseen_force
    signal[SOUND] = 1.0 if unseen_rate + unseen_force == 0.0 else 0.0
    return signal


def magnitude(signal: list[float], first: int) -> float:
    """Length of three entries of a signal record."""
    return math.hypot(signal[first], signal[first + 1], signal[first + 2])
