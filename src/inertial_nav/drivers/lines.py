"""Samples out of a stream of bytes that is meant to be lines of numbers."""

from __future__ import annotations

import functools
import math
import operator
import re
from dataclasses import dataclass
from decimal import Decimal

from inertial_nav.samples import STANDARD_GRAVITY
from inertial_nav.settings.driver import Serial
from inertial_nav.settings.inputs import TESLA

MAX_LINE = 1024  #: bytes

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_SEPARATOR = re.compile(rb"\s*[,;]\s*|\s+")
_LABEL = re.compile(rb"[A-Za-z_]\w*\s*[:=]\s*")
_NUMBER = re.compile(rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?")
_LARGEST = 1e12  # in SI units; for time, in seconds


@dataclass(frozen=True)
class Sample:
    time: int | None  #: the device's, in nanoseconds
    values: list[float]  #: acceleration, rate and perhaps magnetic field, in SI units


class _Torn(Exception):
    """Why a line cannot be used."""


class Lines:
    """Drops what is not a whole line of the configured columns, and remembers why."""

    def __init__(self, settings: Serial) -> None:
        self._settings = settings
        factors = {
            "a": settings.accelerometer_scale
            * (STANDARD_GRAVITY if settings.accelerometer_units == "g" else 1),
            "g": settings.gyroscope_scale
            * (math.pi / 180 if settings.gyroscope_units == "deg/s" else 1),
            "m": settings.magnetometer_scale * TESLA[settings.magnetometer_units],
        }
        places: dict[str, int] = {name: place for place, name in enumerate(settings.columns)}
        self._time = places.get("time")
        self._wanted = [
            (places[sensor + axis], factor)
            for sensor, factor in factors.items()
            for axis in "xyz"
            if sensor + axis in places
        ]
        self._prefix = settings.prefix.encode()
        self._pending = b""
        self._torn = True  # the port was opened in the middle of a line, for all we know
        self.dropped = 0
        self.last_refusal = ""

    def feed(self, data: bytes) -> list[Sample]:
        """The samples whose lines end in `data`."""
        *lines, self._pending = re.split(rb"[\r\n]", self._pending + data)
        if lines and self._torn:
            self._torn = False
            del lines[0]
        # Enough is kept to show that the line is too long.
        self._pending = self._pending[: MAX_LINE + 1]
        if len(self._pending) > MAX_LINE:
            self.last_refusal = f"no line ends within {MAX_LINE} bytes"
        samples = []
        for line in filter(None, lines):
            try:
                if sample := self._parse(line):
                    samples.append(sample)
            except _Torn as reason:
                self.dropped += 1
                self.last_refusal = f"the line {ascii(line[:80])[1:]} {reason}"
        return samples

    def _parse(self, line: bytes) -> Sample | None:
        if len(line) > MAX_LINE:
            raise _Torn(f"is longer than {MAX_LINE} bytes")
        line = line.strip()
        if not line or not line.startswith(self._prefix):
            self.last_refusal = f"the line {ascii(line[:80])[1:]} lacks the prefix"
            return None
        if self._settings.checksum:
            line, _, given = line.rpartition(b"*")
            if given.upper() != b"%02X" % functools.reduce(operator.xor, line.lstrip(b"$"), 0):
                raise _Torn("fails its checksum")
        fields = _SEPARATOR.split(_LABEL.sub(b"", line[len(self._prefix) :]).strip(b",; \t"))
        if len(fields) != len(self._settings.columns):
            raise _Torn(f"has {len(fields)} fields, not {len(self._settings.columns)}")
        values = [_number(fields[place]) * factor for place, factor in self._wanted]
        if not all(abs(value) < _LARGEST for value in values):
            raise _Torn("has a number that no sensor reads")
        if self._time is None:
            return Sample(None, values)
        _number(fields[self._time])
        time = Decimal(fields[self._time].decode()) * _NANOSECONDS[self._settings.time_units]
        if abs(time) > _LARGEST * 1e9:
            raise _Torn("has a time that no clock reads")
        return Sample(int(time), values)


def _number(field: bytes) -> float:
    if not _NUMBER.fullmatch(field):
        raise _Torn("has a field that is not a number")
    return float(field)
