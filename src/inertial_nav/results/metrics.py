"""Errors of a track against a reference."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.errors import InputError
from inertial_nav.geometry import alignment
from inertial_nav.geometry.series import interpolate
from inertial_nav.navigation.outputs.results import UNPLACED, Track
from inertial_nav.samples import SECOND, Array, Stamps

UNPLACED_SIGMA = UNPLACED**0.5


@dataclass(frozen=True)
class Poses:
    """A reference trajectory. Either part may be absent."""

    stamp_ns: Stamps
    position: Array | None = None
    quaternion: Array | None = None


@dataclass(frozen=True)
class Errors:
    """Estimate less reference, along the axes of `map`, at the reference's own instants."""

    reference: Poses  #: the part that was compared, aligned if that was asked for
    position: Array | None  #: (n, 3)
    attitude: Array | None  #: (n, 3) rotation vectors: `R_estimate = Exp(error) R_reference`
    sigma: Array  #: (n, 6), as the estimator reported it
    aligned: bool = False

    @property
    def stamp_ns(self) -> Stamps:
        return self.reference.stamp_ns

    def summary(self) -> dict[str, float]:
        """The figures of `summary.json`. Consistency is that of position, or else of attitude."""
        figures: dict[str, float] = {"samples": len(self.stamp_ns)}
        errors, sigma = self.attitude, self.sigma[:, 3:]
        if self.position is not None:
            errors, sigma = self.position, self.sigma[:, :3]
            distance = np.linalg.norm(self.position, axis=1)
            figures["position_rms"] = rms(distance)
            figures["position_max"] = float(distance.max())
            figures["horizontal_rms"] = rms(np.linalg.norm(self.position[:, :2], axis=1))
            figures["vertical_rms"] = rms(self.position[:, 2])
            figures["final_position"] = float(distance[-1])
        if self.attitude is not None:
            angle = np.linalg.norm(self.attitude, axis=1)
            # The error is split into a turn about the vertical and one about a level axis.
            w, z = np.cos(angle / 2), self.attitude[:, 2] * np.sinc(angle / (2 * np.pi)) / 2
            inclination = 2 * np.arccos(np.minimum(np.hypot(w, z), 1))
            figures["attitude_rms_deg"] = rms(np.degrees(angle))
            figures["inclination_rms_deg"] = rms(np.degrees(inclination))
            figures["heading_rms_deg"] = rms(np.degrees(2 * np.arctan2(z, w)))
        if errors is not None and (sigma > 0).any():
            ratio = np.abs(errors[sigma > 0]) / sigma[sigma > 0]
            figures["error_over_sigma"] = rms(ratio)
            figures["within_3_sigma"] = float(np.mean(ratio <= 3))
        return figures


def rms(values: ArrayLike) -> float:
    """The root of the mean square of all elements."""
    return float(np.sqrt(np.mean(np.square(values))))


def path_length(track: Track) -> float:
    """Distance travelled, from the velocity, so that corrections of position add nothing."""
    speed = np.linalg.norm(track.velocity[1:], axis=1)
    return float(speed @ np.maximum(np.diff(track.stamp_ns), 0)) / SECOND


def compare(track: Track, reference: Poses, align: bool = False) -> Errors:
    """Errors at each instant of `reference` that `track` covers, once it is placed in `map`.

    With `align`, the reference is first turned about the vertical and shifted to fit best.
    """
    from scipy.spatial.transform import Rotation

    rows = _rows_to_compare(track)
    stamps, values = track.stamp_ns[rows], track.values[rows]
    reference = _usable_part(reference, stamps)
    known_time, time = (stamps - stamps[0]) / SECOND, (reference.stamp_ns - stamps[0]) / SECOND
    quaternion = values[:, 3:7]
    flipped = np.einsum("ij,ij->i", quaternion[1:], quaternion[:-1]) < 0
    quaternion[1:][np.cumsum(flipped) % 2 == 1] *= -1
    estimate = Track(reference.stamp_ns, interpolate(time, known_time, values))
    if align:
        reference = _aligned(reference, estimate)
    position = attitude = None
    if reference.position is not None:
        position = estimate.position - reference.position
    if reference.quaternion is not None:
        true = Rotation.from_quat(reference.quaternion)
        attitude = (Rotation.from_quat(estimate.quaternion) * true.inv()).as_rotvec()
    return Errors(reference, position, attitude, estimate.sigma, align)


def _rows_to_compare(track: Track) -> Stamps:
    """Rows whose stamps rise (a looping bag's first pass), less those not yet placed."""
    if not len(track):
        raise InputError("There is no estimate to compare with the reference.")
    rising = np.r_[True, track.stamp_ns[1:] > np.maximum.accumulate(track.stamp_ns)[:-1]]
    placed = rising & (track.sigma[:, :2].max(axis=1) < UNPLACED_SIGMA)
    return np.flatnonzero(rising & (np.arange(len(track)) >= np.argmax(placed)))


def _usable_part(reference: Poses, stamps: Stamps) -> Poses:
    keep = (reference.stamp_ns >= stamps[0]) & (reference.stamp_ns <= stamps[-1])
    position, quaternion = reference.position, reference.quaternion
    if position is not None:
        keep &= np.isfinite(position).all(axis=1)
    if quaternion is not None:
        keep &= np.isfinite(quaternion).all(axis=1) & quaternion.any(axis=1)
    if not keep.any():
        raise InputError(
            f"The reference has no valid pose between {stamps[0] / SECOND:.3f} s and "
            f"{stamps[-1] / SECOND:.3f} s, which the estimate covers. Give it times on the "
            "recording's clock."
        )
    return Poses(
        reference.stamp_ns[keep],
        None if position is None else position[keep],
        None if quaternion is None else quaternion[keep],
    )


def _aligned(reference: Poses, estimate: Track) -> Poses:
    """Fits markers 10 cm from the body, so that a robot that spins on the spot has a yaw too."""
    from scipy.spatial.transform import Rotation

    position, quaternion = reference.position, reference.quaternion

    def markers(poses: Poses | Track) -> Array:
        points = np.zeros((1, len(poses.stamp_ns), 3))
        if position is not None:
            points = points + np.asarray(poses.position)
        if quaternion is not None:
            arms = 0.1 * Rotation.from_quat(poses.quaternion).as_matrix().transpose(2, 0, 1)
            points = points + np.concatenate([arms, -arms])
        return points.reshape(-1, 3)

    turn, shift = alignment.align(markers(reference), markers(estimate), yaw_only=True)
    if position is not None:
        position = position @ turn.T + shift
    if quaternion is not None:
        quaternion = (Rotation.from_matrix(turn) * Rotation.from_quat(quaternion)).as_quat()
    return Poses(reference.stamp_ns, position, quaternion)
