"""Delays and clock offsets: the shift in time at which a sensor agrees best with the IMU."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inertial_nav.checks import compass, rotations, travel
from inertial_nav.checks.advice import Advice, Slow, advise
from inertial_nav.checks.evidence import Stream
from inertial_nav.checks.motion import Motion, integral, spread_out
from inertial_nav.checks.scene import Scene
from inertial_nav.checks.travel import Level
from inertial_nav.checks.turns import Turns
from inertial_nav.geometry import attitude
from inertial_nav.geometry.series import interpolate
from inertial_nav.samples import SECOND, Array, Stamps

_LEAST, _SERIOUS, _MOST = 0.02, 0.5, 5.0  # s
_SLIP = 0.18  # s
_CHUNK = 15.0  # s over which the gyro alone keeps the attitude
_MOST_CHUNKS = 24
_ALL = slice(None)
_LEAST_SECONDS = 8.0  # of motion that shows time: more than one manoeuvre


@dataclass(frozen=True)
class _Comparison:
    errors: Callable[[float], Array]  #: their sizes, given how late the sensor's stamps are
    signal: Array  #: their sizes if the IMU explained nothing
    freedom: float  #: how many of them are independent
    seconds: float  #: how much motion they are of
    worst: float = 0.5  #: the greatest cost that is still a fit

    def cost(self, delay: float, rows: slice | NDArray[np.bool_] = _ALL) -> float:
        """The share of the signal that is left, with outliers capped."""
        cap = np.quantile(self.signal, 0.95) + 1e-30
        left = np.sum(np.minimum(self.errors(delay)[rows], cap) ** 2)
        return float(left / (np.sum(np.minimum(self.signal[rows], cap) ** 2) + 1e-30)) + 1e-6

    def holds_unfitted(self, delay: float) -> Slow[bool]:
        """Whether the delay that each half of the motion shows suits the other half too.

        The halves take turns, in six parts, since a clock may drift.
        """
        odd = (6 * np.cumsum(self.signal) / self.signal.sum()).astype(int) % 2 == 1
        halves, costs = (odd, ~odd), []
        for share in (0, 0.5, 1, 1.5, 2):
            costs.append([self.cost(share * delay, rows) for rows in halves])
            yield
        first, second = np.transpose(costs)
        return bool(first[second.argmin()] < first[0] and second[first.argmin()] < second[0])


def check(scene: Scene) -> Iterator[Advice | None]:
    """No stamp comes before its measurement, so if every sensor seems early, the IMU is late."""
    least = max(_LEAST, 0.6 * scene.motion.sample_period)
    delays: list[tuple[Stream, float]] = []
    seconds: dict[str, float] = {}
    for stream in scene.evidence.aids:
        comparison = _comparison(scene, stream)
        yield None
        if comparison is None or comparison.seconds < _LEAST_SECONDS:
            continue
        if (delay := (yield from _best_delay(comparison, least))) is not None:
            delays.append((stream, delay))
            seconds[stream.section] = comparison.seconds
    # Wheels do lead the body a little, since a tyre has to slip before it pulls.
    if not any(delay < 0 for stream, delay in delays if stream.type != "odometry"):
        delays = [(stream, delay) for stream, delay in delays if not -_SLIP < delay < 0]
    if delays and all(-_SERIOUS < delay < 0 for _, delay in delays):
        stream, delay = min(delays, key=lambda each: each[1])
        message = f"The gyro and accelerometer are stamped {-delay:.3f} s later than {stream.topic}"
        yield _advice(scene, scene.imu, message, -delay, seconds[stream.section])
        return
    for stream, delay in delays:
        if delay:
            side = "later" if delay > 0 else "earlier"
            message = f"It is stamped {abs(delay):.3f} s {side} than the IMU"
            yield _advice(scene, stream, message, delay, seconds[stream.section])


def _advice(scene: Scene, stream: Stream, message: str, delay: float, seconds: float) -> Advice:
    serious = abs(delay) > _SERIOUS
    fix = "Better, stamp each message when it is measured, and all from one clock."
    changes = {f"{stream.section}.delay": round(stream.settings.delay + delay, 3)}
    # With its true times, a sensor must still be within the filter's reach when it arrives.
    late = _latency(stream) + delay - _latency(scene.imu)
    if stream is not scene.imu and 1.25 * late > scene.settings.filter.buffer:
        changes["filter.buffer"] = min(float(np.ceil(1.25 * late)), 60.0)
    message += f" for the same motion, in {seconds:.0f} s of it."
    return advise(
        "sensor_delay", "error" if serious else "warning", stream.topic, message, fix, changes
    )


def _latency(stream: Stream) -> float:
    return float(np.median(stream.data.arrival_ns - stream.data.stamp_ns)) / SECOND


def _best_delay(comparison: _Comparison, least: float) -> Slow[float | None]:
    """Zero if the sensor is on time, and None if the motion does not show it."""
    present = comparison.cost(0.0)
    if present < 0.05 and present < min(comparison.cost(-2 * least), comparison.cost(2 * least)):
        return 0.0
    delay, cost = yield from _minimum(comparison, np.arange(-_SERIOUS, _SERIOUS + 0.01, 0.1))
    if cost > 0.1 or abs(delay) > 0.9 * _SERIOUS:
        far, far_cost = yield from _minimum(comparison, np.arange(-_MOST, _MOST + 0.01, 0.2))
        # Motion that repeats fits again a period later, so a distant fit has to be far better.
        if far_cost < (0.95 if abs(far - delay) < 0.3 else 0.5) * cost:
            delay, cost = far, far_cost
    if cost > comparison.worst:
        return None

    def worse(other: float) -> bool:
        return other > 1.1 * cost and comparison.freedom * (other / cost - 1) > 20

    if abs(delay) >= least and worse(present):
        return delay if (yield from comparison.holds_unfitted(delay)) else None
    return 0.0 if worse(min(comparison.cost(-0.1), comparison.cost(0.1))) else None


def _minimum(comparison: _Comparison, grid: Array) -> Slow[tuple[float, float]]:
    """The best of a grid, refined by halving."""
    costs: dict[float, float] = {}
    delays, step = grid.tolist(), float(grid[1] - grid[0])
    while step > 0.002:
        for delay in delays:
            costs[delay] = comparison.cost(delay)
            yield
        best, step = min(costs, key=costs.__getitem__), step / 2
        delays = [best - step, best + step]
    return best, costs[best]


def _comparison(scene: Scene, stream: Stream) -> _Comparison | None:
    turns = next((each for each in scene.witnesses if each.stream is stream), None)
    if stream.type == "magnetometer" and (sweep := compass.Sweep.of(stream, scene)):
        return _Comparison(
            lambda delay: sweep.errors(np.eye(3), sweep.undoings(delay))[0],
            np.linalg.norm(sweep.after - sweep.before, axis=1),
            len(sweep.start),
            sweep.seconds,
            worst=0.15,  # with its axes wrong, it may fit passably at some other time
        )
    if turns is not None and stream.type != "gnss":
        return _of_turns(scene.motion, turns)
    if (
        stream.type in ("gnss", "pose")
        and scene.has_accelerometer
        and (path := travel.path(stream))
    ):
        return _of_path(scene.motion, path)
    return None


def _of_turns(motion: Motion, turns: Turns) -> _Comparison:
    def errors(delay: float) -> Array:
        if turns.up is None:
            first, second = (motion.attitude(time - delay) for time in (turns.start, turns.stop))
            # The chord between two rotations is √2 times their angle.
            return np.linalg.norm(first @ seen - second, axis=(1, 2)) / np.sqrt(2)
        # Wheels that skid turn further than the robot does, which is no matter of time.
        measured = turns.measured(motion, delay=delay)
        gain = np.median(np.linalg.norm(turns.seen, axis=1)) / (
            np.median(np.linalg.norm(measured, axis=1)) + 1e-12
        )
        return np.linalg.norm(np.clip(gain, 0.5, 2) * measured - turns.seen, axis=1)

    seen = rotations.exp(turns.seen)
    return _Comparison(errors, np.linalg.norm(turns.seen, axis=1), len(turns.start), turns.seconds)


def _of_path(motion: Motion, path: travel.Path) -> _Comparison | None:
    """Second differences of the path, against those of the twice integrated specific force.

    Each chunk is fitted with a heading, tilt and drift of its own, and all with one lever arm.
    """
    reach = path.reach(0.4, 2.0, acceleration=0.012)
    time, before, after = path.chords(reach)
    rows: Stamps = np.flatnonzero(motion.covers(time - reach - _SERIOUS, time + reach + _SERIOUS))
    size = max(20, round(_CHUNK / np.median(np.diff(time)))) if len(rows) >= 20 else 20
    size = min(size, max(len(rows), 20))
    rows = rows[: len(rows) // size * size].reshape(-1, size)
    rows = rows[time[rows[:, -1]] - time[rows[:, 0]] < 4 * _CHUNK]
    if not len(rows):
        return None
    rows = rows[spread_out(len(rows), _MOST_CHUNKS)]
    time, wanted = time[rows], (after - before)[rows][..., None] / reach**2
    attitudes, edges = motion.attitudes, motion.edges
    forces = np.einsum("nij,nj->ni", attitudes[1:] + attitudes[:-1], motion.force) / 2
    velocity = np.concatenate([np.zeros((1, 3)), np.cumsum(forces, axis=0) * motion.period])
    # The position, and the tip of each axis.
    points = np.column_stack([integral(edges, velocity), *attitudes.transpose(2, 0, 1)])
    earlier, later = (interpolate(edges + shift, edges, points) for shift in (-reach, reach))
    inner = (edges >= edges[0] + reach) & (edges <= edges[-1] - reach)
    bends = (earlier - 2 * points + later)[inner] / reach**2
    age = (time - time.mean(axis=1, keepdims=True))[..., None] / _CHUNK
    trend = np.concatenate([np.ones_like(age), age], axis=2)

    def unexplained(terms: Level, targets: Level) -> tuple[Level, Level]:
        """For each chunk, what the best gains leave of each target; and those gains."""
        adjoint = terms.conj().transpose(0, 2, 1)
        gains = np.linalg.solve(adjoint @ terms + 1e-6 * np.eye(terms.shape[2]), adjoint @ targets)
        return targets - terms @ gains, gains

    def at(delay: float) -> Array:
        return interpolate(time.ravel() - delay, edges[inner], bends).reshape(*time.shape, 4, 3)

    level = np.array([[1, 1j, 0] @ attitude.from_gravity(up) for up in at(0)[:, :, 0].mean(axis=1)])

    def errors(delay: float) -> Array:
        flat = np.einsum("cnkj,cj->cnk", at(delay), level)
        terms = np.concatenate([flat[..., :1], trend], axis=2)
        left, gains = unexplained(terms, np.concatenate([wanted, flat[..., 1:]], axis=2))
        arms = (left[..., 1:] * np.exp(1j * np.angle(gains[:, :1, :1]))).reshape(-1, 3)
        error, adjoint = left[..., 0].ravel(), arms.conj().T
        lever = np.linalg.solve((adjoint @ arms).real + 1e-3 * np.eye(3), (adjoint @ error).real)
        return np.abs(error - arms @ lever)

    signal = np.abs(unexplained(trend + 0j, wanted)[0]).ravel()
    return _Comparison(
        errors, signal, max(rows.size - 3 * len(rows), 0), np.ptp(time, axis=1).sum()
    )
