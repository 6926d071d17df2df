"""How the IMU sits on the robot, and what kind of robot that is."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from inertial_nav.checks import axes, driving, handedness, travel
from inertial_nav.checks.advice import Advice, Proof, advise, spelt
from inertial_nav.checks.axes import ROTATIONS
from inertial_nav.checks.scene import Scene
from inertial_nav.geometry import attitude, euler
from inertial_nav.samples import Array
from inertial_nav.settings.loader import load

_UP = np.array([0.0, 0.0, 1.0])
#: °. A vehicle is not tilted further on average; what is carried or flown may well be.
_ROLLING_TILT, _OTHER_TILT = 25.0, 70.0
#: rad of tilt in a second. A hand, a leg or a sea rocks it further than a road does.
_ROCKING = 0.035
_LEAST_SECONDS = 5.0
_PUBLISH = "Better, publish the mount on `/tf_static`."
_defaults = cache(load)


def platform(scene: Scene) -> Iterator[Advice]:
    """The preset that the data calls for, where the settings still assume nothing."""
    chosen, default = scene.settings, _defaults()
    if (chosen.motion, chosen.filter.update_rate, chosen.world.fluid) != (
        default.motion,
        default.filter.update_rate,
        default.world.fluid,
    ):
        return
    # A boat goes where it points too, but for its leeway: there, the filter has to tell.
    signs: list[tuple[str, Callable[[Scene], str], Proof]] = [
        ("wheeled", _rolls, "no harm"),
        ("wheeled", _drives, "gain"),
        ("foot", _walks, "none"),
    ]
    for preset, evidence, proof in signs:
        if message := evidence(scene):
            fix, changes = f"Or pass `-c {preset}`.", {"preset": preset}
            advice = advise("preset_suggested", "info", scene.imu.topic, message, fix, changes)
            yield advice.needing(proof)
            return


def _rolls(scene: Scene) -> str:
    if scene.base_up is None:
        return ""
    for stream in scene.evidence.of_type("odometry"):
        if travel.rolls(stream):
            return f"{stream.topic} never slides sideways {stream.extent}: it rolls on wheels."
    return ""


def _seconds_steady(scene: Scene) -> int:
    """How long it turned about the vertical, if it rocks no more than a vehicle on the ground."""
    motion = scene.motion
    starts = np.arange(motion.edges[0], motion.edges[-1] - 1, 1.0)
    if motion.up is None or not len(starts):
        return 0
    angles = motion.angle(starts, starts + 1)
    turning = np.abs(angles @ motion.up) > 0.1
    if not turning.any():
        return 0
    # The gyro's bias, and a turn about an axis that leans, are no rocking.
    terms = np.column_stack([np.ones(len(angles)), angles @ motion.up])
    tilts = angles - terms @ np.linalg.lstsq(terms, angles, rcond=None)[0]
    return int(turning.sum()) * bool(np.median(np.linalg.norm(tilts[turning], axis=1)) < _ROCKING)


def _drives(scene: Scene) -> str:
    if scene.base_up is None or not _seconds_steady(scene):
        return ""
    for turns in scene.witnesses:
        follows = turns.stream.type == "gnss" and abs(turns.direction(scene.motion)) > 0.7
        # An aircraft's course may follow its nose too, but it banks, and feels no side force.
        if follows and driving.bearing(scene, _levelled(scene, scene.base_up)):
            return f"It stays level and drives where it points, by {turns.name} {turns.extent}."
    return ""


def _walks(scene: Scene) -> str:
    """A foot swings fast and then rests on the ground, about once a second."""
    motion = scene.motion
    rate = np.linalg.norm(motion.gyro, axis=1)
    weight = np.abs(np.linalg.norm(motion.force, axis=1) - scene.evidence.gravity)
    edges = np.flatnonzero(np.diff(np.r_[0, (rate < 0.7) & (weight < 1), 0])).reshape(-1, 2)
    stances = edges[np.diff(edges)[:, 0] * motion.period >= 0.08]
    swings = zip(stances[:-1, 1], stances[1:, 0], strict=True)
    steps = sum(
        0.4 < (stop - start) * motion.period < 1.3
        and rate[start:stop].max() > 3
        and weight[start:stop].max() > 8
        for start, stop in swings
    )
    if steps < 6 or steps < 0.6 * len(stances):
        return ""
    return f"It rests between each of {steps} quick swings: it is on a walker's foot."


def check(scene: Scene) -> Iterator[Advice]:
    """Gravity gives the IMU's tilt; on a vehicle, speeding up and cornering give its yaw."""
    up = scene.base_up
    if up is None or scene.settings.motion.standstill == "stance":
        return
    tilt = float(axes.degrees_between(up, _UP))
    if scene.rolls:
        yield from _on_wheels(scene, up, tilt)
    elif tilt > _OTHER_TILT and not scene.evidence.of_type("pose") and _is_a_vehicle(scene):
        yield _on_anything(scene, up, tilt)


