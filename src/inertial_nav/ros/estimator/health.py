"""The estimator's health, as lines of `/diagnostics`."""

from __future__ import annotations

import dataclasses

from inertial_nav.findings import Finding
from inertial_nav.navigation.outputs.results import TRACK_COLUMNS, Health, Integrity
from inertial_nav.ros.common.names import INTEGRITY_LINE
from inertial_nav.ros.common.node import Status
from inertial_nav.samples import SECOND, Array

_SHOWN = [item.name for item in dataclasses.fields(Health) if item.name != "stale"]
_SHOWN_FOR = 10 * SECOND


class Recent:
    """Keeps each finding for a while after it last held, so that a single event can be seen."""

    def __init__(self) -> None:
        self._held: dict[tuple[str, str], tuple[Finding, int]] = {}

    def update(self, current: list[Finding], now_ns: int) -> list[Finding]:
        self._held |= {(each.code, each.topic): (each, now_ns) for each in current}
        self._held = {
            key: held for key, held in self._held.items() if abs(now_ns - held[1]) < _SHOWN_FOR
        }
        return [finding for finding, _ in self._held.values()]


def of_sensor(name: str, health: Health, before: Health | None) -> Status:
    """How a sensor or constraint has fared since it was as `before`."""
    values = {key: getattr(health, key) for key in _SHOWN}
    before = before or Health(health.topic)
    fused, lost = health.fused - before.fused, health.rejected - before.rejected
    dropped = health.dropped - before.dropped
    if health.stale and health.topic:
        return Status(name, "stale", "Silent", values)
    if health.topic and lost + dropped > max(fused, 0):
        return Status(name, "warning", "Rejected" if lost > dropped else "Dropped", values)
    return Status(name, "info", "Fused" if fused > 0 else "Idle", values)


def of_integrity(integrity: Integrity) -> Status:
    """Other nodes read this line, so its message is the bare word."""
    if integrity == "good":
        return Status(INTEGRITY_LINE, "info", integrity)
    return Status(INTEGRITY_LINE, "warning" if integrity == "degraded" else "error", integrity)


def of_estimate(row: Array | None, ready: bool, silence: float) -> Status:
    """Whether there is an estimate to use, with the biases and sigmas of the track's last `row`.

    `silence` is that of the IMU in seconds, or 0.
    """
    if row is None:
        return Status("estimate", "warning", "Not started")
    values = {
        name: value
        for name, value in zip(TRACK_COLUMNS, row.tolist(), strict=True)
        if "bias" in name or "sigma" in name
    }
    if silence:
        return Status("estimate", "error", f"No IMU message for {silence:.1f} s", values)
    if not ready:
        return Status("estimate", "warning", "Not yet placed in the map by GNSS or a pose", values)
    return Status("estimate", "info", "Ready", values)
