"""The positioner and the orientator: the accelerations that make each error a damped oscillator."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.control.motion import Turn
from inertial_nav.geometry import so3
from inertial_nav.samples import Array
from inertial_nav.settings.controller import PositionGains


def limited(vector: Array, limit: float) -> Array:
    """`vector`, shortened to `limit` if it is longer."""
    length = math.hypot(*vector.tolist())
    return vector if length <= limit else vector * (limit / length)


class Feedback:
    """Proportional, derivative and integral action on an error in three dimensions.

    The integral is kept as an acceleration, so that new gains do not jolt the output.
    """

    def __init__(self, gains: PositionGains) -> None:
        self.gains = gains
        self.integral = np.zeros(3)
        self._error = self._error_rate = self._pull = self._correction = np.zeros(3)
        self._at_limit = False

    @property
    def derivative_gain(self) -> float:
        return 2.0 * self.gains.damping * self.gains.bandwidth

    def correction(self, error: Array, error_rate: Array) -> Array:
        """The acceleration that cancels `error`. A large one is closed at a bounded speed."""
        pull = self.gains.bandwidth**2 * error
        bounded = limited(pull, self.gains.limit)
        total = bounded + self.derivative_gain * error_rate
        self._error, self._error_rate, self._pull = error, error_rate, bounded
        self._correction = limited(total, self.gains.limit)
        self._at_limit = bounded is not pull or self._correction is not total
        return self._correction + self.integral

    def integrate(self, seconds: float, saturated: bool) -> None:
        """Gather the last error. At a limit, the integral may only shrink."""
        step = self._error * (self.gains.integral * self.gains.bandwidth**2 * seconds)
        if self.gains.integral == 0.0:
            step = -self.integral * min(seconds, 1.0)
        elif saturated or self._at_limit:
            step = np.clip(step, np.minimum(-self.integral, 0.0), np.maximum(-self.integral, 0.0))
        self.integral = limited(self.integral + step, self.gains.limit)


class Positioner(Feedback):
    def acceleration(self, wanted: Array, position: Array, velocity: Array) -> Array:
        """What follows `wanted`, whose rows are position, velocity and acceleration. All in map."""
        return wanted[2] + self.correction(wanted[0] - position, wanted[1] - velocity)

    def velocity(self, wanted: Array) -> Array:
        """The velocity at which the last `acceleration` would be zero."""
        return wanted[1] + (wanted[2] + self._pull + self.integral) / self.derivative_gain

    def as_thrust(self, acceleration: Array, axis: Array, gravity: float) -> Array:
        """The last `acceleration`, for a vehicle that thrusts along `axis`.

        What holds such a vehicle too low is an error of mass or of thrust, which acts along that
        axis and grows with the load. So the vertical integral is made to scale the whole thrust.
        """
        self._error = np.array([self._error[0], self._error[1], self._error @ axis])
        load = acceleration - self.integral
        return acceleration + load * (self.integral[2] / max(gravity, 1.0))

    def jerk(self, lacking: Array) -> Array:
        """How fast the last correction changes while the vehicle is `lacking` an acceleration."""
        if self._at_limit:
            return np.zeros(3)
        error_acceleration = lacking - self._correction
        return (
            self.gains.bandwidth**2 * self._error_rate + self.derivative_gain * error_acceleration
        )


class Orientator(Feedback):
    def acceleration(self, wanted: Turn, R: Array, rate: Array) -> Array:
        """The angular acceleration, in the base frame, that follows `wanted` the short way."""
        error = so3.log(R.T @ wanted.R)
        feedforward = wanted.acceleration + so3.hat(rate) @ wanted.rate
        return feedforward + self.correction(error, wanted.rate - rate)
