"""Orientations against gravity and the gyro: the IMU's own, and those of other sensors."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inertial_nav.checks import axes, handedness, rotations, turns
from inertial_nav.checks.advice import Advice, Changes, advise
from inertial_nav.checks.axes import REMAPS, ROTATIONS
from inertial_nav.checks.evidence import Stream
from inertial_nav.checks.motion import spread_out
from inertial_nav.checks.scene import Scene
from inertial_nav.geometry import euler
from inertial_nav.samples import Array

_UP = np.array([0.0, 0.0, 1.0])
_WINDOW = 4.0  # s: long enough for a manoeuvre's acceleration to average out
_ASKEW = 25.0  # °
#: What a driver may have done to an xyzw quaternion, and how to undo it.
_MISTAKES = {
    "its components are in the order w, x, y, z": lambda q: q[:, [1, 2, 3, 0]],
    "its components are in the order y, z, w, x": lambda q: q[:, [3, 0, 1, 2]],
    "it is the inverse, from the world to the sensor": lambda q: q * [-1, -1, -1, 1],
}


def _tilt_errors(scene: Scene, time: Array, quaternion: Array, mounts: Array) -> Array:
    """For each `R_sensor_imu`, the typical angle of the specific force from up, in degrees."""
    rows = spread_out(len(time), 4000)
    time, quaternion = time[rows], quaternion[rows]
    half = min(float(np.median(np.diff(time))), 0.1) / 2
    covered = scene.motion.covers(time - half, time + half)
    if covered.sum() < 5 or not scene.has_weight:
        return np.zeros(len(mounts))
    time, quaternion = time[covered], quaternion[covered]
    forces = scene.motion.mean_force(time - half, time + half) @ mounts.transpose(0, 2, 1)
    world = np.einsum("nij,mnj->mni", rotations.matrices(quaternion), forces)
    # With few samples in each, a window has to be longer for vibration to average out.
    starts = np.arange(0, len(time), max(20, round(_WINDOW / np.median(np.diff(time)))))
    means = np.add.reduceat(world, starts[: max(1, len(starts) - 1)], axis=1)
    return np.median(axes.degrees_between(means, _UP), axis=1)


def own(scene: Scene) -> Iterator[Advice]:
    """The orientation in the IMU's messages is the lesser witness: it is made from the rest."""
    return (advice.needing("no harm") for advice in _own(scene))


def _own(scene: Scene) -> Iterator[Advice]:
    imu = scene.imu
    time, quaternion = imu.finite("orientation")
    if not imu.settings.use_orientation or len(time) < 10:
        return
    (tilt,) = _tilt_errors(scene, time, quaternion, np.eye(3)[None])
    seen = scene.own_turns
    astray = seen is not None and _strays(scene, seen)
    if tilt > 180 - _ASKEW and not astray:
        yield _other_world(imu, tilt)
        return
    cause = next(
        (
            f" It agrees with gravity if {mistake}."
            for mistake, undo in _MISTAKES.items()
            if tilt > _ASKEW and _tilt_errors(scene, time, undo(quaternion), np.eye(3)[None]) < 8
        ),
        "",
    )
    unused, fix = {"imu.use_orientation": False}, "The filter does not need it."
    if tilt > _ASKEW:
        message = f"{_askew(imu, tilt)}.{cause}"
        yield advise("orientation_contradicts_gravity", "error", imu.topic, message, fix, unused)
    if not np.ptp(quaternion, axis=0).any() and scene.motion.gyro.std(axis=0).max() > 0.05:
        message = f"The orientation does not follow the gyro: it never changes {imu.extent}."
        yield advise("orientation_contradicts_gyro", "error", imu.topic, message, fix, unused)
    elif seen is not None and astray:
        yield _contradicts_gyro(scene, seen, unused, fix)


def _strays(scene: Scene, seen: turns.Turns) -> bool:
    """Whether an orientation turns otherwise than the gyro, in a way that no delay explains.

    Its noise looks like turning too, so it is judged only where it has clearly gone somewhere.
    """
    run = np.convolve(np.ones(4), np.linalg.norm(seen.seen, axis=1), "valid")
    net = np.linalg.norm([np.convolve(np.ones(4), axis, "valid") for axis in seen.seen.T], axis=0)
    if np.median(net / run) < 0.6 or np.median(run) < 0.1:
        return False
    delays = (0.0, -0.2, 0.2, -0.5, 0.5)
    return all(seen.misfit(seen.measured(scene.motion, delay=delay)) > 0.75 for delay in delays)


def _contradicts_gyro(scene: Scene, seen: turns.Turns, changes: Changes, fix: str) -> Advice:
    opposed = seen.direction(scene.motion) < -0.7
    message = (
        "The gyro opposes the orientation's yaw, as if that counted clockwise."
        if opposed and scene.motion.up is not None
        else "The orientation does not follow the gyro."
    )
    share = seen.misfit(seen.measured(scene.motion))
    message += f" Their turns typically differ by {share:.0%}, {seen.extent}."
    return advise("orientation_contradicts_gyro", "error", seen.stream.topic, message, fix, changes)


