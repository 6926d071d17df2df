"""Axes of the gyro or the accelerometer that are swapped or reversed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inertial_nav.checks import axes, compass, driving
from inertial_nav.checks.advice import Advice, advise, spelt
from inertial_nav.checks.axes import REMAPS
from inertial_nav.checks.scene import Scene
from inertial_nav.checks.turns import Turns
from inertial_nav.geometry import attitude
from inertial_nav.samples import Array

_AGREES = 0.45  # of `Turns.misfit`


def against_gravity(scene: Scene) -> Iterator[Advice | None]:
    """The gyro and the accelerometer must share their axes. It shows once the IMU tilts."""
    plumb = scene.plumb
    if not (plumb and plumb.ample and plumb.tilted) or plumb.basics[0] < 0.25 * plumb.basics[1]:
        return
    sways = yield from plumb.remaps()
    best = axes.simplest(sways, 0.02)
    if not plumb.explains(sways[best]):
        return
    remap = REMAPS[best]
    evidence = (
        f"gravity then leaks {sways[best]:.2g} m/s into the velocity, rather than "
        f"{plumb.basics[0]:.2g}, {plumb.extent}"
    )
    if np.linalg.det(remap) > 0 and _gyro_is_borne_out(scene, remap):
        # The sign that this leaves open is for the checks of direction to settle.
        inverse = min(remap.T, -remap.T + 0.0, key=lambda m: np.count_nonzero(m < 0))
        yield accelerometer_axes(scene, inverse, evidence)
    else:
        yield gyro_axes(scene, remap, evidence)


def _gyro_is_borne_out(scene: Scene, remap: Array) -> bool:
    """Whether a third sensor sides with the gyro as it is, against the accelerometer."""
    both = np.array([np.eye(3), remap])
    pairs = [turns.misfits(scene.motion, both) for turns in scene.witnesses if turns.up is None]
    for stream in scene.evidence.of_type("magnetometer"):
        if (sweep := compass.Sweep.of(stream, scene)) is not None:
            pairs.append(np.array([sweep.fit(matrix.T)[0] for matrix in both]))
    return any(present < min(_AGREES, 0.5 * remapped) for present, remapped in pairs)


def gyro_axes(scene: Scene, remap: Array, evidence: str, fix: str = "") -> Advice:
    message = f"The gyro's axes should be read as {axes.remap_name(remap)}: {evidence}."
    fix = fix or "Better, have the driver publish right-handed axes (REP 103)."
    changes = scene.evidence.remapped("gyroscope", remap)
    return advise("gyro_axes", "error", scene.imu.topic, message, fix, changes)


def accelerometer_axes(scene: Scene, remap: Array, evidence: str) -> Advice:
    message = f"The accelerometer's axes should be read as {axes.remap_name(remap)}: {evidence}."
    fix = "Better, have the driver publish both sensors on the same right-handed axes (REP 103)."
    changes = scene.evidence.remapped("accelerometer", remap)
    return advise("accel_axes", "error", scene.imu.topic, message, fix, changes)


def accelerometer_sign(scene: Scene, evidence: str) -> Advice:
    message = f"The accelerometer's sign is reversed, so that it reads -g upward: {evidence}."
    fix = "Better, have the driver publish +g upward at rest (REP 145)."
    changes = scene.evidence.remapped("accelerometer", -np.eye(3))
    return advise("accel_sign", "error", scene.imu.topic, message, fix, changes)


def against_the_ground(scene: Scene) -> Iterator[Advice | None]:
    """About the accelerometer's up, the gyro must turn as the wheels and the course do."""
    motion, up = scene.motion, scene.base_up
    if up is None:
        return
    witnesses = [turns for turns in scene.witnesses if _is_tied_to_yaw(scene, turns)]
    agreeing = [turns for turns in witnesses if turns.direction(motion) > 0.7]
    for turns in witnesses:
        if turns.up is None or turns.direction(motion) > 0.7:
            continue
        opposed = turns.direction(motion) < -0.7 and turns.misfit(-turns.measured(motion)) < 0.7
        if opposed and agreeing:
            yield _reversed_sensor(turns, agreeing[0].name)
        elif opposed and (advice := _not_the_gyro(scene, turns, up)) is not None:
            yield advice
        elif opposed or not (agreeing or (scene.plumb and scene.plumb.confirms_direction)):
            yield from _yaw_axis(scene, turns)


