"""What the mechanisms' sensors read, worked out from the true motion in the world's frame."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.mechanisms.wiring import Wire, wiring
from inertial_nav.samples import STANDARD_GRAVITY, Array, Messages, Stamps
from inertial_nav.settings.mechanism import BallAndBeam, CartPole, Pendulum
from inertial_nav.settings.root import Settings
from inertial_nav.settings.simulator import Device
from inertial_nav.simulation.faults import check_faults
from inertial_nav.simulation.imu import ImuModel
from inertial_nav.simulation.instruments import Instrument, random_stream

#: From rows of the joints' positions, rates and accelerations and the effort, to rows of readings.
Reader: TypeAlias = Callable[[Array], Array]


def _imu_model(settings: Settings) -> ImuModel:
    return ImuModel(settings.simulator.imu, random_stream(settings.simulator.seed, "imu"))


def true_biases(settings: Settings, seconds: float) -> Array:
    """Of the gyro about y and the accelerometer along x and z, which follow from the seed."""
    model, still = _imu_model(settings), np.zeros((round(seconds * settings.simulator.imu.rate), 3))
    model.measure(still, still)
    return model.bias[[1, 3, 5]]


def _imu(settings: Settings, length: float, sliding: bool) -> Reader:
    """An IMU at `length` along the second joint's z, on a pivot that may slide with the first."""
    model = _imu_model(settings)

    def read(samples: Array) -> Array:
        _, angle, _, rate, slide, turn, _ = samples.T
        sin, cos = np.sin(angle), np.cos(angle)
        east = sliding * slide + length * (turn * cos - rate**2 * sin)
        up = STANDARD_GRAVITY - length * (turn * sin + rate**2 * cos)
        spin, force = np.zeros((2, len(samples), 3))
        spin[:, 1], force[:, 0], force[:, 2] = rate, cos * east - sin * up, sin * east + cos * up
        spin, force = model.measure(spin, force)
        return np.concatenate((spin[:, 1:2], force[:, ::2]), axis=1)

    return read


def _camera(rig: Pendulum, seed: int) -> Reader:
    across, upward = random_stream(seed, "camera x"), random_stream(seed, "camera z")

    def read(samples: Array) -> Array:
        angle = samples[:, 0]
        x = rig.length * np.sin(angle) + across.uniform(-rig.x_noise, rig.x_noise, len(angle))
        z = -rig.length * np.cos(angle) + upward.normal(0.0, rig.z_sigma, len(angle))
        return np.column_stack((x, z))

    return read


def _readers(settings: Settings) -> dict[str, tuple[str, Reader]]:
    """Each sensor's frame and reader."""
    frames, seed = settings.frames, settings.simulator.seed
    match settings.mechanism:
        case CartPole(length=length, encoder_resolution=count):
            return {
                "imu": ("imu_link", _imu(settings, length, sliding=True)),
                "drive": (frames.base, lambda samples: samples[:, -1:]),
                "encoder": (frames.odom, lambda samples: count * np.round(samples[:, :1] / count)),
            }
        case BallAndBeam(length=length, range_sigma=sigma):
            noise = random_stream(seed, "range")
            return {
                "imu": ("imu_link", _imu(settings, 0.0, sliding=False)),
                "range": ("range_finder", lambda s: noise.normal(s[:, :1] + length / 2, sigma)),
            }
        case Pendulum() as rig:
            return {"camera": (frames.base, _camera(rig, seed))}
    return {}


class Sensor(Instrument):
    """One of a mechanism's sensors, read at every step."""

    def __init__(self, name: str, wire: Wire, frame: str, read: Reader, settings: Settings) -> None:
        latency = settings.simulator.imu.latency
        super().__init__(name, Device(topic=wire.topic, latency=latency), settings)
        self.kind, self.frame, self._columns, self._read = wire.kind, frame, wire.columns, read
        constants = {"orientation": (0.0, 0.0, 0.0, 1.0)} if self.kind != "WrenchStamped" else {}
        blank = Messages.of(self.topic, self.kind, 0, None, "", "", **constants)
        if self.kind == "Imu":
            blank.field("orientation_covariance")[0, 0] = -1.0
        self._blank = blank.values
        self._child = settings.frames.base if self.kind == "Odometry" else ""

    def _sample(self, stamp_ns: Stamps, samples: Array, start_ns: int) -> list[Messages]:
        values = self._blank.repeat(len(samples), axis=0)
        values[:, self._columns] = self._read(samples)
        times = stamp_ns, stamp_ns + self._latency_ns
        return [Messages(self.topic, self.kind, *times, values, self.frame, self._child)]


def sensors_of(settings: Settings) -> list[Sensor]:
    """The mechanism's sensors, with the faults of `simulator.faults`."""
    simulation = settings.simulator
    if simulation.sensors or math.hypot(*simulation.imu.xyz, *simulation.imu.rpy):
        raise InputError(
            "A mechanism's sensors are fixed. Remove simulator.sensors, simulator.imu.xyz and "
            "simulator.imu.rpy."
        )
    check_faults(simulation)
    readers = _readers(settings)
    return [Sensor(name, wire, *readers[name], settings) for name, wire in wiring(settings).items()]
