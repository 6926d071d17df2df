"""What a real IMU makes of the true motion."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.samples import Array
from inertial_nav.settings.simulator import SimulatedImu

#: Samples of noise that are drawn at once.
_BLOCK = 1024


class ImuModel:
    """Adds errors of scale, biases that wander, and white noise."""

    def __init__(self, imu: SimulatedImu, random: np.random.Generator) -> None:
        self._random = random
        root = math.sqrt(imu.rate)
        densities = [imu.gyroscope_noise_density, imu.accelerometer_noise_density]
        self._white = np.repeat(densities, 3) * root
        self._walk = np.repeat([imu.gyroscope_random_walk, imu.accelerometer_random_walk], 3) / root
        spread = np.repeat([imu.gyroscope_bias_sigma, imu.accelerometer_bias_sigma], 3)
        self._scale = 1.0 + imu.scale_sigma * random.standard_normal(6)
        self._last_drawn = spread * random.standard_normal(6)
        #: Of the gyro, then the accelerometer, at the latest sample.
        self.bias: Array = self._last_drawn
        self._biases = self._errors = np.empty((0, 6))

    def measure(self, rate: Array, specific_force: Array) -> tuple[Array, Array]:
        """The next readings, from true values of shape (n, 3) in the IMU's own frame."""
        count = len(rate)
        while len(self._errors) < count:
            self._draw()
        readings = np.concatenate([rate, specific_force], axis=1) * self._scale
        readings += self._errors[:count]
        if count:
            self.bias = self._biases[count - 1]
        self._biases, self._errors = self._biases[count:], self._errors[count:]
        return readings[:, :3], readings[:, 3:]

    def _draw(self) -> None:
        steps, white = self._random.standard_normal((2, _BLOCK, 6))
        biases = self._last_drawn + np.cumsum(self._walk * steps, axis=0)
        self._last_drawn = biases[-1]
        self._biases = np.concatenate([self._biases, biases])
        self._errors = np.concatenate([self._errors, biases + self._white * white])
