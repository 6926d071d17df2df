"""Zero velocity each time a foot is flat on the ground."""

from __future__ import annotations

import numpy as np

from inertial_nav.geometry.so3 import hat
from inertial_nav.navigation.aids.base import Constraint, Context
from inertial_nav.navigation.imu_signal import MEAN, magnitude
from inertial_nav.navigation.kinematics import OWN_RATE, OWN_VELOCITY
from inertial_nav.navigation.step import Measurement, Step

TUNE = dict(rate=0.8, force=1.0, wait=0.05, v=0.003, roll=0.01, lever=0.0)


class Stance(Constraint):
    def __init__(self, context: Context) -> None:
        super().__init__("stance", context, 1.0)
        self.lever = context.layout.add([TUNE["lever"]] * 3)

    def apply(self, step: Step) -> None:
        state, signal = step.state, step.signal
        rate = magnitude(signal, MEAN)
        force = abs(magnitude(signal, MEAN + 3) - state.gravity)
        if rate > TUNE["rate"] or force > TUNE["force"]:
            state.memory[self.name] = step.end
        elif step.end - state.memory.get(self.name, -1.0) > TUNE["wait"]:
            mount = np.append(state.x[self.lever : self.lever + 3], (0, 0, 0, 1.0))
            _, motion, J = step.locate(mount, np.array([[step.end - 0.5 * step.span]]))
            H = J[OWN_VELOCITY : OWN_VELOCITY + 3]
            H[:, self.lever : self.lever + 3] = hat(motion[OWN_RATE : OWN_RATE + 3])
            variance = np.full(3, (TUNE["v"] ** 2 + (TUNE["roll"] * rate) ** 2) / step.span)
            self.fuse(step, Measurement(-motion[OWN_VELOCITY : OWN_VELOCITY + 3], H, variance))
            state.rested = step.end
