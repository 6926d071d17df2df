"""Zero velocity and zero turn rate while the robot stands still."""

from __future__ import annotations

import numpy as np

from inertial_nav.navigation.aids.base import Constraint, Context
from inertial_nav.navigation.aids.twist import MOVED
from inertial_nav.navigation.imu_signal import MEAN, ROUGHNESS, SOUND, SPREAD
from inertial_nav.navigation.state import GYRO_BIAS, NEVER, VELOCITY
from inertial_nav.navigation.step import Measurement, Step

TUNE = dict(g=0.01, a=0.1, wait=0.5, v=0.01, speed=0.3, w=3e-4, r=1.0)


class Standstill(Constraint):
    """A quiet IMU is not enough, for it is as quiet in a smooth cruise or a steady turn.

    So the filter's own velocity and rate must also be near zero, and no twist may say otherwise.
    """

    def __init__(self, context: Context) -> None:
        super().__init__("standstill", context)

    def quiet(self, step: Step) -> bool:
        signal = step.signal
        return (
            signal[SOUND] > 0.0
            and sum(signal[SPREAD : SPREAD + 3])
            < TUNE["g"] ** 2
            + TUNE["r"] * min(sum(signal[ROUGHNESS : ROUGHNESS + 3]) / step.span, 0.02**2)
            and sum(signal[SPREAD + 3 : SPREAD + 6])
            < TUNE["a"] ** 2
            + TUNE["r"] * min(sum(signal[ROUGHNESS + 3 : ROUGHNESS + 6]) / step.span, 0.2**2)
        )

    def apply(self, step: Step) -> None:
        state, signal = step.state, step.signal
        if not self.quiet(step) or step.end - state.memory.get(MOVED, NEVER) < 0.3:
            state.memory[self.name] = step.end
            return
        if step.end - state.memory.setdefault(self.name, step.end) < TUNE["wait"]:
            return
        velocity = state.x[VELOCITY : VELOCITY + 3]
        if not state.velocity_assumed and (
            velocity @ velocity > TUNE["speed"] ** 2 or state.speed_variance() > 0.5**2
        ):
            return
        H = np.zeros((6, len(state.x)))
        H[:3, VELOCITY : VELOCITY + 3] = H[3:, GYRO_BIAS : GYRO_BIAS + 3] = np.eye(3)
        rate = signal[MEAN : MEAN + 3] - state.x[GYRO_BIAS : GYRO_BIAS + 3]
        variance = [TUNE["v"] ** 2] * 3 + [
            signal[SPREAD + i] + TUNE["w"] ** 2 / step.span for i in range(3)
        ]
        fused, _ = self.fuse(step, Measurement(np.append(-velocity, rate), H, np.array(variance)))
        if fused:
            state.rested = step.end
