"""What the raw IMU signal says of itself: how noisy it is, and how long it has been quiet."""

from __future__ import annotations

from inertial_nav.compiled import kernel
from inertial_nav.navigation.filter.strapdown import (
    ACCEL_CLIPPED,
    FLAGS,
    GYRO,
    GYRO_CLIPPED,
    MISSING,
)
from inertial_nav.samples import Array

# The signal record is made of sixes: the gyro's three axes, then the accelerometer's.
NOISE = 0  #: squared densities to predict this epoch with
MEAN = 6  #: over this epoch
LEVEL = 12  #: the means, smoothed
SPREAD = 18  #: variance of the means about that level
ROUGHNESS = 24  #: squared density of white noise that would give the second differences seen
FLOOR = 30  #: two only: the least roughness seen, where it is clearly above the configured noise
SOUND = 32  #: 1 unless samples are clipped or missing
_AGE = 33
_STEP, _MEAN_STEP = 34, 40  # the last first differences, of samples and of means
_SWELL = 46  # like roughness, but of the means, and slower
WIDTH = 52

_ROUGHNESS_MEMORY = 0.5  # s
_LEVEL_MEMORY = 0.25  # s
_SWELL_MEMORY = 3.0  # s

# Squared densities of what goes unmeasured while a sensor clips or is silent.
UNSEEN_RATE = 0.2**2
UNSEEN_FORCE = 2.0**2

# For the gyro, then the accelerometer. Vibration that is well sampled integrates to almost nothing,
# while aliased vibration is as bad as white noise. So the share of the roughness that counts as
# noise is `(period / _ALIASED) ** _POWER`, within bounds.
_ALIASED, _POWER = (0.03, 0.04), (1.0, 1.5)
_LEAST_SHARE, _MOST_SHARE = (0.07, 0.1), (0.33, 1.0)
_LEAST_TO_USUAL = 3.5  # the least of many noisy estimates of a variance is this much too low
_CLEARLY = 4.0  # times the configured variance, before the measured one takes its place
_NOISIEST = (2e-3, 1e-2)  # densities beyond which it is the robot that shakes, not the sensor
_PROPORTIONAL = (7e-4, 2e-3)  # √s: errors of scale, linearity and timing grow with the signal


@kernel
def observe(before: Array, imu: Array, white: Array) -> Array:
    """The signal record after one more epoch of IMU rows. Start from zeros.

    `white` holds the configured noise densities of the gyro and the accelerometer.
    """
    signal = before.copy()
    last = len(imu) - 1
    span = imu[last, 0] - imu[0, 0]
    signal[_AGE] += span
    roughness_gain = min(1.0, span / min(signal[_AGE], _ROUGHNESS_MEMORY))
    level_gain = min(1.0, span / min(signal[_AGE], _LEVEL_MEMORY))
    swell_gain = min(1.0, span / min(signal[_AGE], _SWELL_MEMORY))
    for i in range(6):
        total, power = 0.0, 0.0
        for k in range(1, last + 1):
            step = imu[k, GYRO + i] - imu[k - 1, GYRO + i]
            power += (step - signal[_STEP + i]) ** 2
            signal[_STEP + i] = step
            total += imu[k, GYRO + i]
        density = power / (6.0 * last) * span / last
        signal[ROUGHNESS + i] += roughness_gain * (density - signal[ROUGHNESS + i])
        step = total / last - signal[MEAN + i]
        if signal[_AGE] > 2.5 * span:
            swell = min((step - signal[_MEAN_STEP + i]) ** 2 / 6.0 * span, 2.0 * density)
            signal[_SWELL + i] += swell_gain * (swell - signal[_SWELL + i])
        signal[MEAN + i], signal[_MEAN_STEP + i] = total / last, step
        signal[LEVEL + i] += level_gain * (signal[MEAN + i] - signal[LEVEL + i])
        off = signal[MEAN + i] - signal[LEVEL + i]
        signal[SPREAD + i] += level_gain * (off * off - signal[SPREAD + i])
        kind = i // 3
        share = (span / last / _ALIASED[kind]) ** _POWER[kind]
        share = min(max(share, _LEAST_SHARE[kind]), _MOST_SHARE[kind])
        vibration = share**2 * max(density, signal[ROUGHNESS + i])
        signal[NOISE + i] = (signal[FLOOR + kind] or white[kind] ** 2) + vibration

    rate = signal[MEAN] ** 2 + signal[MEAN + 1] ** 2 + signal[MEAN + 2] ** 2
    force = signal[SPREAD + 3] + signal[SPREAD + 4] + signal[SPREAD + 5]
    for i in range(2):
        seen = min(signal[_SWELL + 3 * i], signal[_SWELL + 3 * i + 1], signal[_SWELL + 3 * i + 2])
        seen -= _PROPORTIONAL[i] ** 2 * (force if i else rate)
        floor = min(_LEAST_TO_USUAL * seen, _NOISIEST[i] ** 2)
        if signal[_AGE] > _SWELL_MEMORY:
            floor = min(floor, signal[FLOOR + i])
        signal[FLOOR + i] = floor if floor > _CLEARLY * white[i] ** 2 else 0.0

    unseen_rate, unseen_force = 0.0, 0.0
    for k in range(1, last + 1):
        flag = imu[k, FLAGS]
        if flag in (GYRO_CLIPPED, MISSING):
            unseen_rate += UNSEEN_RATE / last
        if flag in (ACCEL_CLIPPED, MISSING):
            unseen_force += UNSEEN_FORCE / last
    for i in range(3):
        signal[NOISE + i] += _PROPORTIONAL[0] ** 2 * rate + unseen_rate
        signal[NOISE + 3 + i] += _PROPORTIONAL[1] ** 2 * force + unseen_force
    signal[SOUND] = 1.0 if unseen_rate + unseen_force == 0.0 else 0.0
    return signal
