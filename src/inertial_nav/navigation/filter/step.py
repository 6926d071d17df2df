"""One epoch of one hypothesis: the prediction, and what aids may do to it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry import quaternion, scalars
from inertial_nav.navigation.filter import noise_learning, priors, update
from inertial_nav.navigation.filter.imu_signal import LACKING, NOISE, UNSEEN
from inertial_nav.navigation.filter.kinematics import locate
from inertial_nav.navigation.filter.layout import IMU_SOURCES, Layout
from inertial_nav.navigation.filter.prediction import predict, turn_errors
from inertial_nav.navigation.filter.state import (
    ATTITUDE,
    MOVING,
    NEVER,
    POSITION,
    SWAY,
    VELOCITY,
    WIDE,
    YAW,
    Noise,
    State,
    corrected,
    drifting,
)
from inertial_nav.navigation.filter.strapdown import (
    AT_ACCELERATION,
    AT_POSITION,
    AT_QUATERNION,
    AT_VELOCITY,
    NO_RATE,
    TIME,
)
from inertial_nav.navigation.outputs.records import Event, Update
from inertial_nav.samples import Array

UNKNOWN_SPEED = 10.0  #: m/s, one sigma
FAIR_SPEED = 1.0  #: m/s, one sigma of a velocity that is good enough to start from
UNKNOWN_TILT = 0.1  #: rad, one sigma of a tilt by gravity, where the acceleration is unknown
LINEAR = 0.3  #: rad of error that one linearised filter is sure to mend
OUTAGE = 5.0  #: s after which sensors no longer show how the robot moves
ALL_CORRECTED = np.zeros(0)  #: as `consider`: no state is left as it is
UNCORRELATED = np.zeros((0, 0))

_LOG_ROWS = 24  # to begin with
_NOTABLE = 0.005  # rad
_TEMPER = 0.5  # of the log likelihood, since the noise is not yet learnt when headings compete


class Measurement(NamedTuple):
    """`residual = H error + noise`. An axis whose variance is infinite is left out."""

    residual: Array
    H: Array
    variance: Array  #: as the sensor states it. The filter learns a factor for this
    allowance: Array = np.zeros(6)  #: a further variance, for errors that are modelled
    correlation: Array = UNCORRELATED  #: of the noise on its axes


class Innovation(NamedTuple):
    """What an update saw."""

    axes: int
    nis: float


class Turn(NamedTuple):
    """A new guess at the heading."""

    angle: float
    sigma: float
    lever: Array  #: the point that stays where it is, from the IMU, in `map`
    keep_velocity: bool  #: whether velocity is known in `map`, not in the body's frame
    afresh: bool = False  #: whether the heading until now meant nothing


_correct = kernel(corrected)


class Step:
    """Predicts on construction. Aids first `turn`, `shift` and `inflate` it, and then `fuse`.

    All measurements are linearised about the prediction, and their corrections are applied at once.
    """

    def __init__(self, before: State, layout: Layout, imu: Array, signal: Array) -> None:
        self.end: float = imu.item(-1, TIME)
        self.span: float = self.end - imu.item(0, TIME)
        still = before.resting(self.end, 2.0 * self.span) or self.end < 1.0
        self.decay = layout.still_decay if still else layout.decay
        noise = before.noise
        x, q, P, parts, slopes, self.trace, self.F = predict(
            before.x, before.q, before.P, noise.parts, noise.slopes, noise.level,
            imu, before.gravity, signal[UNSEEN : NOISE + 6],
            self.decay, layout.still_diffusion if still else layout.diffusion, layout.source,
        )  # fmt: skip
        noise = Noise(noise.level, noise.level_variance, parts, slopes)
        self.state = before.successor(x, q, P, noise)
        self.layout, self.imu = layout, imu
        self.signal: list[float] = signal.tolist()
        self.error = np.zeros(len(x))
        self._log, self._logged = np.empty((update.PLANES, _LOG_ROWS, len(x))), 0
        in_map = self.end - before.map_sensed < OUTAGE
        self.held = layout.scales[:0] if in_map else layout.scales  #: see `update.fuse`
        if not in_map and int(self.signal[LACKING]) & NO_RATE:
            self.held = np.append(self.held, layout.turn_scales)
        self.records: list[Update | Event] = []
        self.rotation: Array | None = None  #: of the errors, by all turns so far
        self.predicted = self.trace  #: the trace before any turn or shift
        self.search: Any = None  #: headings that an aid wants tried
        self.has_rivals = False  #: whether it is being weighed against other headings

    def locate(self, mount: Array, rows: Array, delay: int = -1) -> tuple[Array, Array, Array]:
        """See `kinematics.locate`."""
        return locate(self.trace, self.F, self.state.x, mount, rows, delay)

    def locate_now(self, mount: Array) -> tuple[Array, Array]:
        """A frame's mean motion over the epoch, in which vibration cancels, and its Jacobian."""
        return self.locate(mount, self.trace[1:])[1:]

    def fuse(
        self,
        residual: Array,
        H: Array,
        variance: Array,
        gates: Array,
        tails: float = update.HEAVY,
        consider: Array = ALL_CORRECTED,
    ) -> Innovation:
        """Fuse what is known of the platform or of a model.

        It teaches nothing about the noise. Not every hypothesis makes it, so it ranks none.
        """
        axes, nis, _, _ = update.fuse(
            *self.target(len(residual)), residual, H, variance, UNCORRELATED, gates, tails,
            consider, self.held, 0.0, False, 0.0,
        )  # fmt: skip
        return self.count(axes, nis)

    def unproven(self) -> Array:
        """As `consider`: all that only drifts, while a sensor of the velocity is awaited.

        The robot may be travelling, and assumptions would put that down to biases and mounts.
        """
        if self.state.velocity_assumed and self.layout.aided:
            return drifting(len(self.error))
        return ALL_CORRECTED

    def target(self, axes: int) -> tuple[Array, Array, Array, int]:
        """The first arguments of `update.fuse`, for a measurement of so many axes."""
        if self._logged + axes > self._log.shape[1]:
            self._log = np.concatenate((self._log, self._log), axis=1)
        return self.state.P, self.error, self._log, self._logged

    def count(self, axes: int, nis: float) -> Innovation:
        """Count an update that has been made, in the log."""
        self._logged += axes if nis < math.inf else 0
        return Innovation(axes, nis)

    def weigh(self, nis: float, log_det: float, gate: float) -> None:
        """Count an update in this hypothesis's likelihood."""
        gate = min(gate, 1e3)
        # Beyond the gate the likelihood has a heavy tail: one outlier settles nothing.
        misfit = nis if nis <= gate else gate * (1.0 + math.log(min(nis, 1e12) / gate))
        self.state.log_weight -= _TEMPER * 0.5 * (misfit + log_det)

    def finish(self) -> None:
        """Learn from the epoch's innovations, and apply all corrections to the state."""
        state, noise = self.state, self.state.noise
        noise.level, noise.level_variance = noise_learning.learn(
            noise.level, noise.level_variance, noise.parts, noise.slopes,
            self._log, self._logged, self.layout.sources, self.span,
        )  # fmt: skip
        if int(self.end) != int(self.end - self.span):
            priors.revise(state, self.error, self.layout, self.held, self.end)
        state.x, state.q = _correct(state.x, state.q, self.error)
        # The errors of tilt follow the biases, which turn with the robot. Left behind by a
        # correction of the heading, they would seem to have been told apart from them.
        if abs(turned := self.error.item(YAW)) > _NOTABLE:
            self._turn_errors(scalars.to_matrix(scalars.exp((0.0, 0.0, turned))), True)

    def believed(self, P: Array) -> Array:
        """A covariance as the gains take it, with the held states exactly known."""
        if not len(self.held):
            return P
        rest = update.given(self.held, P, P)
        rest[self.held] = rest[:, self.held] = 0.0
        return rest

    def inflate(
        self, first: int, sigma: Any, source: int = -1, correlation: Array = UNCORRELATED
    ) -> None:
        """Add errors to consecutive states. A `source` scales them by its level."""
        P, noise = self.state.P, self.state.noise
        factor = math.exp(noise.level.item(source)) if source >= 0 else 1.0
        sigmas = sigma if isinstance(sigma, list) else np.ravel(sigma).tolist()
        for i, deviation in enumerate(sigmas):
            for j in range(len(sigmas)) if len(correlation) else (i,):
                added = factor * deviation * sigmas[j] * (correlation.item(i, j) if i != j else 1.0)
                P[first + i, first + j] += added
                if source >= 0:
                    noise.parts[source, first + i, first + j] += added

    def release(self, first: int, sigma: float) -> None:
        """Let a triple of constant states jump by about `sigma`, whatever their prior says."""
        self.inflate(first, [sigma] * 3)
        priors.release(self.state, self.layout, first)

    def blame_imu(self, H: Array, miss: Array) -> None:
        """Suppose that the IMU was noisy enough to explain a miss, within reason."""
        part, H = self.state.noise.parts[:IMU_SOURCES, :SWAY, :SWAY].sum(axis=0), H[:, :SWAY]
        spread = H @ part
        explained = spread @ H.T + 1e-30 * np.eye(len(H))
        seen = spread.T @ np.linalg.pinv(explained, hermitian=True) @ spread
        factor = min(miss @ miss / np.trace(explained), WIDE)
        self.state.P[:SWAY, :SWAY] += 0.5 * (seen + seen.T) * factor

    def shift(self, by: Array, sigma: Array, but: int = -1) -> None:
        """Move the robot in `map`, by an amount known to `sigma`. Offsets follow, `but` one."""
        offsets = [index for index in self.layout.height_offsets if index != but]
        self.state.x[POSITION : POSITION + 3] += by
        self.trace = self.trace.copy()
        self.trace[:, AT_POSITION : AT_POSITION + 3] += by
        self.inflate(POSITION, sigma * (1.0, 1.0, 0.0))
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
        if keep_velocity:
            position += lever - R @ lever
        else:
            position[:] = pivot + (position - pivot) @ R.T
            for first in (AT_VELOCITY, AT_ACCELERATION):
                trace[:, first : first + 3] = trace[:, first : first + 3] @ R.T
        state.x[SWAY : SWAY + 3] = R @ state.x[SWAY : SWAY + 3]
        for row in trace[:, AT_QUATERNION : AT_QUATERNION + 4]:
            row[:] = quaternion.multiply(turn, row)
        state.x[POSITION : POSITION + 6] = trace[-1, AT_POSITION : AT_POSITION + 6]
        state.q = quaternion.multiply(turn, state.q)
        M = np.eye(len(self.error))
        M[:MOVING, :MOVING] += self._turn_errors(tuple(R.ravel().tolist()), not keep_velocity)
        self.rotation = M if self.rotation is None else M @ self.rotation

    def _turn_errors(self, R: Any, with_velocity: bool) -> Array:
        state = self.state
        return turn_errors(state.P, state.noise.parts, state.noise.slopes, R, with_velocity)

    def turn(self, turn: Turn, but: int = -1) -> None:
        """Change the heading, and make it uncertain by `turn.sigma`. Offsets follow, `but` one."""
        offsets = [index for index in self.layout.yaw_offsets if index != but]
        self.state.x[offsets] -= turn.angle
        self.rotate(np.array((0.0, 0.0, turn.angle)), turn.lever, turn.keep_velocity)
        direction = np.zeros(len(self.error))
        direction[YAW], direction[offsets] = 1.0, -1.0
        east, north, _ = quaternion.rotate(quaternion.about_vertical(turn.angle), turn.lever)
        direction[POSITION : POSITION + 2] = north, -east
        if turn.keep_velocity and self.state.travels():
            east, north = self.state.x[VELOCITY : VELOCITY + 2]
            direction[VELOCITY : VELOCITY + 2] = north, -east
        self.state.P += np.outer(direction, direction) * turn.sigma**2

    def drop_assumptions(self) -> None:
        """Forget a velocity that was only assumed, now that a sensor is to measure it.

        Unless the robot stands, the assumption has also taken its accelerations for tilt.
        """
        state = self.state
        if state.velocity_assumed:
            if not state.resting(self.end):
                self._forget(ATTITUDE, 2, UNKNOWN_TILT)
            self._forget(VELOCITY, 3, UNKNOWN_SPEED)
            state.velocity_assumed, state.velocity_sensed = False, self.end
            state.rested = NEVER  # that may have been a smooth cruise

    def _forget(self, first: int, count: int, sigma: float) -> None:
        lacking = sigma**2 - self.state.P.diagonal()[first : first + count]
        self.inflate(first, np.sqrt(np.where(lacking > 0.5 * sigma**2, lacking, 0.0)))
