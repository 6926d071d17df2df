"""One unbroken run of the filter: from its first IMU sample until time jumps or it is reset."""

from __future__ import annotations

from typing import Any

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.findings import Finding
from inertial_nav.geometry.blocks import floats
from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.navigation.aids.base import Context, SensorAid
from inertial_nav.navigation.filter import imu_signal, smoother, startup
from inertial_nav.navigation.filter.history import Mark
from inertial_nav.navigation.filter.state import State
from inertial_nav.navigation.filter.strapdown import (
    FILLING,
    FLAGS,
    IMU_WIDTH,
    NO_FORCE,
    NO_RATE,
    TIME,
    is_reported,
    trace_of,
)
from inertial_nav.navigation.filter.timeline import Epoch, Timeline
from inertial_nav.navigation.inputs.imu_stream import LONGEST_GAP, ImuRows
from inertial_nav.navigation.inputs.inbox import Inbox
from inertial_nav.navigation.outputs import track
from inertial_nav.navigation.outputs.ledger import Ledger
from inertial_nav.navigation.outputs.predictor import Predictor
from inertial_nav.navigation.outputs.results import Track
from inertial_nav.samples import SECOND, Array, Messages, Stamps
from inertial_nav.settings.estimator import EstimatorSettings

_QUICK, _SLOW = 25.0, 7.0  # Hz. Slow will do on wheels, and with no sensor of motion or attitude
_AHEAD = 5.0  # s by which a sensor's stamps may lead the IMU's


@kernel
def _epoch_ends(imu: Array, first: int, period: float) -> Stamps:
    """The rows at which epochs end, when one begins at the row `first`.

    Each ends at the first that is within half a sample of `period`.
    """
    times = floats(imu[:, TIME])
    ends, count, start = np.empty(len(times), np.int64), 0, times[first]
    for k in range(first + 1, len(times)):
        if times[k] - start + 0.5 * (times[k] - times[k - 1]) > period * 1.0001:
            ends[count], start = k, times[k]
            count += 1
    return ends[:count]