def _is_a_vehicle(scene: Scene) -> bool:
    """What is carried may be held any way up. A vehicle flies, swims, or turns without rocking."""
    if scene.settings.motion.standstill == "off":
        return bool(np.ptp(scene.motion.edges) >= _LEAST_SECONDS)
    return _seconds_steady(scene) >= _LEAST_SECONDS


def _tilted(scene: Scene, tilt: float) -> str:
    up = scene.motion.up
    assert up is not None
    pointing = axes.axis_name(up)
    pointing = f"{pointing[1]} axis points down" if pointing[0] == "-" else f"{pointing} axis is up"
    said = "no transform says so" if scene.imu.mount is None else "its mount says otherwise"
    return (
        f"The IMU's {pointing} {scene.imu.extent}, and {said}: the robot would be tilted by "
        f"{tilt:.0f}°."
    )


def _levelled(scene: Scene, up: Array) -> Array:
    """The mount that makes the robot level, and keeps x as far forward as it can."""
    level = attitude.from_gravity(up) @ scene.imu.rotation
    square = ROTATIONS[axes.degrees_between(ROTATIONS @ scene.motion.up, _UP) < _ROLLING_TILT]
    return square[np.argmax(square[:, 0, 0] + square[:, 1, 1] / 2)] if len(square) else level


def _on_wheels(scene: Scene, up: Array, tilt: float) -> Iterator[Advice]:
    tilted = tilt > _ROLLING_TILT
    mount = _levelled(scene, up) if tilted else scene.imu.rotation
    bearing = driving.bearing(scene, mount)
    message, fix = _tilted(scene, tilt) if tilted else "", _PUBLISH
    if bearing is None:
        fix = f"The yaw in that is a guess, until the robot speeds up and corners. {fix}"
    elif bearing.handedness < 0:
        turn = euler.to_matrix([0, 0, bearing.yaw]) @ np.diag([1.0, -1, 1])
        evidence = f"the force that it feels is the mirror image of what {bearing.source} show"
        yield handedness.accelerometer_axes(scene, axes.nearest(mount.T @ turn @ mount), evidence)
        return
    elif abs(bearing.yaw) > np.radians(30):
        mount = euler.to_matrix([0, 0, -bearing.yaw]) @ mount
        square = axes.nearest(mount, ROTATIONS)
        mount = square if np.trace(square.T @ mount) > 1 + 2 * np.cos(np.radians(25)) else mount
        message += (
            f" Speeding up and cornering, as {bearing.source} show them, put the IMU's "
            f"{axes.axis_name(mount[0])} axis forward."
        )
        if not tilted and abs(bearing.yaw) > np.radians(150):
            yield _backwards(scene, mount, message.strip(), bearing)
            return
    if message:
        changes = scene.remounted(mount)
        yield advise("imu_mount", "error", scene.imu.topic, message.strip(), fix, changes)
    elif bearing is not None and bearing.gyro_remap is not None:
        evidence = f"only then does the robot rock as gravity says, in {bearing.seconds:.0f} s"
        yield handedness.gyro_axes(scene, bearing.gyro_remap, evidence)


