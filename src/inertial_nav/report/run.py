"""The report of one run: which sections it has, and what each shows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from inertial_nav.findings import Finding, gravest_first
from inertial_nav.navigation.outputs.results import INTEGRITY, Health, Innovations, Track
from inertial_nav.report.content import (
    Band,
    Cell,
    Folded,
    Item,
    Plot,
    Run,
    Section,
    Series,
    Table,
)
from inertial_nav.report.headlines import headlines, position_is_known, seconds_at_each_level
from inertial_nav.report.markup import number, page
from inertial_nav.results.metrics import UNPLACED_SIGMA, Errors
from inertial_nav.samples import SECOND, Array

_TIME = "time (s)"
_ANGLES = ("roll", "pitch", "yaw")


def render(run: Run) -> str:
    """The text of `report.html`."""
    findings = sorted(run.findings, key=gravest_first)
    urgent = any(finding.level == "error" for finding in findings)
    track = run.track if run.track is not None and len(run.track) else None
    start = 0 if track is None else int(track.stamp_ns[0])
    results = [
        *([] if track is None else [_motion(run, track)]),
        *run.sections,
        *([] if run.errors is None else [_errors(run.errors, start)]),
    ]
    results.insert(0 if urgent else len(results), _findings(findings))
    sections = [
        *results,
        _health(run.health),
        _innovations(run.innovations, start),
        *([] if track is None else [_states(track)]),
        _learnt(run.learnt),
        Section("Settings", [Folded("The settings in force", run.config)] if run.config else []),
    ]
    return page(run.title, run.subtitle, headlines(run), sections)


def _findings(findings: list[Finding]) -> Section:
    items: list[Item] = [finding for finding in findings if finding.level != "info"]
    if remarks := findings[len(items) :]:
        items.append(Folded(f"Remarks ({len(remarks)})", remarks))
    return Section("Findings", items, "`inertial-nav check` looks further, and writes the cures.")


def _broken(time: Array, values: Array) -> tuple[Array, Array]:
    """A row of NaN in each gap, so that no line is drawn where there is no reference."""
    steps = np.diff(time)
    gaps = np.flatnonzero(steps > 10 * np.median(steps)) + 1 if len(steps) else np.empty(0, int)
    return np.insert(time, gaps, time[gaps]), np.insert(values, gaps, np.nan, axis=0)


def _columns(title: str, unit: str, time: Array, values: Array, names: Any = "xyz") -> Plot:
    series = [Series(name, time, column) for name, column in zip(names, values.T, strict=True)]
    return Plot(title, _TIME, unit, series)


def _angle(title: str, time: Array, degrees: Array) -> Plot:
    """The line is broken where the angle wraps."""
    wraps = np.abs(np.diff(degrees, prepend=degrees[0])) > 180
    return Plot(title, _TIME, "degrees", [Series("", time, np.where(wraps, np.nan, degrees))])


def _placed(track: Track) -> Array:
    """Positions, with NaN for those from before the robot was placed in `map`."""
    return np.where(track.sigma[:, :1] < UNPLACED_SIGMA, track.position, np.nan)


def _motion(run: Run, track: Track) -> Section:
    from scipy.spatial.transform import Rotation

    time = (track.stamp_ns - track.stamp_ns[0]) / SECOND
    stride = slice(None, None, 1 + len(track) // 50_000)
    forward, left, up = Rotation.from_quat(track.quaternion[stride]).as_matrix().transpose(2, 1, 0)
    roll, pitch = np.arctan2(left[2], up[2]), -np.arcsin(np.clip(forward[2], -1, 1))
    angles = np.degrees(np.column_stack([roll, pitch, np.arctan2(forward[1], forward[0])]))
    if not position_is_known(run, track):
        note = "The sensors say too little of position to draw a track, so only attitude is shown."
        plots = [_angle(name.title(), time[stride], angles[:, n]) for n, name in enumerate(_ANGLES)]
        return Section("Attitude", [_integrity(track, time), *plots], note)

    position = _placed(track)
    paths = [("estimate", time, position, "line")]
    if run.errors is not None and run.errors.reference.position is not None:
        when = (run.errors.stamp_ns - track.stamp_ns[0]) / SECOND
        paths.append(("reference", *_broken(when, run.errors.reference.position), "dashed"))
    if run.smoothed is not None and len(run.smoothed):
        when = (run.smoothed.stamp_ns - track.stamp_ns[0]) / SECOND
        paths.append(("smoothed", when, run.smoothed.position, "line"))
    above: list[Series] = []
    heights: list[Series] = []
    style: Any
    for label, when, points, style in paths:
        above.append(Series(label, points[:, 0], points[:, 1], style))
        heights.append(Series(label if len(paths) > 1 else "", when, points[:, 2], style))
    first = position[np.argmax(np.isfinite(position[:, 0]))]
    above += [*run.overlays, Series("start", first[:1], first[1:2], "dots")]
    speed = Series("", time, np.linalg.norm(track.velocity, axis=1))
    plots = [
        Plot("From above", "x (m)", "y (m)", above, equal=True),
        Plot("Height", _TIME, "m", heights),
        Plot("Speed", _TIME, "m/s", [speed]),
        _columns("Tilt", "degrees", time[stride], angles[:, :2], _ANGLES[:2]),
        _angle("Yaw", time[stride], angles[:, 2]),
    ]
    return Section("Track", [_integrity(track, time), *plots])


def _integrity(track: Track, time: Array) -> Band:
    spent = zip(INTEGRITY, seconds_at_each_level(track), strict=True)
    labels = [f"{name}: {number(seconds)} s" for name, seconds in spent]
    return Band("Integrity", np.maximum.accumulate(time), track.integrity, labels)


def _errors(errors: Errors, start: int) -> Section:
    time = (errors.stamp_ns - start) / SECOND
    plots = []
    for values, sigma, title, unit, scale in (
        (errors.position, errors.sigma[:, :3], "Position along", "m", 1.0),
        (errors.attitude, errors.sigma[:, 3:], "Attitude about", "degrees", 180 / np.pi),
    ):
        if values is None:
            continue
        when, columns = _broken(time, scale * np.hstack([values, 3 * sigma]))
        for n, axis in enumerate("xyz"):
            series = Series("error", when, columns[:, n], band=columns[:, n + 3])
            plots.append(Plot(f"{title} {axis}", _TIME, unit, [series]))
    note = "Estimate less reference, on the axes of `map`. An honest filter stays inside its band."
    if errors.aligned:
        note += " The reference was first turned about the vertical and shifted to fit."
    return Section("Errors", plots, note)


def _state(health: Health) -> str:
    total = health.fused + health.rejected + health.dropped
    if not total:
        return "never heard" if health.topic else "not needed"
    if not health.fused:
        return "nothing fused"
    if health.stale:
        return "fell silent"
    return "good" if health.fused >= 0.9 * total else f"{health.fused / total:.0%} fused"


def _health(health: Mapping[str, Health]) -> Section:
    header = ["Source", "State", "Topic", "Fused", "Rejected", "Dropped", "Mean NIS"]
    rows: list[list[Cell]] = [
        [name, _state(h), h.topic or None, h.fused, h.rejected, h.dropped, h.mean_nis]
        for name, h in health.items()
    ]
    note = (
        "Rejected measurements failed the outlier test; dropped ones were unusable or too late. "
        "NIS is near 1 when a sensor is as noisy as the filter believes."
    )
    return Section("Sensors", [Table("", header, rows)] if rows else [], note)


def _innovations(innovations: Mapping[str, Innovations], start: int) -> Section:
    plots = []
    for name, updates in innovations.items():
        time, fused = (updates.stamp_ns - start) / SECOND, updates.fused > 0
        nis = np.maximum(updates.nis, 1e-3)
        parts = (("fused", fused), ("rejected", ~fused))
        series = [Series(label, time[rows], nis[rows], "dots") for label, rows in parts]
        if len(time) >= 10 or not fused.all():
            plots.append(Plot(name, _TIME, "NIS", series[: 1 if fused.all() else 2], log=True))
    note = "How much each update surprised the filter: NIS per degree of freedom, from 0.001 up."
    return Section("Innovations", plots, note)


def _states(track: Track) -> Section:
    time = (track.stamp_ns - track.stamp_ns[0]) / SECOND
    sigma = track.sigma
    level = np.where(sigma[:, 0] < UNPLACED_SIGMA, np.hypot(sigma[:, 0], sigma[:, 1]), np.nan)
    series = [
        Series("horizontal (m)", time, level),
        Series("tilt (°)", time, np.degrees(np.hypot(sigma[:, 3], sigma[:, 4]))),
        Series("heading (°)", time, np.degrees(sigma[:, 5])),
    ]
    plots = [
        _columns("Gyro bias", "°/s", time, np.degrees(track.gyro_bias)),
        _columns("Accelerometer bias", "m/s²", time, track.accel_bias),
        Plot("Uncertainty", _TIME, "1σ", series, log=True),
    ]
    return Section("Biases and uncertainty", plots)


def _settings(nested: Mapping[str, Any], prefix: str = "") -> Iterator[list[Cell]]:
    for key, value in nested.items():
        if isinstance(value, Mapping):
            yield from _settings(value, f"{prefix}{key}.")
        else:
            parts = np.ravel(value).tolist()
            yield [
                prefix + key,
                ", ".join(f"{v:.4g}" if type(v) is float else str(v) for v in parts),
            ]


def _learnt(learnt: Mapping[str, Any]) -> Section:
    rows = list(_settings(learnt))
    note = "What the filter worked out, as settings in SI units that can seed the next run."
    return Section("Learnt", [Table("", ["Setting", "Value"], rows)] if rows else [], note)