def _askew(stream: Stream, tilt: float) -> str:
    return f"The orientation is {tilt:.0f}° from where gravity says that up is {stream.extent}"


def _other_world(stream: Stream, tilt: float) -> Advice:
    world = "ned" if stream.settings.world == "enu" else "enu"
    message = f"{_askew(stream, tilt)}, as it would be in {world.upper()}."
    fix = f"That names the world frame only: `{stream.section}.rpy` is for the device's own axes."
    changes = {f"{stream.section}.world": world}
    return advise("orientation_contradicts_gravity", "error", stream.topic, message, fix, changes)


def others(scene: Scene) -> Iterator[Advice]:
    """A pose or an attitude sensor is independent, so it can show that the IMU is at fault."""
    for stream in scene.evidence.of_type("pose", "orientation"):
        time, quaternion = stream.finite("orientation")
        if len(time) >= 10 and {"roll", "pitch"} <= set(stream.settings.axes):
            yield from _other(scene, stream, time, quaternion)


def _other(scene: Scene, stream: Stream, time: Array, quaternion: Array) -> Iterator[Advice]:
    R_sensor_imu = stream.rotation.T @ scene.imu.rotation
    tilts = _tilt_errors(scene, time, quaternion, R_sensor_imu @ ROTATIONS)
    seen = next((each for each in scene.witnesses if each.stream is stream), None)
    remaps = np.zeros(1) if seen is None else seen.misfits(scene.motion, REMAPS)
    astray = remaps.min() < min(0.3, remaps[0] - 0.25)
    misfits = np.zeros(len(ROTATIONS)) if seen is None else seen.misfits(scene.motion, ROTATIONS)
    if tilts[0] < _ASKEW and not astray:
        return
    upended = tilts[0] > 180 - _ASKEW and not astray
    imu_level = scene.base_up is not None and scene.base_up[2] > 0.9
    best = axes.simplest(misfits + tilts / 90, 0.05)
    mounts_fit = (
        best > 0 and misfits[best] < min(0.4, remaps.min() + 0.15) and tilts[best] < _ASKEW / 2
    )
    if upended and stream.type == "orientation" and (seen is not None or not mounts_fit):
        yield _other_world(stream, tilts[0])
    elif upended and seen is not None and misfits[0] < 0.4 and not imu_level:
        yield handedness.accelerometer_sign(
            scene, f"so says {stream.topic}, which the gyro follows {seen.extent}"
        )
    elif mounts_fit:
        yield _mount(scene, stream, ROTATIONS[best], imu_level and tilts[0] >= _ASKEW)
    elif astray and (mirror := _left_handed(scene, R_sensor_imu, time, quaternion, remaps)):
        yield mirror
    elif tilts[0] >= _ASKEW:
        message = f"{_askew(stream, tilts[0])}."
        fix = f"Publish it in a world whose z is up, or give its mount in `{stream.section}.rpy`."
        yield advise("orientation_contradicts_gravity", "error", stream.topic, message, fix)
    else:
        remap = REMAPS[axes.simplest(remaps, 0.03)]
        yield handedness.gyro_axes(
            scene, remap, f"only then does it turn with {stream.topic} {stream.extent}"
        )


def _left_handed(
    scene: Scene, R_sensor_imu: Array, time: Array, quaternion: Array, misfits: Array
) -> Advice | None:
    """A remap that the gyro needs, if the accelerometer needs it too."""
    tilts = _tilt_errors(scene, time, quaternion, R_sensor_imu @ REMAPS)
    best = axes.simplest(misfits + tilts / 90, 0.05)
    if misfits[best] > 0.3 or tilts[best] > _ASKEW / 2 or tilts[0] < 2 * tilts[best]:
        return None
    message = (
        f"The IMU's axes are left-handed: {scene.imu.extent}, they agree with the other sensors "
        f"only if read as {axes.remap_name(REMAPS[best])}."
    )
    changes = {
        **scene.evidence.remapped("gyroscope", REMAPS[best]),
        **scene.evidence.remapped("accelerometer", REMAPS[best]),
    }
    fix = "Better, have the driver publish right-handed axes (REP 103)."
    return advise("gyro_axes", "error", scene.imu.topic, message, fix, changes)


def _mount(scene: Scene, stream: Stream, turn: Array, imu_is_right: bool) -> Advice:
    """`turn` takes the IMU's axes to where they were believed to be."""
    message = (
        f"The IMU and {stream.topic} agree {stream.extent} only if the IMU's axes are read as "
        f"{axes.remap_name(turn)}, so one of the two is not mounted as is believed."
    )
    fix = "Better, publish the true mount on `/tf_static`."
    if imu_is_right:
        mount = scene.imu.rotation @ turn.T @ scene.imu.rotation.T @ stream.rotation
        changes = {f"{stream.section}.rpy": np.round(euler.from_matrix(mount), 4)}
        return advise("sensor_mount", "error", stream.topic, message, fix, changes)
    remounted = scene.remounted(scene.imu.rotation @ turn)
    return advise("imu_mount", "error", scene.imu.topic, message, fix, remounted)
