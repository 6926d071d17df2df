"""What unbalanced rotors add to an IMU's readings."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.samples import Array
from inertial_nav.settings.simulator import SimulatedImu


class Vibration:
    """A tone at each rotor's speed, and one at twice that from its blades.

    Speed grows as the root of thrust, and amplitude as thrust. No filter comes before the sampling,
    so tones above half the IMU's rate alias.
    """

    def __init__(self, imu: SimulatedImu, hover: Array, random: np.random.Generator) -> None:
        """`hover` is each rotor's thrust at which the settings' figures hold."""
        self._hover = hover
        self._step = math.tau * imu.rotor_frequency / imu.rate
        sizes = np.repeat([imu.gyroscope_vibration, imu.accelerometer_vibration], 3)
        self._amplitude = sizes / math.sqrt(len(hover))
        self._phase = np.exp(1j * random.uniform(0.0, math.tau, (2, len(hover), 6)))
        # Rotors are never quite alike, so their tones beat.
        self._detuning = 1.0 + 0.02 * random.standard_normal(len(hover))
        self._angle = np.zeros(len(hover))

    def shake(self, actuators: Array) -> Array:
        """For each row of actuators, what is added to the gyro and then to the accelerometer."""
        load = np.abs(actuators[:, : len(self._hover)]) / self._hover
        angles = self._angle + np.cumsum(self._step * self._detuning * np.sqrt(load), axis=0)
        self._angle = angles[-1] % math.tau
        shaft = np.exp(1j * angles)
        tones = (load * shaft) @ self._phase[0] + (load * shaft**2) @ self._phase[1]
        return self._amplitude * tones.real
