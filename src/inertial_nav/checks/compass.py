"""A magnetometer against the gyro: the Earth's field turns back as the sensor turns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from inertial_nav.checks import axes, rotations, turns
from inertial_nav.checks.advice import Advice, advise
from inertial_nav.checks.axes import ROTATIONS
from inertial_nav.checks.evidence import Stream
from inertial_nav.checks.motion import Motion, spread_out
from inertial_nav.samples import Array

if TYPE_CHECKING:
    from inertial_nav.checks.scene import Scene

_MOST_SPANS = 600
_LEAST_SECONDS = 10.0  # of turning, for a claim about the magnetometer
_CHANGING_SECONDS = 40.0  # in less, iron that changes may be a field that differs with the place
_FITS = 0.35  # of the change in the field, left unexplained


@dataclass(frozen=True)
class Sweep:
    """Pairs of readings, half a second apart, in the IMU's axes."""

    motion: Motion
    start: Array
    stop: Array
    before: Array
    after: Array

    @classmethod
    def of(cls, stream: Stream, scene: Scene) -> Sweep | None:
        """None unless the gyro turned."""
        time, field = stream.finite("magnetic_field")
        first, second = turns.spans(time, 0.5, 1.1)
        start, stop, motion = time[first], time[second], scene.motion
        turning = np.linalg.norm(motion.angle(start, stop), axis=1) > 0.1 * (stop - start)
        rows = np.flatnonzero(turning & motion.covers(start, stop))
        if len(rows) < 8:
            return None
        rows = rows[spread_out(len(rows), _MOST_SPANS)]
        R_imu_sensor = scene.imu.rotation.T @ stream.rotation
        before, after = (field[each[rows]] @ R_imu_sensor.T for each in (first, second))
        return cls(motion, start[rows], stop[rows], before, after)

    @property
    def turn(self) -> float:
        """How far the gyro turned in all, in its own unit."""
        return float(np.linalg.norm(self.motion.angle(self.start, self.stop), axis=1).sum())

    @property
    def seconds(self) -> float:
        return float(np.sum(self.stop - self.start))

    @property
    def extent(self) -> str:
        return f"in {self.seconds:.0f} s of turning"

    def part(self, rows: slice) -> Sweep:
        arrays = (self.start, self.stop, self.before, self.after)
        return Sweep(self.motion, *(each[rows] for each in arrays))

    def undoings(self, delay: float = 0.0) -> Array:
        """`R_stop_start` by the gyro."""
        first, second = (self.motion.attitude(time - delay) for time in (self.start, self.stop))
        return second.transpose(0, 2, 1) @ first

    def misfit_at_scale(self, scale: float) -> float:
        angles = -scale * self.motion.angle(self.start, self.stop)
        return self.fit(np.eye(3), rotations.exp(angles))[0]

    def fit(self, remap: Array, undoings: Array | None = None) -> tuple[float, Array]:
        """The typical share of the field's change that is left unexplained, and the hard iron."""
        errors, offset = self.errors(remap, self.undoings() if undoings is None else undoings)
        change = np.linalg.norm(self.after - self.before, axis=1)
        return float(np.quantile(errors, 0.6) / (np.quantile(change, 0.6) + 1e-30)), offset

    def errors(self, remap: Array, undoings: Array) -> tuple[Array, Array]:
        """`after - b = R (before - b)` is linear in b. What no turn shows of b is left at zero."""
        before, after = self.before @ remap.T, self.after @ remap.T
        wanted, slope = after - np.einsum("nij,nj->ni", undoings, before), np.eye(3) - undoings
        weight = np.ones(len(wanted))
        for _ in range(3):
            normal = np.einsum("n,nij,nik->jk", weight, slope, slope)
            target = np.einsum("n,nij,ni->j", weight, slope, wanted)
            offset = np.linalg.lstsq(normal, target, rcond=0.03)[0]
            errors = np.linalg.norm(wanted - slope @ offset, axis=1)
            weight = 1 / (1 + (errors / (2 * np.median(errors) + 1e-30)) ** 2)
        return errors, offset


