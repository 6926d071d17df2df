"""The gyro's units and scale."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from inertial_nav.checks import compass
from inertial_nav.checks.advice import Advice, Slow, advise
from inertial_nav.checks.scene import Scene

_DEGREE = np.pi / 180
#: rad/s: 4600°/s, beyond the range of any MEMS gyro; and more than a wheeled robot keeps up.
_FASTEST, _FASTEST_ROLLING = 80.0, 10.0
_FASTEST_TURNED = 15.0  # rad/s, by a hand or a foot
#: rad/s, at which a level vehicle would be a spinning top; and m, from its axis to the IMU.
_SPINNING, _ON_THE_AXIS = 3.0, 0.02
#: rad/s of a gyro's jitter for each m/s² of the accelerometer's. From cars to small drones it is
#: 0.017 to 0.5, and so 1 or more in degrees.
_MOST_JITTER = 0.7
_WRONG_RANGES = np.array([0.25, 0.5, 2.0, 4.0])


def units(scene: Scene) -> Iterator[Advice | None]:
    """Degrees for radians, or radians converted a second time."""
    verdict = _by_witnesses(scene) or _by_compass(scene)
    verdict = verdict or (yield from _by_gravity(scene)) or _by_size(scene) or _by_spin(scene)
    if verdict is None or verdict[0] == 1:
        return
    factor, evidence = verdict
    in_degrees = scene.settings.imu.gyroscope_units == "deg/s"
    if (factor < 1) != in_degrees:
        unit = "rad/s" if in_degrees else "deg/s"
        message, changes = f"The gyro is in {unit}: {evidence}.", {"imu.gyroscope_units": unit}
        yield advise("gyro_units", "error", scene.imu.topic, message, "", changes)
    else:
        message = f"The gyro is 57 times too {'large' if factor < 1 else 'small'}: {evidence}."
        fix = "Better, mend the driver's conversion between degrees and radians."
        remap = scene.evidence.remapped("gyroscope", factor * np.eye(3))
        yield advise("gyro_units", "error", scene.imu.topic, message, fix, remap)


def _by_witnesses(scene: Scene) -> tuple[float, str] | None:
    """The factor that the gyro needs, and the evidence for it. One agreeing sensor clears it."""
    verdict = None
    for turns in filter(None, [*scene.witnesses, scene.own_turns]):
        gain = turns.gain(scene.motion)
        rate = np.median(np.linalg.norm(turns.seen, axis=1) / (turns.stop - turns.start))
        if gain is None:
            continue
        if 0.4 < gain < 2.5:
            return 1, ""
        if 0.5 < gain * _DEGREE < 2:
            verdict = _DEGREE, f"it turns {gain:.0f} times as far as {turns.name} {turns.extent}"
        # Wheels that turn that fast are in degrees themselves.
        believable = turns.stream.type != "odometry" or rate < 3
        if 0.7 < gain / _DEGREE < 1.4 and believable and abs(turns.direction(scene.motion)) > 0.8:
            verdict = 1 / _DEGREE, f"{turns.name} turns {1 / gain:.0f} times as far {turns.extent}"
    return verdict


def _by_compass(scene: Scene) -> tuple[float, str] | None:
    for stream in scene.evidence.of_type("magnetometer"):
        if (sweep := compass.Sweep.of(stream, scene)) is not None:
            present, degrees = (sweep.misfit_at_scale(scale) for scale in (1, _DEGREE))
            if present < 0.3:
                return 1, ""
            if degrees < 0.3 and sweep.turn > 10:
                return _DEGREE, f"only then does it turn with {stream.topic} {sweep.extent}"
    return None


def _by_gravity(scene: Scene) -> Slow[tuple[float, str] | None]:
    if (plumb := scene.plumb) is None:
        return None
    present, degrees = plumb.weight(1), plumb.weight(_DEGREE)
    lost = (present < 0.75) & (degrees > present + 0.15)
    # With its axes mixed up, a gyro in rad/s loses gravity too; but then some remap explains it.
    if lost.mean() > 0.3 and not plumb.explains((yield from plumb.remaps()).min()):
        rate = np.median(np.linalg.norm(plumb.gyro[:, lost], axis=-1).mean(axis=0))
        if (
            not plumb.tilted
            or plumb.explains(plumb.sway(_DEGREE * np.eye(3)[None])[0])
            or rate > _FASTEST_TURNED
        ):
            return _DEGREE, f"gravity belies a tumble at {rate:.3g} rad/s {plumb.extent}"
    # A gyro that is spun wildly enough averages any force away.
    slow = np.quantile(np.linalg.norm(plumb.gyro, axis=-1), 0.97) < _FASTEST_TURNED * _DEGREE
    if plumb.ample and slow and plumb.explains(plumb.sway(np.eye(3)[None] / _DEGREE)[0]):
        return 1 / _DEGREE, f"gravity tilts 57 times as far as it does {plumb.extent}"
    return None


def _by_size(scene: Scene) -> tuple[float, str] | None:
    rates = np.linalg.norm(scene.motion.gyro, axis=1)
    rate = np.quantile(rates, 0.97)
    if rate > (_FASTEST_ROLLING if scene.rolls else _FASTEST):
        seconds = 0.03 * len(rates) * scene.motion.period
        return _DEGREE, f"it reads over {rate:.3g} for {seconds:.2g} s, past belief in rad/s"
    if scene.rolls and (up := scene.motion.up) is not None:
        starts = np.arange(scene.motion.edges[0], scene.motion.edges[-1] - 3, 1.0)
        tilts = np.linalg.norm(np.cross(scene.motion.angle(starts, starts + 3), up), axis=1)
        swings = np.abs(np.diff(tilts))  # a bias, or a mount that leans, would give a steady tilt
        if len(swings) > 5 and np.median(tilts) > 0.3 and np.median(swings) > 0.1:
            pitch = np.degrees(np.median(tilts))
            return _DEGREE, f"as rad/s the robot would rock by {pitch:.0f}° for {len(starts)} s"
    return None


def _by_spin(scene: Scene) -> tuple[float, str] | None:
    """A level spin with no centripetal force. A turntable gives one too, but with a quiet gyro."""
    motion = scene.motion
    if (up := motion.up) is None or not scene.has_weight:
        return None
    rate = np.abs(motion.gyro @ up)
    spinning = rate > _SPINNING
    if (seconds := spinning.sum() * motion.period) < 1:
        return None
    gyro, force = (np.cross(each, up) for each in (motion.gyro, motion.force))
    radius = np.median(np.linalg.norm(force[spinning], axis=1) / rate[spinning] ** 2)
    jitter, shake = (
        np.median(np.linalg.norm(np.diff(each, 2, axis=0), axis=1)) for each in (gyro, force)
    )
    if radius < _ON_THE_AXIS and jitter > _MOST_JITTER * shake > 0:
        spin = f"{np.median(rate[spinning]):.3g} rad/s for {seconds:.0f} s"
        return _DEGREE, f"else it would spin at {spin}, with next to no centripetal force"
    return None


def scale(scene: Scene) -> Iterator[Advice]:
    """A driver that assumes another range than the chip is set to. Wheels can only clear it."""
    factor, evidence = 1.0, ""
    for turns in scene.witnesses:
        if (gain := turns.gain(scene.motion)) is None:
            continue
        # A course is no heading: it leads or lags wherever the antenna is off the axle.
        course = turns.stream.type == "gnss"
        if abs(np.log(gain)) < (0.5 if course else 0.2):
            return
        enough = np.linalg.norm(turns.seen, axis=1).sum() > 6 if course else turns.ample
        fits = turns.misfit(turns.measured(scene.motion) / gain) < 0.2
        if turns.stream.type != "odometry" and enough and fits:
            factor, evidence = 1 / gain, f"{turns.name} {turns.extent}"
    if not evidence and (plumb := scene.plumb) is not None and plumb.ample:
        if plumb.confirms_direction and plumb.basics[0] < 0.3 * plumb.basics[1]:
            return
        sways = plumb.sway(_WRONG_RANGES[:, None, None] * np.eye(3))
        if plumb.explains(1.2 * sways.min()):
            factor, evidence = _WRONG_RANGES[np.argmin(sways)], f"gravity {plumb.extent}"
    if evidence:
        message = f"The gyro turns {1 / factor:.3g} times as far as {evidence}."
        fix = "Better, give the driver the range that the chip is set to."
        changes = scene.evidence.remapped("gyroscope", factor * np.eye(3))
        yield advise("gyro_scale", "error", scene.imu.topic, message, fix, changes)
