"""IMU messages from tables: a gyro and an accelerometer, in one file or in several."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.geometry.series import interpolate
from inertial_nav.recordings.tables import times
from inertial_nav.recordings.tables.table import Table
from inertial_nav.samples import SECOND, Array, Stamps
from inertial_nav.settings.estimator import EstimatorSettings, makes_up_for_imu
from inertial_nav.settings.sensors import BodyVelocity, Odometry

IMU_TOPIC = "/imu/data_raw"

_ABSENT = np.array([[-1.0] + [0.0] * 8])
_IMU_FIELDS = {
    "gyroscope": "angular_velocity",
    "accelerometer": "linear_acceleration",
    "orientation": "orientation",
}
_SPEEDS = {"wheel_speed": Odometry(), "dvl": BodyVelocity()}
#: Usual steps between two accelerometer readings past which nothing is made up between them.
_GAP_STEPS = 10
#: So much of one sensor's readings may lack the other's, with no warning.
_RAGGED = SECOND // 2
#: Readings hold no gravity if their mean along it is under this share of it. With gravity they
#: give 1; or 0.1, if they are in g and it is in m/s².
_WITHOUT_GRAVITY = 0.05


def imus_of(
    tables: Sequence[tuple[str, Table]], settings: EstimatorSettings, findings: list[Finding]
) -> Iterator[tuple[str, Stamps, dict[str, Array]]]:
    """For each IMU: the name of its file, its times, and the fields of its messages."""
    halves: dict[str, tuple[str, Table]] = {}
    whole = False
    for name, table in tables:
        roles = [role for role in ("gyroscope", "accelerometer") if role in table.values]
        if len(roles) == 2:
            whole = True
            _restore_gravity(table, [table], findings)
            yield name, *_imu(dict.fromkeys(roles, table), findings)
        elif roles and halves.setdefault(roles[0], (name, table))[1] is not table:
            used = halves[roles[0]][1].layout.title
            message = f"The {roles[0]} is read from {used}, rather than {table.layout.title}."
            fix = "Move the file that is not wanted out of the folder."
            findings.append(Finding("file_skipped", "warning", "", message, fix))
    if len(halves) == 1 and not whole:
        ((role, (_, table)),) = halves.items()
        message = f"Of an IMU, only the {role} is here, in {table.layout.title}."
        fix = (
            "Without wheels, or on an aircraft, a replay needs both a gyro and an accelerometer: "
            "name a folder that holds both."
        )
        if _has_wheels([table for _, table in tables], settings):
            findings.append(Finding("imu_incomplete", "info", IMU_TOPIC, message))
        else:
            findings.append(Finding("imu_incomplete", "warning", IMU_TOPIC, message, fix))
    if "accelerometer" in halves:
        _restore_gravity(halves["accelerometer"][1], [table for _, table in tables], findings)
    if halves:
        name = next(iter(halves.values()))[0]
        sources = {role: halves[role][1] for role in sorted(halves, reverse=True)}
        yield name, *_imu(sources, findings)


def place_yaw_gyros(tables: Sequence[Table], settings: EstimatorSettings) -> None:
    """A gyro with only a z axis is the IMU of a wheeled robot that has no other.

    Beside another IMU, it is the turn rate of the wheels in its file.
    """
    for table in tables:
        if (rate := table.values.pop("yaw_gyro", None)) is None:
            continue
        taken = any(each.values.keys() & {"gyroscope", "accelerometer"} for each in tables)
        if _has_wheels(tables, settings) and not taken:
            table.values["gyroscope"] = np.where(
                np.isnan(rate), np.nan, np.pad(rate, ((0, 0), (2, 0)))
            )
            if "yaw_gyro" in table.scales:
                table.scales["gyroscope"] = table.scales["yaw_gyro"]
        elif "wheel_speed" in table.values:
            table.values.setdefault("wheel_turn_rate", rate)
        else:
            raise InputError(
                f"{table.layout.path}: the gyroscope has only z, and needs one each for x, y, z, "
                "unless it is the only inertial sensor beside a `wheel_speed`. "
                + table.layout.cure("Rename the columns")
            )


def _has_wheels(tables: Sequence[Table], settings: EstimatorSettings) -> bool:
    roles = {role for table in tables for role in table.values} & _SPEEDS.keys()
    return any(makes_up_for_imu(_SPEEDS[role], settings) for role in roles)


def _restore_gravity(table: Table, sources: Sequence[Table], findings: list[Finding]) -> None:
    """Phones split the specific force into gravity and the rest. Add them up again, in place."""
    source = next((each for each in (table, *sources) if "gravity" in each.values), None)
    if source is None:
        return
    rows, gravity = _resample(*source.present("gravity"), table.stamp_ns)
    force = table.values["accelerometer"][rows]
    with np.errstate(over="ignore", invalid="ignore"):
        along = force * gravity
        if not abs(np.nansum(along)) < _WITHOUT_GRAVITY * np.sum(gravity**2, where=along == along):
            return
        table.values["accelerometer"][:] = np.nan
        table.values["accelerometer"][rows] = force + gravity
    message = (
        f"The accelerometer in {table.layout.title} has no gravity in it, so the gravity in "
        f"{source.layout.title} is added back."
    )
    findings.append(Finding("columns_chosen", "info", IMU_TOPIC, message))


def _imu(sources: dict[str, Table], findings: list[Finding]) -> tuple[Stamps, dict[str, Array]]:
    """Messages at the times of the first source, which is the gyro if there is one."""
    (role, table), *others = sources.items()
    stamps, values = table.present(role)
    found = {role: values}
    if "orientation" in table.values and "position" not in table.values:
        found["orientation"] = table.values["orientation"][~np.isnan(table.values[role]).all(1)]
    for role, other in others:
        if other is table and _same_rows(table):
            found[role] = table.values[role][~np.isnan(table.values["gyroscope"]).all(axis=1)]
            own = table.present(role)[0]
            kept = np.flatnonzero(np.isin(own, stamps))
            findings += _unpaired(table, role, own, kept, table, "gyro")
            continue
        rows, values = _resample(*other.present(role), stamps)
        if not len(values):
            raise InputError(
                f"The gyro in {table.layout.path} and the accelerometer in {other.layout.title} "
                "share no span of time. They need one clock, and one unit of time."
            )
        findings += _unpaired(table, "gyro", stamps, rows, other, "accelerometer")
        own = other.present(role)[0]
        covered = np.flatnonzero((own >= stamps.min()) & (own <= stamps.max()))
        findings += _unpaired(other, "accelerometer", own, covered, table, "gyro")
        stamps, found = stamps[rows], {key: each[rows] for key, each in found.items()}
        found[role] = values
    fields = {field: found[role] for role, field in _IMU_FIELDS.items() if role in found}
    fields |= {f"{field}_covariance": _ABSENT for field in _IMU_FIELDS.values() - fields.keys()}
    return stamps, fields


def _unpaired(
    table: Table, sensor: str, stamps: Stamps, kept: Stamps, other: Table, partner: str
) -> list[Finding]:
    """Tell of the readings that are not `kept`. Two sensors seldom start and stop together."""
    if not len(lost := np.delete(stamps, kept)):
        return []
    message = (
        f"{len(lost)} of {len(stamps)} {sensor} readings in {table.layout.title} are left out, the "
        f"first {(lost[0] - stamps[0]) / SECOND:.3f} s in: the {partner} in {other.layout.title} "
        "has none at those times."
    )
    if len(lost) * times.usual_step(stamps - stamps[0] + 0.0) < _RAGGED:
        return [Finding("rows_unpaired", "info", IMU_TOPIC, message)]
    fix = "An IMU needs both. See that they are logged together, on one clock."
    return [Finding("rows_unpaired", "warning", IMU_TOPIC, message, fix)]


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