def _not_the_gyro(scene: Scene, turns: Turns, up: Array) -> Advice | None:
    """Where the gyro opposes the only other sensor, the accelerometer has the casting vote."""
    evidence = f"about the vertical, the gyro turns against {turns.name} {turns.extent}"
    if up[2] < -0.7:
        return accelerometer_sign(scene, evidence)
    bearing = driving.bearing(scene, attitude.from_gravity(up) @ scene.imu.rotation)
    cornering = 0 if bearing is None else bearing.handedness
    tilting = scene.plumb is not None and scene.plumb.confirms_direction
    if cornering < 0:
        return None
    if not (cornering or tilting):
        return _undecided(scene, turns)
    # A left-handed IMU, whose gyro has been reversed to match its accelerometer.
    mirrored = np.linalg.det(np.reshape(scene.settings.imu.gyroscope_matrix, (3, 3))) < 0
    if mirrored or turns.stream.type == "gnss":
        return accelerometer_sign(scene, evidence)
    return _reversed_sensor(turns, "the accelerometer")


def _undecided(scene: Scene, turns: Turns) -> Advice | None:
    """Swapped wheels and a reversed gyro look alike, until a third sensor sides with one."""
    stream = turns.stream
    if stream.type != "odometry" or len(scene.witnesses) > 1:
        return None
    for magnetometer in scene.evidence.of_type("magnetometer"):
        if (sweep := compass.Sweep.of(magnetometer, scene)) is not None:
            present, reverse = (sweep.misfit_at_scale(scale) for scale in (1, -1))
            if reverse < min(_AGREES, present / 2):
                return None
            if present < min(_AGREES, reverse / 2):
                return _reversed_sensor(turns, magnetometer.topic)
    assert turns.up is not None
    flip = np.diag(np.where(np.arange(3) == np.argmax(np.abs(turns.up)), -1.0, 1.0))
    message = (
        f"It turns the opposite way to the gyro {turns.extent}, and nothing shows which of the two "
        "is right."
    )
    fix = (
        "Turn the robot left, or record some brisk corners. In a left turn both must read "
        "positive about up. If the wheels do not, swap them in their driver. If the gyro does not, "
        f"set {spelt(scene.evidence.remapped('gyroscope', flip))}."
    )
    return advise("sensor_direction", "error", stream.topic, message, fix)


def _is_tied_to_yaw(scene: Scene, turns: Turns) -> bool:
    """An aircraft's course may turn any way, whatever its nose does."""
    return turns.stream.type != "gnss" or scene.rolls or turns.direction(scene.motion) > 0.7


def _yaw_axis(scene: Scene, turns: Turns) -> Iterator[Advice | None]:
    """Only yaw is known here, so of the remaps that mend it, gravity and simplicity choose."""
    misfits = turns.misfits(scene.motion, REMAPS)
    if misfits.min() > (0.7 if misfits[0] > 1.4 else _AGREES) or misfits[0] < 0.85:
        return
    sways = np.zeros(len(REMAPS)) if scene.plumb is None else (yield from scene.plumb.remaps())
    best = axes.simplest(np.where(misfits < 1.1 * misfits.min() + 0.05, sways, np.inf), 0.02)
    fix = "If that sensor is the one at fault, mend its driver instead."
    evidence = f"only then does it turn with {turns.name} {turns.extent}"
    yield gyro_axes(scene, REMAPS[best], evidence, fix)


def _reversed_sensor(turns: Turns, ally: str) -> Advice:
    stream = turns.stream
    message = f"It turns the opposite way to the gyro {turns.extent}, which {ally} bears out."
    if stream.type == "gnss":
        fix = "Check the signs of latitude and longitude, and that they are not swapped."
        return advise("sensor_direction", "error", stream.topic, message, fix)
    changes = {f"{stream.section}.axes": [a for a in stream.settings.axes if a != "yaw"] or ["x"]}
    fix = "Better, swap the left and right wheels in its driver."
    advice = advise("sensor_direction", "error", stream.topic, message, fix, changes)
    return advice.needing("no harm")
