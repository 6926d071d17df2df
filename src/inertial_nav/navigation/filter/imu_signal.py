"""What the raw IMU signal says of itself: how noisy it is, and how long it has been quiet."""

from __future__ import annotations

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry.blocks import floats
from inertial_nav.navigation.filter.strapdown import FLAGS, GYRO, NO_FORCE, TIME
from inertial_nav.samples import Array

# The signal record is made of sixes: the gyro's three axes, then the accelerometer's.
UNSEEN = 0  #: squared densities of what goes unmeasured, where samples are clipped or missing
NOISE = 6  #: and of the noise, before the factor that the filter learns
MEAN = 12  #: over this epoch
LEVEL = 18  #: the means, smoothed
SPREAD = 24  #: variance of the means about that level
ROUGHNESS = 30  #: squared density of white noise that would give the second differences seen
FLOOR = 36  #: two only: the least roughness seen, where it is clearly above the configured noise
LACKING = 38  #: the flags of all the epoch's samples together
_AGE = 39
_STEP, _MEAN_STEP = 40, 46  # the last first differences, of samples and of means
_SWELL = 52  # like roughness, but of the means, and slower
_ON_RAIL = 58  # for how long each axis has been clipped
WIDTH = 64

LEVEL_MEMORY = 0.25  #: s, of the level, the spread and the roughness
_SWELL_MEMORY = 3.0  # s

UNSEEN_FORCE = 2.0**2  #: the squared density of acceleration while nothing measures it
UNSEEN_TURN = 0.7**2  #: and of angular acceleration
_BEYOND = 0.3  # of its range, by which a clipped axis is taken to be off for as long as it clips

# Vibration that is well sampled integrates to almost nothing, while aliased vibration is as bad as
# white noise. So the share of the roughness that counts as noise is the sample period over this.
# Pairs are for the gyro and the accelerometer.
_ALIASED, _MOST_ALIASED = (0.03, 0.15), 0.3
_LEAST_TO_USUAL = 3.5  # the least of many noisy estimates of a variance is this much too low
_NOISIEST = (2e-3, 1e-2)  # densities beyond which it is the robot that shakes, not the sensor
_PROPORTIONAL = (7e-4, 2e-3)  # √s: errors of scale, linearity and timing grow with the signal


@kernel
def observe(before: Array, imu: Array, white: Array) -> Array:
    """The signal record after one more epoch of IMU rows. Start from zeros.

    `white` holds the configured noise densities of the gyro and the accelerometer.
    """
    signal, rows, last = floats(before.copy()), floats(imu), len(imu) - 1
    span = rows[last][TIME] - rows[0][TIME]
    signal[_AGE] += span
    level_gain = min(1.0, span / min(signal[_AGE], LEVEL_MEMORY))
    swell_gain = min(1.0, span / min(signal[_AGE], _SWELL_MEMORY))
    for i in range(6):
        total, power, earlier = 0.0, 0.0, signal[_STEP + i]
        for k in range(1, last + 1):
            step = rows[k][GYRO + i] - rows[k - 1][GYRO + i]
            total, power, earlier = total + rows[k][GYRO + i], power + (step - earlier) ** 2, step
        signal[_STEP + i] = earlier
        density = power / (6.0 * last) * span / last
        signal[ROUGHNESS + i] += level_gain * (density - signal[ROUGHNESS + i])
        step = total / last - signal[MEAN + i]
        if signal[_AGE] > 2.5 * span:
            swell = min((step - signal[_MEAN_STEP + i]) ** 2 / 6.0 * span, 2.0 * density)
            signal[_SWELL + i] += swell_gain * (swell - signal[_SWELL + i])
        signal[MEAN + i], signal[_MEAN_STEP + i] = total / last, step
        signal[LEVEL + i] += level_gain * (signal[MEAN + i] - signal[LEVEL + i])
        off = signal[MEAN + i] - signal[LEVEL + i]
        signal[SPREAD + i] += level_gain * (off * off - signal[SPREAD + i])
        share = min(span / last / _ALIASED[i // 3], _MOST_ALIASED)
        vibration = share**2 * max(density, signal[ROUGHNESS + i])
        signal[NOISE + i] = (signal[FLOOR + i // 3] or white[i // 3] ** 2) + vibration
        signal[UNSEEN + i] = 0.0

    rate = signal[MEAN] ** 2 + signal[MEAN + 1] ** 2 + signal[MEAN + 2] ** 2
    force = signal[SPREAD + 3] + signal[SPREAD + 4] + signal[SPREAD + 5]
    for i in range(2):
        seen = min(signal[_SWELL + 3 * i], signal[_SWELL + 3 * i + 1], signal[_SWELL + 3 * i + 2])
        seen -= _PROPORTIONAL[i] ** 2 * (force if i else rate)
        floor = min(_LEAST_TO_USUAL * seen, _NOISIEST[i] ** 2)
        if signal[_AGE] > _SWELL_MEMORY:
            floor = min(floor, signal[FLOOR + i])
        signal[FLOOR + i] = floor if floor > _LEAST_TO_USUAL * white[i] ** 2 else 0.0

    lacking = 0
    for k in range(1, last + 1):
        lacking |= int(rows[k][FLAGS])
    signal[LACKING] = lacking
    for i in range(6):
        signal[NOISE + i] += _PROPORTIONAL[i // 3] ** 2 * (rate if i < 3 else force)
        if not lacking:
            signal[_ON_RAIL + i] = 0.0
            continue
        for k in range(1, last + 1):
            if i >= 3 and int(rows[k][FLAGS]) & NO_FORCE:
                signal[UNSEEN + i] += UNSEEN_FORCE / last
            elif int(rows[k][FLAGS]) >> i & 1:
                signal[_ON_RAIL + i] += span / last
                missed = _BEYOND * rows[k][GYRO + i]
                signal[UNSEEN + i] += 2.0 * signal[_ON_RAIL + i] * missed**2 / last
            else:
                signal[_ON_RAIL + i] = 0.0
    return np.asarray(signal)
