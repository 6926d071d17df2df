"""The cart-pole's EKF: position, angle, their rates, and three biases of the IMU at the tip."""

from __future__ import annotations

import copy
import math

import numpy as np

from inertial_nav.kalman import KalmanFilter, Model
from inertial_nav.mechanisms.models import CartPoleModel
from inertial_nav.samples import STANDARD_GRAVITY as G
from inertial_nav.samples import Array
from inertial_nav.settings.mechanism import CartPole
from inertial_nav.settings.simulator import SimulatedImu

STATES = ("position", "angle", "speed", "rate", "gyro bias", "x bias", "z bias")

_GATE = 0.9999
_IDENTITY = np.eye(4)
_FLOOR = 1e-10  # of a reading's variance, for sensors that are set to be perfect


class CartPoleFilter:
    """The drive's force moves the model. Both models take `force`, and `doubt`, its variance.

    A shove is a force that the drive does not report. It shows as an IMU reading outside the gate,
    and that step is then taken again with the force in doubt by half the drive's limit.
    """

    def __init__(self, rig: CartPole, imu: SimulatedImu) -> None:
        self._rig, self._model = rig, CartPoleModel(rig)
        gyro, accel = imu.gyroscope_noise_density, imu.accelerometer_noise_density
        self._white = imu.rate * np.square((gyro, accel, accel)) + _FLOOR
        gyro, accel = imu.gyroscope_random_walk, imu.accelerometer_random_walk
        self._walk = np.diag(np.square((0.0, 0.0, 0.0, 0.0, gyro, accel, accel)))
        gyro, accel = imu.gyroscope_bias_sigma, imu.accelerometer_bias_sigma
        travel = 1.0 if rig.encoder else 0.01  # without one, the start at rest defines the origin
        sigma = (travel, math.radians(rig.guess_sigma_deg), travel, 5.0, gyro, accel, accel)
        guess = np.zeros(len(STATES))
        guess[1] = math.radians(rig.guess_angle_deg)

        self.kalman = KalmanFilter(guess, np.square(sigma))
        self.motion = Model(self._move, self._motion_noise, self._transition, angles=(1,))
        self.imu = Model(self._read, self._reading_noise, self._sensitivity)
        # A slow cart repeats its rounding error, so a count is trusted less than white noise.
        self.encoder = Model.linear(np.eye(1, len(STATES)), rig.encoder_resolution**2)
        self.prior = guess  #: the state before the latest IMU update
        self._force = 0.0

    def step(self, dt: float, readings: dict[str, Array]) -> None:
        """Move on by `dt`, and fuse what was read then."""
        usual, shoved = self._rig.force_noise_density**2 / dt, (0.5 * self._rig.force_limit) ** 2
        if "drive" in readings:
            self._force = float(readings["drive"][0])
        trials = [(shoved, 1.0)]
        if "drive" in readings and "imu" in readings:
            trials.insert(0, (usual, _GATE))
        for doubt, gate in trials:
            kalman = copy.copy(self.kalman)
            kalman.predict(self.motion, self._force, doubt, dt)
            self.prior = kalman.x
            if "imu" not in readings:
                break
            arguments = readings["imu"], self._force, doubt
            if kalman.update(
                self.imu, *arguments, gate=gate, iterations=self._rig.iterations
            ).fused:
                break
        if "encoder" in readings:
            kalman.update(self.encoder, readings["encoder"])
        self.kalman = kalman

    def state(self) -> Array:
        """The joints' positions, then their rates."""
        return self.kalman.x[:4]

    def _slopes(self, x: Array, force: float) -> Array:
        """The derivative (4, 4) of the model's rates."""
        rig, cos, sin, rate = self._rig, math.cos(x[1]), math.sin(x[1]), x[3]
        m, length = rig.tip_mass, rig.length
        _, _, cart, pole = self._model.rates(x[:4], force).tolist()
        by_angle = m * length * (rate * rate * cos + sin * pole)
        forces = np.array((0.0, by_angle, -rig.cart_friction, 2.0 * m * length * rate * sin))
        falling = np.array((0.0, G * cos + sin * cart, 0.0, -rig.pivot_friction / (m * length)))
        slopes = np.eye(4, k=2)
        slopes[2] = (forces - m * cos * falling) / (rig.cart_mass + m * sin * sin)
        slopes[3] = (falling - cos * slopes[2]) / length
        return slopes

    def _per_newton(self, x: Array) -> float:
        """The cart's acceleration for each unit of force."""
        return 1.0 / (self._rig.cart_mass + self._rig.tip_mass * math.sin(x[1]) ** 2)

    def _move(self, x: Array, force: float, doubt: float, dt: float) -> Array:
        return np.concatenate((self._model.step(x[:4], dt, force), x[4:]))

    def _transition(self, x: Array, force: float, doubt: float, dt: float) -> Array:
        A = dt * self._slopes(x[:4] + 0.5 * dt * self._model.rates(x[:4], force), force)
        F = np.eye(len(STATES))
        F[:4, :4] += A @ (_IDENTITY + A @ (_IDENTITY / 2 + A / 6))
        return F

    def _motion_noise(self, x: Array, force: float, doubt: float, dt: float) -> Array:
        cart = dt * self._per_newton(x)
        pole = -cart * math.cos(x[1] + 0.5 * dt * x[3]) / self._rig.length
        gain = np.array((0.5 * dt * cart, 0.5 * dt * pole, cart, pole, 0.0, 0.0, 0.0))
        return doubt * gain[:, None] * gain + dt * self._walk

    def _read(self, x: Array, force: float, doubt: float) -> Array:
        """The light pole can push its tip only along itself, and with the pivot's friction."""
        rig, angle, rate = self._rig, x[1], x[3]
        cart = self._model.rates(x[:4], force)[2]
        across = -rig.pivot_friction * rate / (rig.tip_mass * rig.length)
        along = cart * math.sin(angle) + G * math.cos(angle) - rig.length * rate * rate
        return x[4:] + (rate, across, along)

    def _sensitivity(self, x: Array, force: float, doubt: float) -> Array:
        rig, cos, sin = self._rig, math.cos(x[1]), math.sin(x[1])
        H = np.eye(3, len(STATES), k=4)
        H[0, 3], H[1, 3] = 1.0, -rig.pivot_friction / (rig.tip_mass * rig.length)
        H[2, :4] = sin * self._slopes(x, force)[2]
        H[2, 1] += self._model.rates(x[:4], force)[2] * cos - G * sin
        H[2, 3] -= 2.0 * rig.length * x[3]
        return H

    def _reading_noise(self, x: Array, force: float, doubt: float) -> Array:
        return self._white + (0.0, 0.0, doubt * (math.sin(x[1]) * self._per_newton(x)) ** 2)
