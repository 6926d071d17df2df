"""Recordings of a robot or a hand in closed form, as sound sensors would give them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from inertial_nav.checks.offline import check_recording
from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.recordings.recording import Piece, Recording
from inertial_nav.samples import STANDARD_GRAVITY, Messages, StaticTransform
from inertial_nav.settings.loader import load

START = 1_700_000_000 * 10**9
FIELD = np.array([0, 20e-6, -44e-6])
RATE = 100


@dataclass
class Outing:
    time: np.ndarray
    position: np.ndarray
    attitude: Rotation
    seed: int = 0

    def derivative(self, values):
        return np.gradient(values, 1 / RATE, axis=0, edge_order=2)

    @property
    def rate(self):
        steps = (self.attitude[:-1].inv() * self.attitude[1:]).as_rotvec() * RATE
        return np.concatenate([steps[:1], (steps[1:] + steps[:-1]) / 2, steps[-1:]])

    def noise(self, sigma, channel=0):
        return np.random.default_rng([self.seed, channel]).normal(0, sigma, self.position.shape)

    def block(self, topic, kind, every=1, **fields):
        stamps = START + np.rint(self.time * 1e9).astype(np.int64)
        block = Messages.of(topic, kind, stamps, stamps + 2_000_000, **fields)
        return block.take(slice(None, None, every))

    def imu(self, mount=None, oriented=False):
        """`mount` is `R_base_imu`."""
        mount = np.eye(3) if mount is None else mount
        acceleration = self.derivative(self.derivative(self.position))
        force = self.attitude.inv().apply(acceleration + [0, 0, STANDARD_GRAVITY])
        turned = Rotation.from_euler("z", 1.0) * self.attitude * Rotation.from_matrix(mount)
        return self.block(
            "/imu",
            "Imu",
            angular_velocity=self.rate @ mount + self.noise(0.003, 1) + [0.002, -0.003, 0.001],
            linear_acceleration=force @ mount + self.noise(0.05, 2) + [0.03, -0.02, 0.04],
            orientation=turned.as_quat() if oriented else 0,
            orientation_covariance=np.eye(3).ravel() * (1e-4 if oriented else -1),
        )

    def wheels(self):
        velocity = self.attitude.inv().apply(self.derivative(self.position))
        return self.block(
            "/odom",
            "Odometry",
            every=5,
            linear=(velocity + self.noise(0.01, 3)) * [1, 0, 0],
            angular=(self.rate + self.noise(0.01, 4)) * [0, 0, 1],
            twist_covariance=np.eye(6).ravel() * 1e-4,
        )

    def gnss(self, sigma=0.02):
        return self.block(
            "/fix",
            "NavSatFix",
            every=20,
            geodetic=LocalFrame(48, 11, 500).to_geodetic(self.position + self.noise(sigma, 5)),
            position_covariance=np.eye(3).ravel() * sigma**2,
            position_covariance_type=2,
        )

    def compass(self):
        field = self.attitude.inv().apply(FIELD) + self.noise(2e-7, 6)
        return self.block("/mag", "MagneticField", every=2, magnetic_field=field)

    def pose(self):
        attitude = self.attitude * Rotation.from_rotvec(self.noise(0.002, 7))
        position = self.position + self.noise(0.002, 8)
        return self.block(
            "/pose", "PoseStamped", every=5, position=position, orientation=attitude.as_quat()
        )


def _waves(random, time, slowest, fastest):
    """Smooth, of about unit size, and zero for the first 3 s."""
    frequencies, phases = random.uniform(slowest, fastest, 5), random.uniform(0, 2 * np.pi, 5)
    return np.sin(np.outer(time, frequencies) + phases).sum(axis=1) / 2 * _ramp(time)


def _ramp(time):
    return np.sin(np.clip((time - 3) / 3, 0, 1) * np.pi / 2) ** 2


def drive(seconds=60, seed=0, rocking=0.01, direction=1):
    """A wheeled robot that waits, then weaves about at a changing speed."""
    random, time = np.random.default_rng(seed), np.arange(seconds * RATE) / RATE
    speed = direction * (1.5 * _ramp(time) + 0.5 * _waves(random, time, 0.4, 1.6))
    yaw = np.cumsum(0.4 * _waves(random, time, 0.2, 1.5)) / RATE + 2
    roll, pitch = (rocking * _waves(random, time, 1, 4) for _ in range(2))
    attitude = Rotation.from_euler("xyz", np.column_stack([roll, pitch, yaw]))
    velocity = attitude.apply(np.outer(speed, [1, 0, 0]))
    return Outing(time, (np.cumsum(velocity, axis=0) - velocity / 2) / RATE, attitude, seed)


def wave(seconds=30, seed=0):
    """An IMU that lies level, and is then turned every way by hand."""
    random, time = np.random.default_rng(seed), np.arange(seconds * RATE) / RATE
    angles, position = (
        size * np.column_stack([_waves(random, time, 0.5, 2.5) for _ in range(3)])
        for size in (1.0, 0.1)
    )
    return Outing(time, position, Rotation.from_euler("xyz", angles), seed)


def changed(block, field, change):
    """A copy with a field multiplied by a number or a matrix, or put through a function."""
    block = replace(block, values=block.values.copy())
    values = block.field(field)
    values[:] = change(values) if callable(change) else np.dot(values, np.transpose(change))
    return block


def mounted(imu, mount=None):
    """A transform that states `mount`, and the IMU in its frame."""
    turn = Rotation.from_matrix(np.eye(3) if mount is None else mount).as_quat()
    link = StaticTransform("base_link", "imu_link", np.zeros(3), turn)
    return link, replace(imu, frame_id="imu_link")


def late(block, seconds, arrival=True):
    """Stamped later; without `arrival`, by a clock that is off."""
    shift = round(seconds * 1e9)
    return replace(
        block, stamp_ns=block.stamp_ns + shift, arrival_ns=block.arrival_ns + shift * arrival
    )


def diagnose(batch, settings=None, proved=False):
    """Without `proved`, the filter is not run: that would take minutes for all the tests."""
    blocks = [item for item in batch if isinstance(item, Messages)]
    kinds, counts = {b.topic: b.kind for b in blocks}, {b.topic: len(b) for b in blocks}
    recording = Recording(Path("memory"), kinds, counts, [Piece(0, lambda _: batch)], [])
    return check_recording(recording, settings or load(), proved)


def faults(diagnosis):
    """The level of each warning and error, by code."""
    findings = [advice.finding for advice in diagnosis.advice]
    return {finding.code: finding.level for finding in findings if finding.level != "info"}
