"""The figures at the top of a run's report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from inertial_nav.findings import Finding
from inertial_nav.navigation.outputs.results import INTEGRITY, Track
from inertial_nav.report.content import Headline, Run
from inertial_nav.report.markup import number
from inertial_nav.results.metrics import UNPLACED_SIGMA, Errors, path_length
from inertial_nav.samples import SECOND, Array


def headlines(run: Run) -> list[Headline]:
    """The run's own headlines first, then those that every run has."""
    tiles = list(run.headlines)
    if run.errors is not None:
        tiles += _accuracy(run.errors)
    if run.track is not None and len(run.track):
        tiles += _extent(run, run.track)
        tiles += _integrity(run.track)
        tiles.append(_findings(run.findings))
    return tiles


def position_is_known(run: Run, track: Track) -> bool:
    """False when no sensor measures the motion, or the uncertainty outgrows the track."""
    prior = run.health.get("velocity_prior")
    if prior is not None and prior.fused > 5 * np.ptp(track.stamp_ns) / SECOND:
        return False
    sigma = np.hypot(*track.sigma[-1, :2])
    return bool(sigma < min(UNPLACED_SIGMA, max(0.1, np.ptp(track.position, axis=0).max())))


def seconds_at_each_level(track: Track) -> Array:
    """How long the integrity was good, degraded and lost."""
    steps = np.maximum(np.diff(track.stamp_ns, append=track.stamp_ns[-1]), 0) / SECOND
    return np.array([steps[track.integrity == level].sum() for level in range(len(INTEGRITY))])


def _integrity(track: Track) -> list[Headline]:
    """The worst level, unless that is `good`."""
    if not (level := int(track.integrity.max())):
        return []
    note = f"for {number(seconds_at_each_level(track)[level])} s in all"
    met = False if INTEGRITY[level] == "lost" else None
    return [Headline("Integrity", INTEGRITY[level].title(), note, met)]


def _length(metres: float) -> str:
    if metres >= 1000:
        return f"{number(metres / 1000)} km"
    return f"{number(metres)} m" if metres >= 0.1 else f"{metres * 1000:.1f} mm"


def _accuracy(errors: Errors) -> list[Headline]:
    figures, tiles = errors.summary(), []
    if "position_rms" in figures:
        worst = f"RMS; {_length(figures['position_max'])} at worst"
        tiles.append(Headline("Position error", _length(figures["position_rms"]), worst))
    if "attitude_rms_deg" in figures:
        tilt = f"RMS; {figures['inclination_rms_deg']:.2f}° of tilt"
        tiles.append(Headline("Attitude error", f"{figures['attitude_rms_deg']:.2f}°", tilt))
    if "error_over_sigma" in figures:
        inside = f"{figures['within_3_sigma']:.1%} within 3σ"
        tiles.append(Headline("Error over sigma", f"{figures['error_over_sigma']:.2f}", inside))
    return tiles


def _extent(run: Run, track: Track) -> list[Headline]:
    poses, uncertainty = run.poses or len(track), run.errors is None
    seconds = float(np.maximum(np.diff(track.stamp_ns), 0).sum()) / SECOND
    minutes, rest = divmod(round(seconds), 60)
    duration = f"{minutes} min {rest} s" if seconds >= 100 else f"{seconds:.1f} s"
    rate = f" at {(poses - 1) / seconds:.0f} Hz" if seconds else ""
    tiles = [Headline("Duration", duration, f"{poses:,} poses{rate}")]
    sigma = np.median(track.sigma, axis=0)
    if position_is_known(run, track):
        fastest = f"up to {np.linalg.norm(track.velocity, axis=1).max():.1f} m/s"
        tiles.append(Headline("Distance", _length(path_length(track)), fastest))
        if uncertainty:
            horizontal = _length(np.hypot(*sigma[:2]))
            tiles.append(Headline("Position sigma", horizontal, "median, horizontal"))
    if uncertainty:
        tilt = f"median; {np.degrees(np.hypot(*sigma[3:5])):.2f}° of tilt"
        tiles.append(Headline("Heading sigma", f"{number(np.degrees(sigma[5]))}°", tilt))
    return tiles


def _findings(findings: Sequence[Finding]) -> Headline:
    levels = Counter[str](finding.level for finding in findings)
    counts = [
        f"{levels[level]} {word}{'s' * (levels[level] > 1)}"
        for level, word in (("error", "error"), ("warning", "warning"), ("info", "remark"))
        if levels[level]
    ]
    if levels["error"] or levels["warning"]:
        met = False if levels["error"] else None
        return Headline("Findings", counts[0], ", ".join(counts[1:]) or "see below", met)
    return Headline("Findings", "No faults", counts[0] if counts else "nothing to mend", True)
