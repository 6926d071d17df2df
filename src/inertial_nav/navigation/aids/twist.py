"""Velocity and turn rate in a sensor's own frame: a DVL, or the twist of wheel odometry."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from inertial_nav.navigation.aids.base import SensorAid, Standing
from inertial_nav.navigation.aids.rows import average, chosen, split, table, variances
from inertial_nav.navigation.filter.imu_signal import ROUGHNESS
from inertial_nav.navigation.filter.kinematics import OWN_RATE, OWN_VELOCITY
from inertial_nav.navigation.filter.state import CORE, GYRO_SCALE, VELOCITY, Layout, State
from inertial_nav.navigation.filter.step import UNKNOWN_SPEED, Measurement, Step
from inertial_nav.samples import Array, Messages
from inertial_nav.settings.sensors import BodyVelocity

MOVED = (
    "twist",
    "moved",
)  #: key in the state's memory: the time until which a sensor rules out rest
_IMPOSSIBLE = np.array((400.0, 400.0, 400.0, 35.0, 35.0, 35.0))  # m/s and rad/s

_SCALE_WALK = 1e-4  # 1/√s


class Twist(SensorAid[BodyVelocity]):
    """Reads `scale × velocity`, and the turn rate. Rows are `t, twist(6), variances(6)`."""

    bounds_velocity = senses_own_velocity = True
    # Vibration is in both the residual and the Jacobian of the IMU's scales, and would shrink them.
    spared = (np.arange(CORE) >= GYRO_SCALE).astype(float)

    def allocate(self, layout: Layout) -> None:
        super().allocate(layout)
        sigma = self.settings.scale_sigma
        self.scale = layout.add(sigma, initial=self.settings.scale, walk=_SCALE_WALK * (sigma > 0))

    def frame(self, messages: Messages) -> str:
        return messages.child_frame_id if messages.kind == "Odometry" else messages.frame_id

    def read(self, messages: Messages, times: Array) -> Array:
        settings = self.settings
        twist = np.hstack((messages.field("linear"), messages.field("angular")))
        sigma = [settings.velocity_sigma] * 3 + [settings.rate_sigma] * 3
        covariance = messages.field("twist_covariance")
        variance = variances(settings, covariance, twist, sigma, chosen(settings.axes))
        variance[(np.abs(twist) > _IMPOSSIBLE).any(axis=1)] = np.inf
        return table(times, twist, variance)

    def prepare(self, step: Step, rows: Array) -> None:
        if rows[-1, 7:10].min() < np.inf or self.name not in step.state.memory:
            super().prepare(step, rows)

    def acquire(self, step: Step, rows: Array, last: Standing | None) -> bool:
        if last is not None:
            # Wheels that turn while the IMU or another sensor sees no motion are slipping.
            if step.end - step.state.rested < 1.0 or self.outvoted(step, "bounds_velocity"):
                return False
            step.loosen(VELOCITY, [UNKNOWN_SPEED] * 3)
        return True

    def measure(self, step: Step, rows: Array, noise: float) -> list[Measurement]:
        motions, mean, J = step.locate(self.mount, rows, self.delay)
        scale = step.state.x[self.scale]
        predicted = motions[:, OWN_VELOCITY : OWN_RATE + 3] * (scale, scale, scale, 1.0, 1.0, 1.0)
        residual, variance = average(
            rows[:, 1:7] - predicted, rows[:, 7:13] * (noise, noise, noise, 1, 1, 1)
        )
        H = J[OWN_VELOCITY : OWN_RATE + 3].copy()
        H[:3] *= scale
        # It would shrink this scale too, so earlier readings stand in for the predicted velocity.
        earlier = step.state.memory.get((self.name, "earlier"))
        H[:3, self.scale] = mean[OWN_VELOCITY:OWN_RATE] if earlier is None else earlier / scale
        gyro_noise = max(step.signal[ROUGHNESS : ROUGHNESS + 3]) / step.span
        variance[:3] += gyro_noise * (self.mount[:3] @ self.mount[:3])
        variance[3:] += gyro_noise
        measurement = Measurement(residual, H, variance)
        self.refine(step, mean, J, measurement)
        return split(measurement, 3)

    def refine(self, step: Step, motion: Array, J: Array, measurement: Measurement) -> None:
        """Add, in place, what is special to one kind of sensor."""

    def apply(self, step: Step, rows: Array) -> None:
        super().apply(step, rows)
        step.state.memory[self.name, "earlier"] = rows[-1, 1:4]
        vx, vy, vz, _, _, turning = rows[-1, 1:7].tolist()
        believed = step.state.memory[self.name].refusals == 0
        if believed and (math.hypot(vx, vy, vz) > 0.01 or abs(turning) > 0.003):
            step.state.memory[MOVED] = step.end

    def learnt(self, state: State) -> dict[str, Any]:
        scale = {"scale": state.x[self.scale]} if self.settings.scale_sigma else {}
        return super().learnt(state) | scale
