"""A flight controller that takes an attitude and a thrust, and has a rate loop of its own."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.dynamics import rigid_body as body
from inertial_nav.dynamics.model import Model
from inertial_nav.geometry import quaternion, so3
from inertial_nav.samples import Array
from inertial_nav.settings.simulator import SimulatedAutopilot

#: Noise of its gyro, rad/s, and the corner of its rate loop's integral, rad/s.
_GYRO_SIGMA, _INTEGRAL = 0.003, 1.0
#: The greatest rate that it asks of roll, pitch and yaw, rad/s.
_MOST_RATE = np.array([3.8, 3.8, 1.5])


class Autopilot:
    """Proportional in attitude, and proportional and integral in rate, on sensors of its own."""

    def __init__(
        self, tuning: SimulatedAutopilot, model: Model, random: np.random.Generator
    ) -> None:
        self._model, self._random = model, random
        self._attitude_gain = np.array([1.0, 1.0, 0.5]) / tuning.attitude_lag
        self._rate_gain = np.array([1.0, 1.0, 0.5]) / tuning.rate_lag
        self._curve = tuning.thrust_curve
        self._misalignment = so3.exp(tuning.tilt_sigma * random.standard_normal(3) * (1, 1, 0))
        self._mixer = np.linalg.pinv(model.effect[0, 2:])
        self._integral = np.zeros(3)

    def mix(self, setpoint: Array, state: Array, period: float) -> Array:
        """The rotors' thrusts, for an xyzw quaternion and a share of full thrust."""
        model, throttle = self._model, float(setpoint[4])
        if throttle <= 0.0 or math.hypot(*setpoint[:4].tolist()) < 0.5:
            self._integral[:] = 0.0
            return np.zeros(len(model.upper))
        R = quaternion.to_matrix(state[body.QUATERNION]) @ self._misalignment
        rate = state[body.RATE] + _GYRO_SIGMA * self._random.standard_normal(3)
        error = so3.log(R.T @ quaternion.to_matrix(quaternion.normalize(setpoint[:4])))
        lacking = np.clip(self._attitude_gain * error, -_MOST_RATE, _MOST_RATE) - rate
        self._integral = np.clip(self._integral + _INTEGRAL * period * lacking, -0.5, 0.5)
        torque = model.inertia @ (self._rate_gain * (lacking + self._integral))
        share = throttle + self._curve * (throttle**2 - throttle)
        thrust = share * float(model.effect[0, 2] @ model.upper)
        return np.clip(self._mixer @ np.append(thrust, torque), model.lower, model.upper)