class Run:
    """Time is in seconds from `zero_ns`, the stamp of the run's first IMU sample."""

    def __init__(
        self, settings: EstimatorSettings, ledger: Ledger, zero_ns: int, mount: Array, smooth: bool
    ) -> None:
        self.zero_ns, self._settings, self._ledger, self._smooth = zero_ns, settings, ledger, smooth
        self.newest_ns = zero_ns
        self.imu = ImuRows(mount, ledger, not settings.imu.ignore_covariance)
        base = np.append(-mount[:3], (0.0, 0.0, 0.0, 1.0, settings.imu.filter_lag))
        layout = startup.core_layout(settings, self.imu.R_base_imu)
        datum = settings.world.datum
        self.context = Context(settings, layout, base, LocalFrame(*datum) if datum else None)
        self.inboxes: dict[str, Inbox] = {}
        self._started: list[Inbox] = []
        self.timeline = Timeline(self.context, self._started)
        self._white = np.array(
            (settings.imu.gyroscope_noise_density, settings.imu.accelerometer_noise_density)
        )
        self.signal = np.zeros(imu_signal.WIDTH)
        self.open = np.empty((0, IMU_WIDTH))  #: the rows of the epoch that has yet to end
        self.output = Predictor(self.context, self.timeline)
        self._began, self.sample_period = 0.0, 1.0
        self._period = 1.0 / (settings.filter.update_rate or _SLOW)
        self._last = Track.join([])  # the newest row given, by this run or the one that it succeeds
        self._count = 0  # of the rows given
        self._histories: list[Mark] = []

    def add_aid(self, aid: SensorAid[Any]) -> None:
        self.inboxes[aid.name] = Inbox(aid)
        self.context.sensors.append(aid)
        self.context.layout.aided |= aid.bounds_velocity
        if (aid.bounds_velocity or aid.orients) and not self._settings.motion.no_side_slip:
            self._period = 1.0 / (self._settings.filter.update_rate or _QUICK)

    def times(self, messages: Messages) -> Array:
        return (messages.stamp_ns - self.zero_ns) / SECOND

    def advance(self, messages: Messages) -> Track:
        """Integrate IMU samples with rising stamps, and fuse what arrived before them."""
        self.newest_ns = messages.stamp_ns.item(-1)
        new, arrivals = self.imu.convert(messages, self.times(messages))
        imu, known = np.concatenate((self.open, new)), len(self.open)
        rows = np.empty((len(imu), track.TRACK_WIDTH))
        start, first = 0, known
        if not self.timeline.states:
            start = first = int(np.searchsorted(imu[:, TIME], startup.LEVELLING))
            if start == len(imu):
                self.open = imu
                return Track.join([])
            self._begin(imu[: start + 1])

        for end in _epoch_ends(imu, start, self._period).tolist():
            self._close(imu[start : end + 1], arrivals.item(end - known), rows[start : end + 1])
            start = end
        self.open = imu[start:]
        self.output.fill(rows[start:], self.open)
        if len(self.timeline.retired) > 1000:
            self.settle()

        rows = rows[first:]
        if len(new) > len(messages):
            rows = rows[is_reported(imu[first:])]
        if self._settings.motion.planar:
            track.flatten(rows)
        self._count += len(rows)
        stamps = messages.stamp_ns[len(messages) - len(rows) :]
        self._last = Track(stamps[-1:], rows[-1:].copy())
        return Track(stamps, rows)

    def succeed(self, earlier: Run) -> None:
        """Start where another run has ended, in both `map` and `odom`."""
        self._last, self.output.odom = earlier._last, earlier.output.odom.copy()
        self.context.origin = earlier.context.origin
        self.context.origin_has_altitude = earlier.context.origin_has_altitude

    def finish(self) -> None:
        """No more is to come: hand the ledger all records."""
        self.timeline.catch_up()
        self.timeline.retire(np.inf)
        self.settle()

    def settle(self) -> None:
        """Hand the ledger the records that can no longer change."""
        self._ledger.settle(self.timeline.retired, self.zero_ns)
        self.timeline.retired = []

    def replace_state(self, state: State) -> None:
        """Go on from `state`, at the start of the open epoch. Nothing can rewind past it."""
        before = self.timeline.states[0]
        self.timeline.retire(np.inf)
        if self._smooth:
            self._histories.append(before.history)
            state.history = smoother.marked(state)
        self.timeline.states = [state]
        self.output.refresh(self.open)

    def catch_up(self) -> None:
        """Run the epochs that wait for a late sensor."""
        self.timeline.catch_up()
        self.output.refresh(self.open)

    def smoothed(self) -> Track:
        """One row for each that `advance` has given."""
        if not self.timeline.states:
            return Track.join([])
        state, base = self.timeline.states[0], self.context.base
        imu = np.vstack([*(epoch.imu[:-1] for epoch in self.timeline.waiting()), self.open])
        tail = np.empty((len(imu), track.TRACK_WIDTH))
        self.output.fill_from(tail, trace_of(state.x, state.q, imu, state.gravity), state.x)
        real = np.flatnonzero(is_reported(imu[1:])) + 1
        times, rows = np.empty(self._count), np.empty((self._count, track.TRACK_WIDTH))
        left = self._count - len(real)
        times[left:], rows[left:] = imu[real, TIME], tail[real]
        for history in reversed((*self._histories, state.history)):
            left = smoother.smooth(history, base, times[:left], rows[:left])
        if left:  # the row of start-up itself
            times[0], rows[0] = self._began, rows[1] if self._count > 1 else tail[0]
        if self._settings.motion.planar:
            track.flatten(rows)
        return Track(self.zero_ns + np.rint(times * SECOND).astype(np.int64), rows)

    def _begin(self, imu: Array) -> None:
        state = startup.first_state(self._settings, self.context.layout, imu, self.context.base)
        if len(last := self._last):
            elapsed = (self.zero_ns - last.stamp_ns.item()) / SECOND + imu.item(-1, TIME)
            startup.go_on(state, last, elapsed)
        if self._smooth:
            state.history = smoother.marked(state)
        self.timeline.states, self._began = [state], imu.item(-1, TIME)
        self.timeline.now, self.sample_period = self._began, self._began / (len(imu) - 1)
        self.output.begin(imu[-1:], int(imu.item(-1, FLAGS)) & (NO_RATE | NO_FORCE))

    def _close(self, imu: Array, arrival_ns: int, rows: Array) -> None:
        timeline, start, end = self.timeline, imu.item(0, TIME), imu.item(-1, TIME)
        oldest = timeline.epochs[0].start if timeline.epochs else start
        # All that was sent during a gap in the IMU arrives before the gap's first epoch is run.
        newest = end + (LONGEST_GAP if imu.item(-1, FLAGS) >= FILLING else 0.0) + _AHEAD
        changed = awaited = np.inf
        for inbox in self.inboxes.values():
            earliest = inbox.admit(arrival_ns, oldest, end, newest)
            changed = min(changed, earliest)
            awaited = min(awaited, inbox.awaited(earliest, start, end))
            if not inbox.started and earliest < np.inf:
                self._start(inbox)
            if inbox.late or inbox.early:
                self._report(inbox, end)
        self.signal = imu_signal.observe(self.signal, imu, self._white)
        trace = timeline.extend(Epoch(start, end, imu, self.signal, [], []), changed, awaited)
        lacking = int(self.signal.item(imu_signal.LACKING))
        self.output.close(rows, self.output.predict(imu) if trace is None else trace, lacking)

    def _start(self, inbox: Inbox) -> None:
        inbox.started = True
        inbox.aid.allocate(self.context.layout)
        started = [other for other in self.inboxes.values() if other.started]
        # Where two disagree, the first to be fused wins, and that should be the one that places.
        self._started[:] = sorted(started, key=lambda other: not other.aid.places)

    def _report(self, inbox: Inbox, now: float) -> None:
        name, topic = inbox.aid.name, inbox.aid.settings.topic
        self._ledger.dropped[name] += inbox.late + inbox.early
        if inbox.early:
            message = f"Messages stamped {inbox.worst:.1f} s ahead of the IMU's were dropped."
            fix = f"Put both on one clock, or set `sensors.{name}.stamps: arrival`."
            self._ledger.say(Finding("sensor_early", "warning", topic, message, fix))
        elif now - inbox.worst > self._began and inbox.worst > self._settings.filter.buffer:
            message = f"Messages that came {inbox.worst:.1f} s late were dropped."
            fix = f"Set `filter.buffer` above {inbox.worst:.1f}, or find what delays them."
            self._ledger.say(Finding("sensor_late", "warning", topic, message, fix))
        inbox.late = inbox.early = 0
