"""The ball and beam's EKF: the ball's place and speed, the beam's angle, and two IMU biases."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.kalman import KalmanFilter, Model
from inertial_nav.mechanisms.models.ball_and_beam import ROLLING
from inertial_nav.samples import STANDARD_GRAVITY as G
from inertial_nav.samples import Array
from inertial_nav.settings.mechanism import BallAndBeam
from inertial_nav.settings.simulator import SimulatedImu

_GATE = 0.9999
_BLIND_RATE = 1.0  # rad/s: how little is known of the beam's rate without the gyro
_PATIENCE = 3  # ranges refused in a row, after which the ball is taken to have been knocked
_KNOCK = np.diag(np.square((0.1, 0.0, 0.5, 0.0, 0.0)))


class BallAndBeamFilter:
    """The state is `(place, angle, speed, gyro bias, x bias)`.

    The gyro turns the beam, and the accelerometer at the pivot levels it. The accelerometer's bias
    would pass for a tilt, but for the ball, which rolls only on a true one.
    """

    def __init__(self, rig: BallAndBeam, imu: SimulatedImu) -> None:
        self._rig, self._imu = rig, imu
        angle, doubt = math.radians(rig.guess_angle_deg), math.radians(rig.guess_sigma_deg)
        sigma = (rig.length, doubt, 0.5, imu.gyroscope_bias_sigma, imu.accelerometer_bias_sigma)
        self.kalman = KalmanFilter((0.0, angle, 0.0, 0.0, 0.0), np.square(sigma))
        self.motion = Model(self._move, self._motion_noise)
        self.level = Model(
            lambda x: x[4] - G * math.sin(x[1]),
            imu.rate * imu.accelerometer_noise_density**2 + 1e-10,
            lambda x: (0.0, -G * math.cos(x[1]), 0.0, 0.0, 1.0),
        )
        self.range = Model.linear(np.eye(1, 5), rig.range_sigma**2)
        self._gyro, self._refused = 0.0, 0

    def step(self, dt: float, readings: dict[str, Array]) -> None:
        """Move on by `dt`, and fuse what was read then."""
        earlier, seen = self._gyro, "imu" in readings
        self._gyro = float(readings["imu"][0]) if seen else self.kalman.x[3]
        self.kalman.predict(self.motion, 0.5 * (earlier + self._gyro), seen, dt)
        if seen:
            self.kalman.update(self.level, readings["imu"][1], iterations=self._rig.iterations)
        if "range" in readings:
            place = readings["range"] - self._rig.length / 2
            fused = self.kalman.update(self.range, place, gate=_GATE).fused
            self._refused = 0 if fused else self._refused + 1
            if self._refused >= _PATIENCE:
                self.kalman.P = self.kalman.P + _KNOCK

    def state(self) -> Array:
        """The joints' positions, then their rates."""
        return np.append(self.kalman.x[:3], self._gyro - self.kalman.x[3])

    def _move(self, x: Array, gyro: float, seen: bool, dt: float) -> tuple[float, ...]:
        place, angle, speed, gyro_bias, x_bias = x.tolist()
        rate, drag = gyro - gyro_bias, self._rig.ball_friction / self._rig.ball_mass
        pull = G * math.sin(angle + 0.5 * dt * rate) + place * rate * rate - drag * speed
        gained = dt * pull / ROLLING
        return (
            place + dt * (speed + gained / 2),
            angle + dt * rate,
            speed + gained,
            gyro_bias,
            x_bias,
        )

    def _motion_noise(self, x: Array, gyro: float, seen: bool, dt: float) -> Array:
        imu, rig = self._imu, self._rig
        turning = imu.gyroscope_noise_density if seen else _BLIND_RATE * math.sqrt(dt)
        rolling = rig.force_noise_density / (ROLLING * rig.ball_mass)
        walks = imu.gyroscope_random_walk, imu.accelerometer_random_walk
        return dt * np.square((0.0, turning, rolling, *walks))
