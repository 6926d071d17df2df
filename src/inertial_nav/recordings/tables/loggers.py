"""Loggers whose files leave out what their manuals say: names, units and axes."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

_Z_DOWN = (1, -1, -1)  # forward, right, down to forward, left, up


@dataclass(frozen=True)
class Logger:
    """Patterns are regular expressions, in which letter case matters only inside `(?-i:...)`."""

    name: str
    header: str  #: found in its column names, joined by commas
    #: From a whole column name to one that `columns` knows. `{axis}` is the first group as x, y or
    #: z, and `{rest}` the second.
    renames: Mapping[str, str]
    preamble: str = ""  #: found in the lines above the header
    signs: Mapping[str, tuple[int, int, int]] = field(default_factory=dict)  #: by role

    def rename(self, names: Sequence[str]) -> list[str]:
        """Of several columns that would get one name, the first does; but of stamps, none."""
        renamed = [self._rename(name) for name in names]
        if renamed.count("stamp") > 1:
            renamed = ["" if name == "stamp" else name for name in renamed]
        return [name if renamed.index(name) == n else "" for n, name in enumerate(renamed)]

    def _rename(self, name: str) -> str:
        for pattern, form in self.renames.items():
            if found := re.fullmatch(pattern, name, re.IGNORECASE):
                axis, rest, *_ = *found.groups(), "", ""
                return form.format(axis=axis.translate(str.maketrans("012", "xyz")), rest=rest)
        return name


LOGGERS = (
    Logger(
        "Xsens DOT",
        header="SampleTimeFine",
        preamble="DeviceTag",
        renames={"SampleTimeFine": "time (us)", "Gyr_(.)": "gyro {axis} (deg/s)"},
    ),
    Logger(
        "Xsens MT Manager",
        header="SampleTimeFine",
        preamble=r"(?m)^\W?//",
        renames={"SampleTimeFine": "time (100 us)"},
    ),
    Logger(
        "OpenLog Artemis",
        header="rtcTime",
        renames={
            "a([XYZ])": "accel {axis} (mg)",
            "g([XYZ])": "gyro {axis} (deg/s)",
            "m([XYZ])": "mag {axis} (uT)",
            "gps_Lat": "latitude (degE7)",
            "gps_Long": "longitude (degE7)",
            "gps_Alt": "altitude (mm)",
            "altitude_m": "",  # the barometer's
        },
    ),
    Logger(
        "Arduino's IMU capture sketch",
        header="^(received,)?(?-i:aX,aY,aZ,gX,gY,gZ)$",
        renames={"g([XYZ])": "gyro {axis} (deg/s)"},
    ),
    Logger(
        "WitMotion",
        header=r"\bAsX\b",
        renames={r"As([XYZ])\b(.*)": "gyro {axis}{rest}", r"H([XYZ])\b(.*)": "mag {axis}{rest}"},
    ),
    Logger(
        "SensorLog",
        header="accelerometerAccelerationX",
        renames={
            "accelerometerAcceleration([XYZ]).*": "accel {axis} (g)",
            "gyroRotation([XYZ]).*": "gyro {axis} (rad/s)",
            "altimeterPressure.*": "pressure (kPa)",
        },
        signs={"accelerometer": (-1, -1, -1)},  # iOS gives -1 g along the axis that points up
    ),
    Logger(
        "PX4's ulog2csv",
        header=r"gyro_rad\[0|magnetometer_ga\[0|baro_pressure_pa|s_variance_m_s",
        renames={
            "timestamp": "time (us)",
            r"gyro_rad\[(\d)\]": "gyro {axis} (rad/s)",
            r"accelerometer_m_s2\[(\d)\]": "accel {axis} (m/s^2)",
            r"magnetometer_ga\[(\d)\]": "mag {axis} (gauss)",
            "lat": "latitude (degE7)",
            "lon": "longitude (degE7)",
            "alt": "altitude (mm)",
            "altitude_msl_m": "altitude (m)",
        },
        signs=dict.fromkeys(("gyroscope", "accelerometer", "magnetometer"), _Z_DOWN),
    ),
    Logger(
        "PlotJuggler",
        header=r"\b__time\b",
        renames={
            ".+[/.]header[/.]stamp": "stamp",
            ".+[/.]angular_velocity[/.](.)": "gyro {axis} (rad/s)",
            ".+[/.]linear_acceleration[/.](.)": "accel {axis} (m/s^2)",
            ".+(?<!pose)[/.]orientation[/.](.)": "q{axis}",
            ".+[/.]magnetic_field[/.](.)": "mag {axis}",
            ".+[/.]()(latitude|longitude|altitude|fluid_pressure)": "{rest}",
        },
    ),
)


def recognise(names: Sequence[str], preamble: str) -> Logger | None:
    """The first of `LOGGERS` that writes such a header."""
    for logger in LOGGERS:
        marks = ((logger.header, ",".join(names)), (logger.preamble, preamble))
        if all(re.search(pattern, text, re.IGNORECASE) for pattern, text in marks):
            return logger
    return None
