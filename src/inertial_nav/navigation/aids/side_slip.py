"""The constraint that a wheeled robot rolls: it moves neither sideways nor up."""

from __future__ import annotations

import numpy as np

from inertial_nav.navigation.aids.base import Constraint, Context
from inertial_nav.navigation.kinematics import OWN_ACCELERATION, OWN_RATE, OWN_VELOCITY
from inertial_nav.navigation.step import Measurement, Step

TUNE = dict(
    side=0.01,
    up=0.02,
    sv=0.002,
    uv=0.002,
    axle=0.5,
    drift=0.003,
    squat=0.003,
    skid=0.05,
    high=0.5,
    pw=0.003,
    pm=2.0,
    lean=0.05,
)


class NoSideSlip(Constraint):
    """The constraint holds at the fixed axle, wherever that is, and only as far as tyres allow.

    Its states are the axle's distance ahead of the base frame and its height, the slip angle for
    each m/s² of cornering, and the body's pitch for each m/s² of braking.
    """

    def __init__(self, context: Context) -> None:
        super().__init__("no_side_slip", context)
        self.first = context.layout.add((TUNE["axle"], TUNE["high"], TUNE["drift"], TUNE["squat"]))
        self.pitch = context.layout.add((TUNE["pw"],), memory=TUNE["pm"])

    def measure(self, step: Step) -> Measurement:
        """Sideways and upward velocity of the axle, which should be zero."""
        state = step.state
        _, motion, J = step.locate(self.context.base, np.array([[step.end - 0.5 * step.span]]))
        vx, vy, vz, roll, pitch, yaw, forward = motion[OWN_VELOCITY : OWN_ACCELERATION + 1].tolist()
        ahead, height, drift, squat, bounce = state.x[self.first : self.first + 5].tolist()
        cornering = vx * yaw
        residual = (
            -(vy + ahead * yaw - height * roll + drift * cornering * abs(vx)),
            -(vz - ahead * pitch + squat * forward * vx + bounce * vx),
        )
        slopes = np.array(
            (
                (2.0 * drift * yaw * abs(vx), 1.0, 0.0, -height, 0.0, ahead + drift * vx * abs(vx)),
                (squat * forward + bounce, 0.0, 1.0, 0.0, -ahead, 0.0),
            )
        )
        H = slopes @ J[OWN_VELOCITY : OWN_RATE + 3]
        H[:, self.first : self.first + 5] = (
            (yaw, -roll, cornering * abs(vx), 0.0, 0.0),
            (-pitch, 0.0, 0.0, forward * vx, vx),
        )
        side = TUNE["side"] ** 2 + (TUNE["sv"] * vx) ** 2 + (TUNE["skid"] * yaw) ** 2
        up = TUNE["up"] ** 2 + (TUNE["uv"] * vx) ** 2 + (TUNE["lean"] * pitch) ** 2
        # While the speed is unknown, an error of the mount could hide any sideways velocity.
        unknown = 0.01 * state.speed_variance()
        return Measurement(np.array(residual), H, np.array((side, up)) / step.span + unknown)

    def apply(self, step: Step) -> None:
        state = step.state
        if state.placed and not state.oriented:
            return  # velocity is known in `map`, and which way is sideways is not
        self.fuse(step, self.measure(step))
