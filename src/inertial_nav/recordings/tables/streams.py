"""The topics that tables amount to."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.geometry.series import interpolate
from inertial_nav.recordings.tables import times
from inertial_nav.recordings.tables.table import Table
from inertial_nav.samples import Array, Messages, Stamps
from inertial_nav.settings.estimator import Frames

#: Names of files whose poses are there to judge the estimate by, EuRoC's among them.
_TRUTH = re.compile(r"truth|(^|[^a-z])(gt|ref)([^a-z]|$)|reference|^(mocap|vicon|leica)\d")
_ABSENT = np.array([[-1.0] + [0.0] * 8])
_IMU_TOPIC = "/imu/data_raw"
_IMU_FIELDS = {
    "gyroscope": "angular_velocity",
    "accelerometer": "linear_acceleration",
    "orientation": "orientation",
}
#: Usual steps between two accelerometer readings past which nothing is made up between them.
_GAP_STEPS = 10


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


def streams_of(tables: Sequence[tuple[str, Table]], findings: list[Finding]) -> list[Stream]:
    """The streams of named tables. The first of each sort has the usual topic."""
    streams = list(_imus(tables, findings))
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


def _present(table: Table, role: str) -> tuple[Stamps, Array]:
    """A role's times and values, in the rows where its cells are not all empty."""
    rows = ~np.isnan(table.values[role]).all(axis=1)
    if rows.all():
        return table.stamp_ns, table.values[role]
    return table.stamp_ns[rows], table.values[role][rows]


def _imus(tables: Sequence[tuple[str, Table]], findings: list[Finding]) -> Iterator[Stream]:
    halves: dict[str, tuple[str, Table]] = {}
    whole = False
    for name, table in tables:
        roles = [role for role in ("gyroscope", "accelerometer") if role in table.values]
        if len(roles) == 2:
            whole = True
            yield _imu(name, dict.fromkeys(roles, table))
        elif roles and halves.setdefault(roles[0], (name, table))[1] is not table:
            used = halves[roles[0]][1].path.name
            message = f"The {roles[0]} is read from {used}, rather than {table.path.name}."
            fix = "Move the file that is not wanted out of the folder."
            findings.append(Finding("file_skipped", "warning", "", message, fix))
    if len(halves) == 1 and not whole:
        ((role, (_, table)),) = halves.items()
        message = f"Only the {role} is here, in {table.path.name}, which serves calibration alone."
        fix = "A replay needs both a gyro and an accelerometer: name a folder that holds both."
        findings.append(Finding("imu_incomplete", "warning", _IMU_TOPIC, message, fix))
    if halves:
        name = next(iter(halves.values()))[0]
        yield _imu(name, {role: halves[role][1] for role in sorted(halves, reverse=True)})


def _imu(name: str, sources: dict[str, Table]) -> Stream:
    """Messages at the times of the first source, which is the gyro if there is one."""
    (role, table), *others = sources.items()
    stamps, values = _present(table, role)
    found = {role: values}
    if "orientation" in table.values and "position" not in table.values:
        found["orientation"] = table.values["orientation"][~np.isnan(table.values[role]).all(1)]
    for role, other in others:
        if other is table and _same_rows(table):
            found[role] = table.values[role][~np.isnan(table.values["gyroscope"]).all(axis=1)]
            continue
        rows, values = _resample(*_present(other, role), stamps)
        if not len(values):
            raise InputError(
                f"The gyro in {table.path} and the accelerometer in {other.path.name} share no "
                "span of time. They need one clock, and one unit of time."
            )
        stamps, found = stamps[rows], {key: each[rows] for key, each in found.items()}
        found[role] = values
    fields = {field: found[role] for role, field in _IMU_FIELDS.items() if role in found}
    fields |= {f"{field}_covariance": _ABSENT for field in _IMU_FIELDS.values() - fields.keys()}
    return Stream(_IMU_TOPIC, "Imu", name, stamps, fields)


def _same_rows(table: Table) -> bool:
    """Whether the gyro and accelerometer fill the same rows, but for a stray empty one."""
    gyro, accel = (np.isnan(table.values[r]).all(axis=1) for r in ("gyroscope", "accelerometer"))
    return bool(np.mean(gyro != accel) < 0.01)


