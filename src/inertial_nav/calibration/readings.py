"""The readings of a recording that a calibration works on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from inertial_nav.calibration.result import rounded
from inertial_nav.checks.evidence import usable
from inertial_nav.checks.examination import Examination, advance
from inertial_nav.checks.motion import usual_period
from inertial_nav.errors import InputError
from inertial_nav.navigation.inputs.conditioning import Conditioner
from inertial_nav.recordings.recording import Recording
from inertial_nav.samples import SECOND, Array, Messages, same_topic
from inertial_nav.settings.loader import updated
from inertial_nav.settings.root import Settings
from inertial_nav.settings.sensors import Imu
from inertial_nav.settings.streams import choose

_EXAMINED = 16_000  # messages, to tell the units from


@dataclass(frozen=True)
class ImuReadings:
    """In SI units and the IMU's axes, taken as evenly spaced."""

    period: float
    gyro: Array
    force: Array
    units: dict[str, Any]  #: the IMU's settings that it took to get those units


def imu(recording: Recording, settings: Settings) -> ImuReadings:
    """The IMU that `settings` names, or the likeliest one."""
    settings, findings = choose(settings, recording.topics)
    for finding in findings:
        if finding.level == "error":
            raise InputError(str(finding))
    first = [each for each in next(recording.batches(), []) if isinstance(each, Messages)]
    examination = Examination(settings)
    advance(examination.examine([block.take(slice(_EXAMINED)) for block in first]))
    units = _units(settings.imu, examination.settings.imu)
    settings = updated(settings, {"imu": units})
    if not any(b.field("linear_acceleration").any() for b in first if b.kind == "Imu"):
        # A gyro alone, whose messages would be dropped for want of gravity.
        settings = updated(settings, {"world.gravity": 0.0})
    conditioner = Conditioner(settings)
    roles = {"accelerometer": settings.imu.accelerometer_topic, "imu": settings.imu.topic}
    stamps, readings = [np.empty(0, np.int64)], [np.empty((0, 6))]
    for batch in recording.batches(filter(None, roles.values())):
        blocks = [item for item in batch if isinstance(item, Messages)]
        for role, topic in roles.items():
            for block in (each for each in blocks if same_topic(each.topic, topic)):
                if (kept := conditioner.apply(block, role)) is not None:
                    both = np.hstack(
                        [kept.field("angular_velocity"), kept.field("linear_acceleration")]
                    )
                    stamps.append(kept.stamp_ns[usable(both)])
                    readings.append(both[usable(both)])
    time, values = np.unique(np.concatenate(stamps)), np.concatenate(readings)
    if len(time) < 100:
        cause = " ".join(str(each) for each in conditioner.findings() if each.level == "error")
        raise InputError(f"Only {len(time)} IMU messages can be used. {cause or 'Record longer.'}")
    return ImuReadings(usual_period((time - time[0]) / SECOND), values[:, :3], values[:, 3:], units)


def _units(given: Imu, mended: Imu) -> dict[str, Any]:
    """Of all that the checks would mend, only the units: the rest is for the calibration."""
    units = {
        name: getattr(mended, name)
        for name in ("gyroscope_units", "accelerometer_units")
        if getattr(mended, name) != getattr(given, name)
    }
    scale = np.linalg.norm(mended.accelerometer_matrix) / np.linalg.norm(given.accelerometer_matrix)
    if not 0.8 < scale < 1.25:
        units["accelerometer_matrix"] = rounded(np.multiply(scale, given.accelerometer_matrix))
    return units


def field(recording: Recording, settings: Settings) -> tuple[str, Array]:
    """The name of the first magnetometer, and its readings as they were sent."""
    if not any(sensor.type == "magnetometer" for sensor in settings.sensors.values()):
        settings = updated(settings, {"sensors.magnetometer.type": "magnetometer"})
    for name, sensor in choose(settings, recording.topics)[0].sensors.items():
        batches = recording.batches([sensor.topic]) if sensor.type == "magnetometer" else ()
        blocks = [item for batch in batches for item in batch if isinstance(item, Messages)]
        if blocks and blocks[0].kind == "MagneticField":
            return name, np.concatenate([block.field("magnetic_field") for block in blocks])
    raise InputError(
        f"{recording.path} has no MagneticField messages that the settings would read. Record the "
        "magnetometer's topic, or name it in `sensors.magnetometer.topic`."
    )