def check(scene: Scene) -> Iterator[Advice | None]:
    """Axes that differ from the IMU's, and hard iron."""
    for stream in scene.evidence.of_type("magnetometer"):
        sweep = Sweep.of(stream, scene)
        if sweep is None or sweep.turn < 2 or sweep.seconds < _LEAST_SECONDS:
            continue
        undoings = sweep.undoings()
        misfit, offset = sweep.fit(np.eye(3), undoings)
        R_sensor_imu = stream.rotation.T @ scene.imu.rotation
        if misfit < _FITS:
            yield from _hard_iron(stream, sweep, R_sensor_imu @ offset, offset)
            continue
        misfits = np.empty(len(ROTATIONS))
        for n, rotation in enumerate(ROTATIONS):
            misfits[n] = sweep.fit(rotation, undoings)[0]
            yield None
        best = axes.simplest(misfits, 0.02)
        if misfits[best] < min(_FITS, 0.4 * misfit):
            remap = axes.nearest(R_sensor_imu @ ROTATIONS[best] @ R_sensor_imu.T)
            yield _axes(scene, stream, remap, f"{misfit:.0%} to {misfits[best]:.0%} {sweep.extent}")
        elif misfit > 0.8 and sweep.misfit_at_scale(-1) < _FITS:
            message = f"The gyro is reversed: it turns against {stream.topic} {sweep.extent}."
            fix = "Better, have the driver publish right-handed axes (REP 103)."
            changes = scene.evidence.remapped("gyroscope", -np.eye(3))
            yield advise("gyro_axes", "error", scene.imu.topic, message, fix, changes)


def _axes(scene: Scene, stream: Stream, remap: Array, gain: str) -> Advice:
    # The opposite field turns alike. Drivers reverse one axis more often than two.
    remap = min(remap, -remap + 0.0, key=lambda matrix: np.count_nonzero(matrix < 0))
    message = (
        f"The field turns with the gyro only if its axes are read as {axes.remap_name(remap)}: "
        f"the unexplained change falls from {gain}."
    )
    fix = "Then try a known heading: the gyro cannot show which end of the field is north."
    if scene.motion.up is not None:
        fix += " Nor, on level ground, how it is turned about the vertical."
    changes = {f"{stream.section}.soft_iron": remap @ np.reshape(stream.settings.soft_iron, (3, 3))}
    return advise("magnetometer_axes", "error", stream.topic, message, fix, changes)


def _hard_iron(stream: Stream, sweep: Sweep, in_sensor: Array, offset: Array) -> Iterator[Advice]:
    strength = np.median(np.linalg.norm(sweep.before - offset, axis=1))
    share = np.linalg.norm(offset) / strength
    if share < 0.15 or sweep.turn < 4:
        return
    soft_iron = np.reshape(stream.settings.soft_iron, (3, 3))
    unit = 1 / units_in_tesla(stream)
    as_sent = stream.settings.hard_iron + np.linalg.pinv(soft_iron) @ in_sensor * unit
    message = (
        f"A field of ({', '.join(f'{v * 1e6:.1f}' for v in in_sensor)}) µT turns with the sensor: "
        f"hard iron, {share:.2g} times as strong as the rest, {sweep.extent}."
    )
    if not _holds_unfitted(sweep) or _is_ever_absent(stream, in_sensor, strength):
        if sweep.seconds < _CHANGING_SECONDS:
            return
        message += " But it changes, so no one value would do."
        fix = "Look for a magnet, a motor or a load that comes and goes, and keep it away."
        yield advise("hard_iron", "warning", stream.topic, message, fix)
        return
    fix = "A sweep through all attitudes and `inertial-nav calibrate mag` give a better value."
    changes = {f"{stream.section}.hard_iron": as_sent}
    yield advise("hard_iron", "warning", stream.topic, message, fix, changes)


def _holds_unfitted(sweep: Sweep) -> bool:
    """Whether the iron that each half of the turns shows explains much of the other half.

    A field that differs from place to place, as it does indoors, does not.
    """
    middle = len(sweep.start) // 2
    halves = [sweep.part(rows) for rows in (slice(middle), slice(middle, None))]
    for fitted, other in (halves, halves[::-1]):
        undoings = other.undoings()
        before = other.after - np.einsum("nij,nj->ni", undoings, other.before)
        after = before - (np.eye(3) - undoings) @ fitted.fit(np.eye(3))[1]
        if np.median(np.linalg.norm(after, axis=1) / np.linalg.norm(before, axis=1)) > 0.75:
            return False
    return True


def _is_ever_absent(stream: Stream, iron: Array, strength: float) -> bool:
    """Whether at times the field has the Earth's `strength` as it is, and not less `iron`."""
    field = stream.finite("magnetic_field")[1]
    present, mended = (
        np.abs(np.linalg.norm(field - each, axis=1) / strength - 1) for each in (0, iron)
    )
    return bool(np.mean(mended > np.maximum(2 * present, 0.1)) > 0.05)


def units_in_tesla(stream: Stream) -> float:
    """The factor that the conditioner applied, which is a power of ten."""
    raw = stream.raw.field("magnetic_field")
    raw = raw[raw.any(axis=1)] - stream.settings.hard_iron
    sent = np.linalg.norm(raw @ np.reshape(stream.settings.soft_iron, (3, 3)).T, axis=1)
    read = np.linalg.norm(stream.data.field("magnetic_field"), axis=1)
    return float(10 ** np.round(np.log10(np.nanmedian(read) / np.nanmedian(sent))))