def _resample(known_ns: Stamps, known: Array, stamp_ns: Stamps) -> tuple[Stamps, Array]:
    """The rows of `stamp_ns` that `known` covers, and its values there."""
    if np.array_equal(known_ns, stamp_ns) or not len(known_ns):
        return np.arange(len(known_ns)), known
    order = np.argsort(known_ns, kind="stable")
    known_time, time = (known_ns[order] - known_ns[0]) * 1.0, (stamp_ns - known_ns[0]) * 1.0
    after = np.minimum(np.searchsorted(known_time, time), len(known_time) - 1)
    gap = known_time[after] - known_time[np.maximum(after - 1, 0)]
    inside = (time >= known_time[0]) & (time <= known_time[-1])
    near = (gap <= _GAP_STEPS * times.usual_step(known_time)) | (known_time[after] == time)
    rows = np.flatnonzero(inside & near)
    return rows, interpolate(time[rows], known_time, known[order])


def _aids(name: str, table: Table, findings: list[Finding]) -> Iterator[Stream]:
    truth = f"/ground_truth/{_topic_word(name)}" if is_truth(name) else ""
    if "magnetometer" in table.values:
        stamps, field = _present(table, "magnetometer")
        fields = {"magnetic_field": field}
        yield Stream("/imu/mag", "MagneticField", name, stamps, fields)
    if "latitude" in table.values and "longitude" in table.values:
        stamps, fields = _fixes(table)
        yield Stream(f"{truth}/gps/fix", "NavSatFix", name, stamps, fields)
    if "position" in table.values:
        rows = _fresh(table, table.values["position"])
        roles = {"position", "orientation"} & table.values.keys()
        fields = {role: table.values[role][rows] for role in roles}
        yield Stream(truth or "/pose", "PoseStamped", name, table.stamp_ns[rows], fields)
    if "pressure" in table.values:
        stamps, pressure = _present(table, "pressure")
        if "pressure" not in table.scales and len(stamps) and 300 < np.median(pressure) < 1200:
            pressure = pressure * 100
            message = f"The pressure in {table.path.name} has no unit, and is read as hPa."
            findings.append(Finding("columns_chosen", "info", "/pressure", message))
        yield Stream("/pressure", "FluidPressure", name, stamps, {"fluid_pressure": pressure})
    if "wheel_speed" in table.values:
        stamps, speed = _present(table, "wheel_speed")
        unmeasured = np.diag([0, 0, *[np.inf] * 4]).reshape(1, 36)
        fields = {"linear": np.pad(speed, ((0, 0), (0, 2))), "twist_covariance": unmeasured}
        yield Stream("/wheel/twist", "TwistWithCovarianceStamped", name, stamps, fields)


def _fresh(table: Table, values: Array) -> Stamps:
    """The rows that hold a reading. Beside an IMU, loggers repeat a slow sensor's last one."""
    keep = np.asarray(~np.isnan(values).all(axis=1))
    if "gyroscope" in table.values or "accelerometer" in table.values:
        keep[1:] &= (values[1:] != values[:-1]).any(axis=1)
    return np.flatnonzero(keep)


def geodetic_of(table: Table) -> Array:
    """Latitude and longitude in degrees, and altitude, which is NaN if there is none."""
    absent = np.full((len(table.stamp_ns), 1), np.nan)
    geodetic = np.hstack(
        [table.values.get(r, absent) for r in ("latitude", "longitude", "altitude")]
    )
    beyond = (np.abs(geodetic[:, :2]) > (90, 360)).any(axis=1)
    if beyond.sum() * 2 > np.isfinite(geodetic[:, 0]).sum():
        latitude, longitude, _ = geodetic[np.argmax(beyond)]
        raise InputError(
            f"{table.path}: latitude {latitude:g} and longitude {longitude:g} are not in degrees. "
            "Convert them to decimal degrees."
        )
    return geodetic


def _fixes(table: Table) -> tuple[Stamps, dict[str, Array]]:
    geodetic = geodetic_of(table)
    rows = _fresh(table, geodetic[:, :2])
    fields = {"geodetic": geodetic[rows], "service": np.ones((1, 1))}
    if "horizontal_accuracy" in table.values:
        across = table.values["horizontal_accuracy"][rows]
        up = table.values.get("vertical_accuracy", 2 * table.values["horizontal_accuracy"])[rows]
        sigma = np.clip(np.nan_to_num(np.hstack([across, across, up])), 0, 1e6)
        fields["position_covariance"] = (sigma[:, None] ** 2 * np.eye(3)).reshape(-1, 9)
        fields["position_covariance_type"] = np.full((1, 1), 2.0)
    return table.stamp_ns[rows], fields
