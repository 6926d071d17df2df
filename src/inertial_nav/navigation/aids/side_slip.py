"""The non-holonomic constraint: a wheeled robot rolls: it moves neither sideways nor up."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry.blocks import floats
from inertial_nav.geometry.scalars import conjugate, quaternion, rotate, vector
from inertial_nav.navigation.aids.base import Constraint, Context
from inertial_nav.navigation.aids.channel import BRIEF, Channel
from inertial_nav.navigation.aids.rows import split
from inertial_nav.navigation.filter.hypotheses import ODDS
from inertial_nav.navigation.filter.kinematics import OWN_ACCELERATION, OWN_RATE, OWN_VELOCITY
from inertial_nav.navigation.filter.state import ACCEL_BIAS, ATTITUDE, CRAWL, VELOCITY
from inertial_nav.navigation.filter.step import Measurement, Step
from inertial_nav.samples import STANDARD_GRAVITY, Array

_SIDE = 0  # the first of its two axes. The second is up
_AXLE_SIGMA = 0.5  # m, ahead of the base frame and above it
_YIELD_SIGMA = 0.003  # rad for each m/s²

# The least that is left, as densities in m/s·√s: at any time, and for each m/s. More is learnt.
_FLOOR, _ROLLING = 0.007, 0.0025
_FORWARDS = 0.5  # the log odds, for each second, of going forwards and not in reverse
_BRISK = 2.0  # m/s, at which those odds have doubled


@kernel
def _model(
    motion: Array, J: Array, x: Array, q: Array, first: int, gravity: float, span: float
) -> tuple[Array, Array, Array]:
    """The residual, its Jacobian and its variance. The constraint's states begin at `first`."""
    values = floats(motion)
    (vx, vy, vz), (roll, pitch, yaw) = vector(values, OWN_VELOCITY), vector(values, OWN_RATE)
    ahead, height, drift, squat = quaternion(floats(x), first)
    forward, square = values[OWN_ACCELERATION], vx * abs(vx)
    residual = (
        -(vy + ahead * yaw - height * roll + drift * yaw * square),
        -(vz - ahead * pitch + squat * forward * vx),
    )
    slopes = (
        (2.0 * drift * yaw * abs(vx), 1.0, 0.0, -height, 0.0, ahead + drift * square),
        (squat * forward, 0.0, 1.0, 0.0, -ahead, 0.0),
    )
    H = np.array(slopes) @ J[OWN_VELOCITY : OWN_RATE + 3]
    H[0, first], H[0, first + 1], H[0, first + 2] = yaw, -roll, yaw * square
    H[1, first], H[1, first + 3] = -pitch, forward * vx
    east, north, _ = rotate(floats(q), (squat * vx, 0.0, 0.0))
    H[1, ATTITUDE] -= gravity * north  # tilt is mistaken for speeding up
    H[1, ATTITUDE + 1] += gravity * east
    H[1, ACCEL_BIAS] -= squat * vx
    return np.array(residual), H, np.full(2, (_FLOOR**2 + (_ROLLING * vx) ** 2) / span)


class NoSideSlip(Constraint):
    """The constraint holds at the fixed axle, wherever that is, and only as far as tyres allow.

    Its states are the axle's distance ahead of the base frame and its height, the slip angle for
    each m/s² of cornering, and the body's pitch for each m/s² of speeding up.
    """

    def __init__(self, context: Context) -> None:
        super().__init__("no_side_slip", context)
        self.first = context.layout.add((_AXLE_SIGMA, _AXLE_SIGMA, _YIELD_SIGMA, _YIELD_SIGMA))
        context.layout.learn_prior(self.first, 1)
        self._channels = [Channel(self.gates, judges_imu=False) for _ in range(2)]

    def measure(self, step: Step) -> Measurement:
        """Sideways and upward velocity of the axle, which should be zero."""
        state = step.state
        motion, J = step.locate_now(self.context.base)
        residual, H, variance = _model(
            motion, J, state.x, state.q, self.first, state.gravity, step.span
        )
        # While the speed is unknown, an error of the mount could hide any sideways velocity.
        unknown = (2.0 * self.context.settings.imu.mount_sigma) ** 2 * state.speed_variance()
        return Measurement(residual, H, variance, np.array((unknown, unknown)))

    def _axes(self, step: Step) -> list[Measurement]:
        return split(self.measure(step), 1)

    def prepare(self, step: Step) -> None:
        """A skid or a bump ends by itself, and a wrong estimate does not."""
        for axis, channel in enumerate(self._channels):
            if not channel.missed(step.state):
                continue
            if miss := channel.lasting_miss(step, self._axes(step)[axis], BRIEF):
                (speed,), lasted = miss.last, step.end - miss.since + step.span
                if axis == _SIDE:  # a wrong roll would have built that speed up, and no pitch
                    ahead = np.array(rotate(step.state.q.tolist(), (1.0, 0.0, 0.0))[:2])
                    roll = speed / (STANDARD_GRAVITY * lasted)
                    step.inflate(VELOCITY, [speed] * 2)
                    step.inflate(ATTITUDE, roll * ahead, correlation=np.ones((2, 2)))
                else:
                    step.inflate(VELOCITY + 2, [speed])
                channel.restart(step)

    def apply(self, step: Step) -> None:
        state = step.state
        if state.placed and not state.oriented:
            return  # velocity is known in `map`, and which way is sideways is not
        if step.has_rivals or state.forwards < -math.log(ODDS):  # beyond which the front is known
            self._weigh_direction(step)
        axes, consider = self._axes(step), step.unproven()
        least = None if state.resting(step.end) else 1.0
        for axis, channel in enumerate(self._channels):
            innovation = channel.fuse(step, axes[axis], least, consider)
            if axis == _SIDE:
                self.record(step, innovation)

    def _weigh_direction(self, step: Step) -> None:
        """A heading and its opposite differ only in which way the robot goes."""
        state = step.state
        speed = rotate(conjugate(state.q.tolist()), state.x[VELOCITY : VELOCITY + 3].tolist())[0]
        odds = _FORWARDS * (1.0 + (speed / _BRISK) ** 2) * step.span if abs(speed) > CRAWL else 0.0
        if not step.has_rivals:
            state.forwards += math.copysign(odds, speed)
        elif speed < 0.0:
            state.log_weight -= odds
