"""The topics that tables amount to."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.recordings.tables.imus import IMU_TOPIC, imus_of
from inertial_nav.recordings.tables.table import Table
from inertial_nav.samples import Array, Messages, Stamps
from inertial_nav.settings.estimator import EstimatorSettings, Frames

#: Names of files whose poses are there to judge the estimate by, EuRoC's among them.
_TRUTH = re.compile(r"truth|(^|[^a-z])(gt|ref)([^a-z]|$)|reference|^(mocap|vicon|leica)\d")
#: The largest latitude and longitude in degrees.
_LIMITS = np.array([90, 360])


@dataclass(frozen=True)
class Stream:
    """One topic. Only the fields that the files fill are held; one of a single row is constant."""

    topic: str
    kind: str
    source: str  #: the file's name
    stamp_ns: Stamps
    fields: dict[str, Array]

    def messages(self, rows: slice, arrival_ns: Stamps, frames: Frames) -> Messages:
        """The messages at `rows`.

        A table knows no frames. The IMU and its compass are put in the base frame, so that they
        share a mount and await no transform.
        """
        named = {"Imu": frames.base, "MagneticField": frames.base, "PoseStamped": frames.map}
        frame = named.get(self.kind, "")
        fields = {name: each[rows] if len(each) > 1 else each for name, each in self.fields.items()}
        stamps, arrivals = self.stamp_ns[rows], arrival_ns[rows]
        return Messages.of(self.topic, self.kind, stamps, arrivals, frame, "", **fields)


def streams_of(
    tables: Sequence[tuple[str, Table]], settings: EstimatorSettings, findings: list[Finding]
) -> list[Stream]:
    """The streams of named tables. The first of each sort has the usual topic."""
    streams = [Stream(IMU_TOPIC, "Imu", *imu) for imu in imus_of(tables, settings, findings)]
    for name, table in tables:
        streams += _aids(name, table, findings)
    named: dict[str, Stream] = {}
    for stream in streams:
        topic = stream.topic
        while topic in named:
            topic = f"/{_topic_word(stream.source)}{topic}"
        if len(stream.stamp_ns):
            named[topic] = replace(stream, topic=topic)
    return list(named.values())


def is_truth(name: str) -> bool:
    """Whether a file's name says that it is a reference, and so not to be fused unasked."""
    return bool(_TRUTH.search(name.lower()))


def _topic_word(name: str) -> str:
    word = re.sub("[^a-z0-9]+", "_", name.lower()).strip("_")
    return word if word[:1].isalpha() else f"file{word}"


def _aids(name: str, table: Table, findings: list[Finding]) -> Iterator[Stream]:
    truth = f"/ground_truth/{_topic_word(name)}" if is_truth(name) else ""
    if "magnetometer" in table.values:
        stamps, field = table.present("magnetometer")
        fields = {"magnetic_field": field}
        yield Stream("/imu/mag", "MagneticField", name, stamps, fields)
    if "latitude" in table.values and "longitude" in table.values:
        stamps, fields = _fixes(table, findings)
        yield Stream(f"{truth}/gps/fix", "NavSatFix", name, stamps, fields)
    if "position" in table.values:
        rows = _fresh(table, table.values["position"])
        roles = {"position", "orientation"} & table.values.keys()
        fields = {role: table.values[role][rows] for role in roles}
        yield Stream(truth or "/pose", "PoseStamped", name, table.stamp_ns[rows], fields)
    if "pressure" in table.values:
        stamps, pressure = table.present("pressure")
        if "pressure" not in table.scales and len(stamps) and 300 < np.median(pressure) < 1200:
            pressure = pressure * 100
            message = f"The pressure in {table.layout.title} has no unit, and is read as hPa."
            findings.append(Finding("columns_chosen", "info", "/pressure", message))
        yield Stream("/pressure", "FluidPressure", name, stamps, {"fluid_pressure": pressure})
    if "wheel_speed" in table.values:
        yield Stream("/wheel/twist", "TwistWithCovarianceStamped", name, *_wheels(table))
    if "dvl" in table.values:
        rows = _fresh(table, table.values["dvl"])
        fields = {"linear": table.values["dvl"][rows], "twist_covariance": _measuring(0, 1, 2)}
        yield Stream("/dvl/twist", "TwistWithCovarianceStamped", name, table.stamp_ns[rows], fields)


