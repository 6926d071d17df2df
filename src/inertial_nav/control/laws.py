"""The positioner and the orientator: the accelerations that make each error a damped oscillator."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.control.motion import Turn, limited
from inertial_nav.geometry.so3 import hat, log
from inertial_nav.samples import Array
from inertial_nav.settings.controller import PositionGains


@kernel
def _bounded(
    error: Array, error_rate: Array, stiffness: float, damping: float, limit: float, upright: bool
) -> tuple[Array, Array, bool]:
    """The proportional term, the whole correction, and whether either is at the limit.

    If `upright`, z has the limit to itself, so that no error of x and y crowds it out.
    """
    pull = limited(stiffness * error, limit)
    total = limited(pull + damping * error_rate, limit)
    if upright:
        pull[2] = min(max(stiffness * error[2], -limit), limit)
        total[2] = min(max(pull[2] + damping * error_rate[2], -limit), limit)
    return pull, total, max(float(pull @ pull), float(total @ total)) > 0.999999 * limit * limit


@kernel
def _gathered(integral: Array, error: Array, gain: float, frozen: bool, limit: float) -> Array:
    after = integral + gain * error
    if frozen:
        for axis in range(3):
            before = integral[axis]
            after[axis] = min(max(after[axis], min(before, 0.0)), max(before, 0.0))
    return limited(after, limit)


@kernel
def _attitude_terms(R_wanted: Array, rate_wanted: Array, R: Array, w: Array) -> tuple[Array, Array]:
    """The error of attitude in the base frame, and the change of the wanted rate as seen there."""
    return log(R.T @ R_wanted), hat(w) @ rate_wanted


@kernel
def _swing(
    R: Array, thrust: Array, error_rate: Array, correction: Array, stiffness: float, damping: float
) -> Array:
    # The error accelerates by the thrust that the present tilt fails to give, less the correction.
    x, y, _ = (stiffness * error_rate - damping * correction) @ R + damping * thrust
    size = math.sqrt(thrust @ thrust)
    return np.array((-y / size, x / size, 0.0))


class Feedback:
    """Proportional, derivative and integral action on an error in three dimensions.

    The integral is kept as an acceleration, so that new gains do not jolt the output.
    """

    def __init__(self, gains: PositionGains) -> None:
        self.gains = gains
        self.pace = 1.0  #: the share of the bandwidth that is used
        self.integral = np.zeros(3)
        self._error = self._error_rate = self._pull = self._correction = np.zeros(3)
        self._at_limit = False

    @property
    def proportional_gain(self) -> float:
        return (self.pace * self.gains.bandwidth) ** 2

    @property
    def derivative_gain(self) -> float:
        return 2.0 * self.gains.damping * self.pace * self.gains.bandwidth

    def correction(self, error: Array, error_rate: Array, upright: bool = False) -> Array:
        """The acceleration that cancels `error`. A large one is closed at a bounded speed."""
        gains = self.proportional_gain, self.derivative_gain, self.gains.limit, upright
        self._error, self._error_rate = error, error_rate
        self._pull, self._correction, self._at_limit = _bounded(error, error_rate, *gains)
        return self._correction + self.integral

    def integrate(self, seconds: float, saturated: bool) -> None:
        """Gather the last error. At a limit, the integral may only shrink."""
        gains, frozen = self.gains, saturated or self._at_limit
        if gains.integral == 0.0:
            self.integral = self.integral * max(1.0 - seconds, 0.0)
        else:
            gain = self.pace * gains.integral * self.proportional_gain * seconds
            self.integral = _gathered(self.integral, self._error, gain, frozen, gains.limit)


class Positioner(Feedback):
    def acceleration(
        self, wanted: Array, position: Array, velocity: Array, upright: bool = False
    ) -> Array:
        """What follows `wanted`, whose rows are position, velocity and acceleration. All in map."""
        return wanted[2] + self.correction(wanted[0] - position, wanted[1] - velocity, upright)

    def velocity(self, wanted: Array) -> Array:
        """The velocity at which the last `acceleration` would be zero."""
        return wanted[1] + (wanted[2] + self._pull + self.integral) / self.derivative_gain

    def tilt_rate(self, R: Array, thrust: Array) -> Array:
        """How fast the last correction swings the wanted `thrust` round, in the base frame."""
        if self._at_limit:
            return np.zeros(3)
        gains = self.proportional_gain, self.derivative_gain
        return _swing(R, thrust, self._error_rate, self._correction, *gains)


class Orientator(Feedback):
    def acceleration(self, wanted: Turn, R: Array, rate: Array) -> Array:
        """The angular acceleration, in the base frame, that follows `wanted` the short way."""
        error, carried = _attitude_terms(wanted.R, wanted.rate, R, rate)
        return wanted.acceleration + carried + self.correction(error, wanted.rate - rate)
