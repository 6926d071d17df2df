"""Velocity and turn rate in a sensor's own frame: a DVL, or the twist of wheel odometry."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry.blocks import scaled_rows
from inertial_nav.navigation.aids.base import SensorAid
from inertial_nav.navigation.aids.channel import Miss
from inertial_nav.navigation.aids.rows import (
    chosen,
    correlation,
    correlations,
    split,
    table,
    variances,
    weighted_mean,
)
from inertial_nav.navigation.filter.imu_signal import ROUGHNESS
from inertial_nav.navigation.filter.kinematics import OWN_RATE, OWN_VELOCITY
from inertial_nav.navigation.filter.layout import DRIFT, Layout
from inertial_nav.navigation.filter.state import IMU_SCALES, NEVER, STILL, VELOCITY, Memory, State
from inertial_nav.navigation.filter.step import Measurement, Step
from inertial_nav.samples import Array, Messages
from inertial_nav.settings.sensors import BodyVelocity

VX, VX_VARIANCE = 1, 7
#: Columns of a row, each linear and then angular.
TWIST, VARIANCE = slice(VX, VX + 6), slice(VX_VARIANCE, VX_VARIANCE + 6)
WIDTH = VARIANCE.stop + 6 * 6  #: with the correlations
LINEAR, ANGULAR = 0, 1  #: the parts of a measurement

_IMPOSSIBLE = np.repeat((400.0, 35.0), 3)  # m/s and rad/s
_STILL_RATE = 0.003  # rad/s


@kernel
def _compare(
    rows: Array,
    motions: Array,
    J: Array,
    earlier: Array,
    x: Array,
    scale: int,
    mount: Array,
    shaking: float,
) -> tuple[Array, Array, Array, Array]:
    """The residual, its Jacobian and variance, and an allowance for the gyro's `shaking`."""
    factors, arm = np.ones(6), mount[0] ** 2 + mount[1] ** 2 + mount[2] ** 2
    factors[:3] = x[scale]
    residuals = rows[:, VX:VX_VARIANCE] - motions[:, OWN_VELOCITY : OWN_RATE + 3] * factors
    residual, variance = weighted_mean(residuals, rows, VX_VARIANCE)
    H, allowance = scaled_rows(J[OWN_VELOCITY : OWN_RATE + 3], factors), np.full(6, shaking)
    for i in range(3):
        H[i, scale], allowance[i] = earlier[OWN_VELOCITY + i], shaking * arm
    return residual, H, variance, allowance


class Twist(SensorAid[BodyVelocity]):
    """Reads `scale × velocity`, and the turn rate."""

    parts = 2
    bounds_velocity = senses_own_velocity = True

    def allocate(self, layout: Layout) -> None:
        super().allocate(layout)
        sigma = self.settings.scale_sigma
        self.scale = layout.add(sigma, initial=self.settings.scale, walk=DRIFT * sigma)
        if sigma > 0:
            layout.scales = np.append(layout.scales, self.scale)
        self._earlier: Memory[Array | None] = Memory(None)

    def frame(self, messages: Messages) -> str:
        return messages.child_frame_id if messages.kind == "Odometry" else messages.frame_id

    def read(self, messages: Messages, times: Array) -> Array:
        settings = self.settings
        twist = np.concatenate((messages.field("linear"), messages.field("angular")), axis=1)
        sigma = [settings.velocity_sigma] * 3 + [settings.rate_sigma] * 3
        covariance = messages.field("twist_covariance")
        variance = variances(settings, covariance, twist, sigma, chosen(settings.axes))
        if np.count_nonzero(impossible := np.abs(twist) > _IMPOSSIBLE):
            variance[impossible.any(axis=1)] = np.inf
        return table(times, twist, variance, correlations(settings, covariance, variance))

    def prepare(self, step: Step, rows: Array) -> None:
        if min(rows[-1, VARIANCE].tolist()[:3]) < np.inf or not self.acquired(step.state):
            super().prepare(step, rows)

    def reset(self, step: Step, rows: Array, part: int, H: Array, miss: Miss) -> bool:
        # Wheels that turn while the IMU or another sensor sees no motion are slipping.
        outvoted = step.state.resting(step.end) or self.witnesses(step, "bounds_velocity")
        if part == ANGULAR or outvoted:
            return False
        step.blame_imu(H, np.array(miss.last))
        step.inflate(VELOCITY, [math.hypot(*miss.last)] * 3)
        return True

    def considers(self, step: Step) -> Array:
        """Vibration is in both the residual and the Jacobian of these, and would shrink them."""
        return IMU_SCALES

    def quietest(self, step: Step, part: int, stated: float) -> float | None:
        state = step.state
        if step.end - state.stopped < 1.0 and step.end - state.moving_until > 0.5:
            return None  # at rest, encoders read exactly zero
        usual = self.settings.velocity_sigma if part == LINEAR else self.settings.rate_sigma
        return min(usual**2 / stated, 1.0)

    def measure(self, step: Step, rows: Array) -> list[Measurement]:
        motions, mean, J = step.locate(self.mount, rows, self.delay)
        # Vibration would shrink the scale, so its Jacobian has the velocity for the last rows.
        earlier, self._earlier[step.state] = self._earlier[step.state], mean
        residual, H, variance, allowance = _compare(
            rows, motions, J, mean if earlier is None else earlier, step.state.x, self.scale,
            self.mount, max(step.signal[ROUGHNESS : ROUGHNESS + 3]) / step.span,
        )  # fmt: skip
        self.refine(step, mean, J, residual, H, allowance)
        return split(Measurement(residual, H, variance, allowance, correlation(rows, 6)), 3)

    def refine(
        self, step: Step, motion: Array, J: Array, residual: Array, H: Array, allowance: Array
    ) -> None:
        """Add to the last three, in place, what is special to one kind of sensor."""

    def apply(self, step: Step, rows: Array) -> None:
        super().apply(step, rows)
        state = step.state
        vx, vy, vz, _, _, yaw = rows[:, TWIST].T.tolist()
        speed, turning = max(map(math.hypot, vx, vy, vz)), max(map(abs, yaw))
        # Encoders read zero at rest. Until this sensor has, a speed within its noise may be rest.
        noise = 0.0 if state.stopped > NEVER else 2.0 * self.settings.velocity_sigma
        slips = self.channels[LINEAR].missed(state)
        if speed < STILL and turning <= _STILL_RATE:
            state.stopped = step.end
        elif (speed > noise or turning > _STILL_RATE) and not slips:
            state.moving_until = max(state.moving_until, step.end)

    def learnt(self, state: State) -> dict[str, Any]:
        scale = {"scale": state.x[self.scale]} if self.settings.scale_sigma else {}
        return super().learnt(state) | scale