def _wheels(table: Table) -> tuple[Stamps, dict[str, Array]]:
    rows = ~np.isnan(table.values["wheel_speed"][:, 0])
    fields = {"linear": np.pad(table.values["wheel_speed"][rows], ((0, 0), (0, 2)))}
    fields["twist_covariance"] = _measuring(0, 1)
    if "wheel_turn_rate" in table.values:
        fields["angular"] = np.pad(table.values["wheel_turn_rate"][rows], ((0, 0), (2, 0)))
        fields["twist_covariance"] = _measuring(0, 1, 5)
    return table.stamp_ns[rows], fields


def _measuring(*axes: int) -> Array:
    """A twist's covariance: unknown along `axes`, and infinite along the others."""
    return np.diag([0 if axis in axes else np.inf for axis in range(6)]).reshape(1, 36)


def _fresh(table: Table, values: Array) -> Stamps:
    """The rows that hold a reading. Beside an IMU, loggers repeat a slow sensor's last one."""
    keep = np.asarray(~np.isnan(values).all(axis=1))
    if "gyroscope" in table.values or "accelerometer" in table.values:
        keep[1:] &= (values[1:] != values[:-1]).any(axis=1)
    return np.flatnonzero(keep)


def geodetic_of(table: Table, findings: list[Finding]) -> Array:
    """Latitude and longitude in degrees, and altitude, which is NaN if there is none."""
    absent = np.full((len(table.stamp_ns), 1), np.nan)
    geodetic = np.hstack(
        [table.values.get(r, absent) for r in ("latitude", "longitude", "altitude")]
    )
    beyond = (np.abs(geodetic[:, :2]) > _LIMITS).any(axis=1)
    if beyond.sum() * 2 <= (np.abs(geodetic[:, :2]) > 0).any(axis=1).sum():
        return geodetic
    # Receivers count in 10⁻⁷ degrees and mm. Only numbers too large for 10⁻⁶ degrees show that.
    whole = ~(geodetic[beyond] != np.rint(geodetic[beyond])).any(axis=0)
    size = np.median(np.abs(geodetic[beyond, :2]), axis=0) / (90, 180)
    cure = table.layout.cure("State the units, as in `lat (degE7)` and `alt (mm)`")
    if "latitude" in table.scales or not (whole[:2].all() and 1e6 < size.max() <= 1e7):
        latitude, longitude, _ = geodetic[np.argmax(beyond)]
        raise InputError(
            f"{table.layout.path}: latitude {latitude:g} and longitude {longitude:g} are not in "
            f"degrees. {cure} Degrees and minutes must be converted to decimal degrees."
        )
    in_mm = whole[2] and "altitude" not in table.scales
    message = f"Latitude and longitude in {table.layout.title} are read in 10⁻⁷ degrees"
    message += ", and the altitude in mm." if in_mm else "."
    findings.append(Finding("columns_guessed", "warning", "", message, cure))
    return geodetic / (1e7, 1e7, 1e3 if in_mm else 1)


def _fixes(table: Table, findings: list[Finding]) -> tuple[Stamps, dict[str, Array]]:
    geodetic = geodetic_of(table, findings)
    rows = _fresh(table, geodetic[:, :2])
    fields = {"geodetic": geodetic[rows], "service": np.ones((1, 1))}
    if "horizontal_accuracy" in table.values:
        across = table.values["horizontal_accuracy"][rows]
        up = table.values.get("vertical_accuracy", 2 * table.values["horizontal_accuracy"])[rows]
        sigma = np.clip(np.nan_to_num(np.hstack([across, across, up])), 0, 1e6)
        fields["position_covariance"] = (sigma[:, None] ** 2 * np.eye(3)).reshape(-1, 9)
        fields["position_covariance_type"] = np.full((1, 1), 2.0)
    return table.stamp_ns[rows], fields
