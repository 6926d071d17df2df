"""The pendulum's EKF: angle and rate, from a camera that sees the bob."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.kalman import KalmanFilter, Model
from inertial_nav.kalman.motion import integrators
from inertial_nav.mechanisms.models import PendulumModel
from inertial_nav.samples import STANDARD_GRAVITY as G
from inertial_nav.samples import Array
from inertial_nav.settings.mechanism import Pendulum

_GATE = 0.9999
_PATIENCE = 10  # readings refused in a row, after which the filter is taken to be lost


class PendulumFilter:
    """The mirror image of the swing fits the bob's height just as well as the swing itself.

    An EKF that starts there is trapped, since the precise height outvotes the noisy x. So when the
    gate keeps refusing readings, the filter starts afresh from the angle that they show.
    """

    def __init__(self, rig: Pendulum) -> None:
        self._rig, length = rig, rig.length
        noise = integrators(2, 1, rig.noise_density).noise
        self.motion = Model(PendulumModel(rig).step, noise, angles=(0,))
        self.camera = Model(
            lambda x: (length * math.sin(x[0]), -length * math.cos(x[0])),
            (rig.x_noise**2 / 3, rig.z_sigma**2),
            lambda x: ((length * math.cos(x[0]), 0.0), (length * math.sin(x[0]), 0.0)),
        )
        self._refused = 0
        self._begin(math.radians(rig.guess_angle_deg))

    def step(self, dt: float, readings: dict[str, Array]) -> None:
        """Move on by `dt`, and fuse what was read then."""
        self.kalman.predict(self.motion, dt)
        if "camera" not in readings:
            return
        rig, (x, z) = self._rig, readings["camera"]
        gate = _GATE if rig.reacquire else 1.0
        found = self.kalman.update(self.camera, (x, z), gate=gate, iterations=rig.iterations)
        self._refused = 0 if found.fused else self._refused + 1
        if self._refused >= _PATIENCE:
            self._begin(math.atan2(x, -z))

    def state(self) -> Array:
        """The angle and its rate."""
        return self.kalman.x

    def _begin(self, angle: float) -> None:
        sigma = math.radians(self._rig.guess_sigma_deg), math.sqrt(G / self._rig.length)
        self.kalman = KalmanFilter((angle, 0.0), np.square(sigma))
        self._refused = 0
