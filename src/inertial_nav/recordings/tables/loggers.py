"""Loggers whose files leave out what their manuals say: names, units and axes."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

_Z_DOWN = (1, -1, -1)  # forward, right, down to forward, left, up


@dataclass(frozen=True)
class Logger:
    """Patterns meet text without its spaces and underscores, and in either letter case."""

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
            if found := re.fullmatch(pattern, _joined(name), re.IGNORECASE):
                axis, rest, *_ = *found.groups(), "", ""
                return form.format(axis=axis.translate(str.maketrans("012", "xyz")), rest=rest)
        return name


LOGGERS = (
    Logger(
        "Xsens DOT",
        header="sampletimefine",
        preamble="devicetag",
        renames={"sampletimefine": "time (us)", "gyr([xyz])": "gyro {axis} (deg/s)"},
    ),
    Logger(
        "Xsens MT Manager",
        header="sampletimefine",
        preamble=r"(?m)^\W?//",
        renames={"sampletimefine": "time (100 us)"},
    ),
    Logger(
        "OpenLog Artemis",
        header="rtctime",
        renames={
            "a([xyz])": "accel {axis} (mg)",
            "g([xyz])": "gyro {axis} (deg/s)",
            "m([xyz])": "mag {axis} (uT)",
            "gpslat": "latitude (degE7)",
            "gpslong": "longitude (degE7)",
            "gpsalt": "altitude (mm)",
            "altitudem": "",  # the barometer's
        },
    ),
    Logger(
        "Arduino's IMU capture sketch",
        header="^(received,)?(?-i:aX,aY,aZ,gX,gY,gZ)$",
        renames={"g([xyz])": "gyro {axis} (deg/s)"},
    ),
    Logger(
        "WitMotion",
        header=r"\basx\(",
        # Its degree sign may be in any code page.
        renames={r"as([xyz])\(.*": "gyro {axis} (deg/s)", r"h([xyz])\b(.*)": "mag {axis}{rest}"},
    ),
    Logger(
        "SensorLog",
        header="accelerometeraccelerationx",
        renames={
            "accelerometeracceleration([xyz]).*": "accel {axis} (g)",
            "gyrorotation([xyz]).*": "gyro {axis} (rad/s)",
            "altimeterpressure.*": "pressure (kPa)",
        },
        signs={"accelerometer": (-1, -1, -1)},  # iOS gives -1 g along the axis that points up
    ),
    Logger(
        "PX4's ulog2csv",
        header=r"gyrorad\[0|magnetometerga\[0|baroaltmeter|svariancems",
        renames={
            "timestamp": "time (us)",
            r"gyrorad\[(\d)\]": "gyro {axis} (rad/s)",
            r"accelerometerms2\[(\d)\]": "accel {axis} (m/s^2)",
            r"magnetometerga\[(\d)\]": "mag {axis} (gauss)",
            "lat": "latitude (degE7)",
            "lon": "longitude (degE7)",
            "alt": "altitude (mm)",
            "altitudemslm": "altitude (m)",
        },
        signs=dict.fromkeys(("gyroscope", "accelerometer", "magnetometer"), _Z_DOWN),
    ),
    Logger(
        "PlotJuggler",
        header=r"(^|,)/\w+[/.]",
        renames={
            ".+[/.]header[/.]stamp": "stamp",
            ".+[/.]angularvelocity[/.](.)": "gyro {axis} (rad/s)",
            ".+[/.]linearacceleration[/.](.)": "accel {axis} (m/s^2)",
            ".+(?<!pose)[/.]orientation[/.](.)": "q{axis}",
            ".+[/.]magneticfield[/.](.)": "mag {axis}",
            ".+[/.]()(latitude|longitude|altitude|fluidpressure)": "{rest}",
        },
    ),
)


def recognise(names: Sequence[str], preamble: str) -> Logger | None:
    """The first of `LOGGERS` that writes such a header."""
    for logger in LOGGERS:
        marks = ((logger.header, ",".join(names)), (logger.preamble, preamble))
        if all(re.search(pattern, _joined(text), re.IGNORECASE) for pattern, text in marks):
            return logger
    return None


def _joined(text: str) -> str:
    return text.replace(" ", "").replace("_", "")
