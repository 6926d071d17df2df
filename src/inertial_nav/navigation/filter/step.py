"""One epoch of one hypothesis: the prediction, and what aids may do to it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry import quaternion
from inertial_nav.geometry.blocks import blend, cross, place, product, transposed
from inertial_nav.kalman.update import update
from inertial_nav.navigation.filter.imu_signal import NOISE
from inertial_nav.navigation.filter.kinematics import locate
from inertial_nav.navigation.filter.state import (
    ATTITUDE,
    POSITION,
    SWAY,
    VELOCITY,
    YAW,
    Layout,
    State,
    corrected,
)
from inertial_nav.navigation.filter.strapdown import (
    AT_ACCELERATION,
    AT_POSITION,
    AT_QUATERNION,
    AT_VELOCITY,
    predict,
)
from inertial_nav.samples import Array

UNKNOWN_SPEED = 10.0  #: m/s, one sigma
HELD_BACK = ("start", "held back")  #: key in the memory: sigmas to add once a sensor is heard

#: For each of the first states, the share of an update's correction that it is spared.
NONE_SPARED = np.zeros(0)

_TEMPER = 0.5  # of the log likelihood, since the noise is not yet learnt when headings compete


class Measurement(NamedTuple):
    """`residual = H error + noise`. An axis whose variance is infinite is left out."""

    residual: Array
    H: Array
    variance: Array


class Turn(NamedTuple):
    """A new guess at the heading."""

    angle: float
    sigma: float
    lever: Array  #: the point that stays where it is, from the IMU, in `map`
    keep_velocity: bool  #: whether velocity is known in `map`, not in the body's frame


@kernel
def _fuse(
    P: Array,
    error: Array,
    residual: Array,
    H: Array,
    variance: Array,
    gates: Array,
    spared: Array,
) -> tuple[int, float, float, float]:
    used = np.empty(len(variance), np.int64)
    count = 0
    for i in range(len(variance)):
        if variance[i] < np.inf:
            used[count] = i
            count += 1
    if count == 0:
        return 0, 0.0, 0.0, 0.0
    rows, R, innovation = np.empty((count, len(P))), np.zeros((count, count)), np.empty(count)
    explained = product(H, error.reshape((len(P), 1)))
    for i in range(count):
        place(rows, i, 0, H[used[i] : used[i] + 1])
        R[i, i], innovation[i] = variance[used[i]], residual[used[i]] - explained[used[i], 0]
    before = P[: len(spared)].copy()
    correction, nis, log_det = update(P, rows, R, innovation, gates[count])

    # The noise that this update suggests, over the noise assumed: one step of EM.
    explained = product(rows, correction.reshape((len(P), 1)))
    unexplained = product(rows, transposed(product(rows, P)))
    surprise = 0.0
    for i in range(count):
        left = min(abs(innovation[i] - explained[i, 0]), 1e50)
        surprise += (left * left + unexplained[i, i]) / R[i, i] / count

    if len(spared):  # a partial Schmidt update: still consistent, for any shares
        blend(P, before, spared)
        for i in range(len(spared)):
            correction[i] *= 1.0 - spared[i]
    for i in range(len(P)):
        error[i] += correction[i]
    return count, nis, log_det, surprise


_correct = kernel(corrected)


class Step:
    """Predicts on construction. Aids first `turn`, `shift` and `loosen` it, and then `fuse`.

    All measurements are linearised about the prediction, and their corrections are applied at once.
    """

    def __init__(self, before: State, layout: Layout, imu: Array, signal: Array) -> None:
        self.end: float = imu.item(-1, 0)
        self.span: float = self.end - imu.item(0, 0)
        still = self.end - before.rested < self.span + 0.1 or self.end < 1.0
        self.decay = layout.still_decay if still else layout.decay
        x, q, P, self.trace, self.F = predict(
            before.x,
            before.q,
            before.P,
            imu,
            before.gravity,
            signal[NOISE : NOISE + 6],
            self.decay,
            layout.still_diffusion if still else layout.diffusion,
        )
        self.state = before.successor(x, q, P)
        self.layout = layout
        self.signal: list[float] = signal.tolist()
        self.error = np.zeros(len(x))
        self.records: list[tuple[Any, ...]] = []
        self.rotation: Array | None = None  #: of the errors, by all turns so far
        self.predicted = self.trace  #: the trace before any turn or shift
        self.search: Any = None  #: headings that an aid wants tried

    def locate(self, mount: Array, rows: Array, delay: int = -1) -> tuple[Array, Array, Array]:
        """See `kinematics.locate`."""
        return locate(self.trace, self.F, self.state.x, mount, rows, delay)

    def locate_now(self, mount: Array) -> tuple[Array, Array]:
        """A frame's motion in the middle of the epoch, and its Jacobian."""
        return self.locate(mount, np.array([[self.end - 0.5 * self.span]]))[1:]

    def fuse(
        self, measurement: Measurement, gates: Array, spared: Array = NONE_SPARED
    ) -> tuple[int, float, float]:
        """Update, unless the NIS exceeds `gates[axes]`. Returns axes, NIS and the noise's ratio."""
        axes, nis, log_det, surprise = _fuse(self.state.P, self.error, *measurement, gates, spared)
        if axes:
            gate = min(gates.item(axes), 1e3)
            # Beyond the gate the likelihood has a heavy tail: one outlier settles nothing.
            misfit = nis if nis <= gate else gate * (1.0 + math.log(min(nis, 1e12) / gate))
            self.state.log_weight -= _TEMPER * 0.5 * (misfit + log_det)
        return axes, nis, surprise

    def finish(self) -> None:
        """Apply all corrections to the state."""
        state = self.state
        state.x, state.q = _correct(state.x, state.q, self.error)

    def loosen(self, first: int, sigma: Any) -> None:
        """Add independent errors to consecutive states."""
        for index, deviation in enumerate(np.atleast_1d(sigma), first):
            self.state.P[index, index] += deviation**2

    def shift(self, by: Array, sigma: Array, but: int = -1) -> None:
        """Move the robot in `map`, by an amount known to `sigma`. Offsets follow, `but` one."""
        offsets = [index for index in self.layout.height_offsets if index != but]
        self.state.x[POSITION : POSITION + 3] += by
        self.trace = self.trace.copy()
        self.trace[:, AT_POSITION : AT_POSITION + 3] += by
        self.loosen(POSITION, sigma * (1.0, 1.0, 0.0))
        height = np.zeros(len(self.error))
        height[POSITION + 2], height[offsets] = 1.0, -1.0
        self.state.x[offsets] -= by[2]
        self.state.P += np.outer(height, height) * sigma[2] ** 2

    def rotate(self, by: Array, lever: Array, keep_velocity: bool = False) -> None:
        """Turn the robot by a rotation vector in `map`, about the point at `lever` from the IMU."""
        self.trace = self.trace.copy()
        state, trace, turn = self.state, self.trace, quaternion.exp(by)
        R = quaternion.to_matrix(turn)
        pivot = state.x[POSITION : POSITION + 3] + lever
        position = trace[:, AT_POSITION : AT_POSITION + 3]
        M = np.eye(len(self.error))
        M[ATTITUDE : ATTITUDE + 3, ATTITUDE : ATTITUDE + 3] = R
        if keep_velocity:
            position += lever - R @ lever
        else:
            position[:] = pivot + (position - pivot) @ R.T
            for first in (AT_VELOCITY, AT_ACCELERATION):
                trace[:, first : first + 3] = trace[:, first : first + 3] @ R.T
            M[VELOCITY : VELOCITY + 3, VELOCITY : VELOCITY + 3] = R
        M[SWAY : SWAY + 3, SWAY : SWAY + 3] = R
        state.x[SWAY : SWAY + 3] = R @ state.x[SWAY : SWAY + 3]
        for row in trace[:, AT_QUATERNION : AT_QUATERNION + 4]:
            row[:] = quaternion.multiply(turn, row)
        state.x[POSITION : POSITION + 6] = trace[-1, AT_POSITION : AT_POSITION + 6]
        state.q = quaternion.multiply(turn, state.q)
        P = M @ state.P @ M.T
        state.P = 0.5 * (P + P.T)
        self.rotation = M if self.rotation is None else M @ self.rotation

    def turn(self, turn: Turn, but: int = -1) -> None:
        """Change the heading, and make it uncertain by `turn.sigma`. Offsets follow, `but` one."""
        offsets = [index for index in self.layout.yaw_offsets if index != but]
        self.state.x[offsets] -= turn.angle
        up = np.array((0.0, 0.0, 1.0))
        self.rotate(up * turn.angle, turn.lever, turn.keep_velocity)
        direction = np.zeros(len(self.error))
        direction[YAW], direction[offsets] = 1.0, -1.0
        direction[POSITION : POSITION + 3] = cross(
            quaternion.rotate(quaternion.exp(up * turn.angle), turn.lever), up
        )
        if turn.keep_velocity and self.state.travels():
            direction[VELOCITY : VELOCITY + 3] = cross(self.state.x[VELOCITY : VELOCITY + 3], up)
        self.state.P += np.outer(direction, direction) * turn.sigma**2

    def drop_assumptions(self) -> None:
        """Forget a velocity that was only assumed, now that a sensor is to measure it."""
        if self.state.velocity_assumed:
            self.state.velocity_assumed = False
            self.loosen(VELOCITY, (UNKNOWN_SPEED, UNKNOWN_SPEED, 0.2 * UNKNOWN_SPEED))
            self.loosen(0, self.state.memory.pop(HELD_BACK, ()))