def _backwards(scene: Scene, mount: Array, message: str, bearing: driving.Bearing) -> Advice:
    """An IMU that faces back feels the same as one on a robot that goes the other way.

    No filter tells those apart, so it is taken that robots mostly drive forwards.
    """
    changes, wheels = scene.remounted(mount), bearing.stream
    if wheels.type != "odometry":
        fix = f"Unless the robot drove in reverse, set {spelt(changes)}. To tell, drive forwards."
        return advise("imu_mount", "warning", scene.imu.topic, message, fix)
    speed = travel.wheel_velocity(wheels)[1][:, 0]
    forwards = speed[speed > 0].sum() / np.abs(speed).sum()
    if forwards > 0.8:
        fix = "If instead the robot drove in reverse, its wheels' speed has the wrong sign."
        return advise("imu_mount", "error", scene.imu.topic, message, fix, changes)
    message = (
        f"The speed opposes what the IMU feels in {bearing.seconds:.0f} s of speeding up and "
        f"cornering, and {1 - forwards:.0%} of the way is in reverse by it. Either its sign is "
        "wrong, or the IMU faces back."
    )
    turned = euler.from_matrix(np.diag([-1.0, -1, 1]) @ wheels.rotation)
    reverse = {f"{wheels.section}.rpy": np.round(turned, 4)}
    if forwards < 0.2 and scene.imu.mount is not None:
        fix = "That leaves the IMU's mount as it is stated. Better, mend the sign in the driver."
        return advise("speed_sign", "error", wheels.topic, message, fix, reverse)
    fix = (
        f"To tell which, drive forwards. If the speed is then negative, set {spelt(reverse)}. "
        f"If it is positive, set {spelt(changes)}."
    )
    return advise("speed_sign", "error", wheels.topic, message, fix)


def _on_anything(scene: Scene, up: Array, tilt: float) -> Advice:
    """It may truly lie that way, so a mount is written only where none was given."""
    changes = scene.remounted(_levelled(scene, up))
    message = _tilted(scene, tilt)
    if scene.imu.mount is None and (tilt < 150 or _upside_down_is_borne_out(scene)):
        advice = advise("imu_mount", "warning", scene.imu.topic, message, _PUBLISH, changes)
        return advice.needing("no harm")
    fix = f"Unless it did lie that way, set {spelt(changes)}."
    return advise("imu_mount", "warning", scene.imu.topic, message, fix)


def _upside_down_is_borne_out(scene: Scene) -> bool:
    """Whether something rules out that the accelerometer's sign is reversed instead."""
    oriented = scene.imu.settings.use_orientation and len(scene.imu.finite("orientation")[0])
    return bool(oriented) or any(turns.direction(scene.motion) > 0.7 for turns in scene.witnesses)


def sign(scene: Scene) -> Iterator[Advice]:
    """-g on z, with nothing to tell an IMU that is upside down from one whose sign is reversed."""
    motion = scene.motion
    if not (scene.has_weight and scene.opening) or scene.rolls:
        return
    force = scene.imu.rotation @ motion.force[: round(1 / motion.period)].mean(axis=0)
    if axes.degrees_between(force, -_UP) > 35 or _upside_down_is_borne_out(scene):
        return
    message = (
        f"In its first second the accelerometer reads {force[2] / scene.evidence.gravity:.2f} g on "
        "z. Either z points down, or the sign is reversed, as on iPhones and in some drivers."
    )
    reverse = spelt(scene.evidence.remapped("accelerometer", -np.eye(3)))
    flip = spelt(scene.remounted(np.diag([1.0, -1, -1]) @ scene.imu.rotation))
    fix = (
        f"To tell which, lay the IMU with z up. If it still reads -g, set {reverse}. If it is "
        f"mounted upside down, set {flip}."
    )
    yield advise("accel_sign", "warning", scene.imu.topic, message, fix)
