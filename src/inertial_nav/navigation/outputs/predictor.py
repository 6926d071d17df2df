"""The output predictor: from the filter's last epoch on to the newest IMU sample."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.navigation.aids.base import Context
from inertial_nav.navigation.aids.innovations import SILENCE
from inertial_nav.navigation.filter.state import TURN_RATE, State
from inertial_nav.navigation.filter.step import FAIR_SPEED
from inertial_nav.navigation.filter.strapdown import NO_RATE, TIME, at_end, integrate, trace_of
from inertial_nav.navigation.filter.timeline import Timeline
from inertial_nav.navigation.inputs.imu_stream import GAP
from inertial_nav.navigation.outputs import integrity, track
from inertial_nav.samples import Array

# A controller sets off from the first ready velocity, so a good one is waited for as long as a
# sensor would be.
_GOOD = 0.05  # m/s


@kernel
def _carried(x: Array, q: Array, imu: Array, gravity: float) -> tuple[Array, Array]:
    """The state and the attitude at the last of some IMU rows."""
    return at_end(x, integrate(x, q, imu, gravity))


class Predictor:
    """Holds the state at the start of the open epoch, and what is reported along with it."""

    def __init__(self, context: Context, timeline: Timeline) -> None:
        self._context, self._timeline = context, timeline
        self._x, self._q, self._gravity = np.zeros(0), np.zeros(0), 0.0
        self.trace = np.empty((0, 0))  #: of the open epoch
        self.odom = np.zeros(track.ODOM_WIDTH)
        self.verdict = integrity.Verdict(np.zeros(6), integrity.GOOD)
        self._quality = np.zeros(7)  # the sigmas and the integrity
        self._usual = self._lacking = 0  # flags of what this IMU never has, and now has not
        self._unplaced, self._settled = 0.0, False

    @property
    def ready(self) -> bool:
        """Whether every sensor that is to put the robot in `map` has had its say."""
        state, sensors = self._timeline.states[0], self._context.sensors
        if any(aid.essential and not aid.acquired(state) for aid in sensors):
            return False
        if any(aid.places for aid in sensors):
            return self._settled
        return state.oriented or not any(aid.orients for aid in sensors)

    def begin(self, imu: Array, lacking: int) -> None:
        """Start from the filter's first state, at the one row of `imu`."""
        state = self._timeline.states[0]
        self._x, self._q, self._gravity = state.x, state.q, state.gravity
        self._usual = self._lacking = lacking
        self.refresh(imu)

    def predict(self, imu: Array) -> Array:
        """The trace of rows that begin where the open epoch does."""
        return trace_of(self._x, self._q, imu, self._gravity)

    def fill(self, rows: Array, imu: Array) -> None:
        """Write the track rows of the open epoch, whose IMU rows are `imu`."""
        self.trace = self.predict(imu)
        self.fill_from(rows, self.trace, self._x)

    def fill_from(self, rows: Array, trace: Array, x: Array) -> None:
        track.fill_rows(rows, trace, x, self._context.base, self._quality)

    def refresh(self, imu: Array) -> None:
        """Follow a filter that has changed in the middle of the open epoch."""
        self.close(np.empty((1, track.TRACK_WIDTH)), self.predict(imu[:1]), self._lacking)
        self.trace = self.predict(imu)

    def close(self, rows: Array, trace: Array, lacking: int) -> None:
        """Write the rows of an epoch's `trace`, as predicted before the filter's last change.

        The next epoch is then open. `lacking` is the flags of this one's samples.
        """
        state, earlier, self._lacking = self._timeline.states[0], self._x, lacking
        self._x, self._q, self._gravity = state.x, state.q, state.gravity
        for epoch in self._timeline.waiting():
            self._x, self._q = _carried(self._x, self._q, epoch.imu, self._gravity)
        self._judge(state, 2.0 * trace.item(-1, TIME) - trace.item(0, TIME))
        lag = self.lateness(state)
        track.publish(
            rows, trace, earlier, self._x, self._q, state.P, self._context.base, *self.verdict,
            self._context.settings.imu.filter_lag if lag is None else lag, self._quality, self.odom,
        )  # fmt: skip

    def lateness(self, state: State) -> float | None:
        """How late the IMU is, if a sensor can tell. A sensor's negative delay is the IMU's."""
        lag = None
        for aid in self._context.sensors:
            if aid.places or aid.orients:
                lag = lag or 0.0
                if 0 <= (index := aid.delay) < len(state.x):
                    sigma = math.sqrt(abs(state.P.item(index, index)))
                    lag = min(max(lag, -state.x.item(index) - sigma), GAP)
        return lag

    def _judge(self, state: State, until: float) -> None:
        """Make the verdict, which stands `until` about the next epoch's end."""
        now, context = self._timeline.now, self._context
        if not state.placed:
            self._unplaced = now
        elif not self._settled:
            waited = now - self._unplaced > SILENCE
            self._settled = state.speed_variance() < (FAIR_SPEED if waited else _GOOD) ** 2
        sound = not self._lacking & ~self._usual
        self.verdict = integrity.judge(self._timeline.states, context.sensors, now, sound)
        if self._lacking & NO_RATE:  # the turn may change unseen meanwhile
            walk = context.layout.diffusion[TURN_RATE : TURN_RATE + 3]
            self.verdict.margin[3:] += walk * (until - now) ** 3 / 3.0
