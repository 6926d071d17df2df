"""The readings of a recording that a calibration works on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from inertial_nav.analysis.checks.evidence import usable
from inertial_nav.analysis.checks.motion import usual_period
from inertial_nav.analysis.checks.offline import check_recording
from inertial_nav.errors import InputError
from inertial_nav.navigation.conditioning import Conditioner
from inertial_nav.recordings.recording import Recording
from inertial_nav.samples import SECOND, Array, Messages, same_topic
from inertial_nav.settings.loader import updated
from inertial_nav.settings.root import Settings
from inertial_nav.settings.streams import choose


@dataclass(frozen=True)
class ImuReadings:
    """In SI units and the IMU's axes, taken as evenly spaced."""

    period: float
    gyro: Array
    force: Array
    units: dict[str, str]  #: the settings of units that the checks found to be needed


def imu(recording: Recording, settings: Settings) -> ImuReadings:
    """The IMU that `settings` names, or the likeliest one."""
    settings, findings = choose(settings, recording.topics)
    for finding in findings:
        if finding.level == "error":
            raise InputError(str(finding))
    mended = check_recording(recording, settings, spans=1).settings.imu
    names = ("gyroscope_units", "accelerometer_units")
    units = {n: getattr(mended, n) for n in names if getattr(mended, n) != getattr(settings.imu, n)}
    conditioner = Conditioner(updated(settings, {"imu": units}))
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
