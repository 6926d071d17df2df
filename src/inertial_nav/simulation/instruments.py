"""Sensors as mounted on a vehicle: when they sample, what they see there, and when it arrives."""

from __future__ import annotations

import zlib
from collections import deque

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.dynamics import rigid_body as body
from inertial_nav.errors import InputError
from inertial_nav.geometry import euler, quaternion
from inertial_nav.geometry.so3 import hat
from inertial_nav.samples import (
    COLUMNS,
    SECOND,
    STANDARD_GRAVITY,
    WIDTH,
    Array,
    Messages,
    Stamps,
    StaticTransform,
)
from inertial_nav.settings.root import Settings
from inertial_nav.settings.simulator import Device
from inertial_nav.settings.vehicles import Helicopter, Multirotor
from inertial_nav.simulation.faults import Faults, check_faults
from inertial_nav.simulation.imu import ImuModel
from inertial_nav.simulation.sensors import MODELS, Motion
from inertial_nav.simulation.vibration import Vibration


def random_stream(seed: int, name: str) -> np.random.Generator:
    """Noise of its own for each name, so that adding a sensor changes no other's."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


class Instrument:
    """A sensor's mount and faults, and its link, which delivers messages in order."""

    kind: str

    def __init__(self, name: str, device: Device, settings: Settings) -> None:
        self.topic, self.frame = device.topic or name, f"{name}_link"
        self._arm = np.array(device.xyz, float)
        self._q_base_sensor = euler.to_quaternion(device.rpy)
        self.mount = StaticTransform(
            settings.frames.base, self.frame, self._arm, self._q_base_sensor
        )
        self._latency_ns = round(device.latency * SECOND)
        self._faults = Faults(settings.simulator, name)
        self._in_transit: deque[Messages] = deque()

    def read(self, stamp_ns: Stamps, samples: Array, start_ns: int) -> list[Messages]:
        """What arrives by the last of `stamp_ns`, given the body's true `samples` at those."""
        for messages in self._sample(stamp_ns, samples, start_ns):
            self._send(self._faults.spoil(messages, start_ns))
        now_ns, arrived = stamp_ns[-1], []
        while self._in_transit and self._in_transit[0].arrival_ns[0] <= now_ns:
            messages = self._in_transit.popleft()
            if messages.arrival_ns[-1] > now_ns:
                self._in_transit.appendleft(messages.take(messages.arrival_ns > now_ns))
                messages = messages.take(messages.arrival_ns <= now_ns)
            arrived.append(messages)
        return arrived

    def _sample(self, stamp_ns: Stamps, samples: Array, start_ns: int) -> list[Messages]:
        raise NotImplementedError

    def _send(self, messages: Messages) -> None:
        """Queue `messages`. None overtakes an earlier one that a fault has delayed."""
        if len(messages):
            if self._in_transit:
                behind = self._in_transit[-1].arrival_ns[-1]
                messages.arrival_ns[0] = max(messages.arrival_ns[0], behind)
            np.maximum.accumulate(messages.arrival_ns, out=messages.arrival_ns)
            self._in_transit.append(messages)


@kernel
def _felt(samples: Array, arm: Array, R_base_imu: Array) -> tuple[Array, Array]:
    """The true rate and specific force at the end of `arm`, in the IMU's axes."""
    rate, force = np.empty((len(samples), 3)), np.empty((len(samples), 3))
    for row in range(len(samples)):
        w, turning, at_centre = samples[row, 10:13], samples[row, 13:16], samples[row, 16:19]
        spin = hat(w)
        felt = at_centre + hat(turning) @ arm + spin @ (spin @ arm)
        rate[row, 0], rate[row, 1], rate[row, 2] = w @ R_base_imu
        force[row, 0], force[row, 1], force[row, 2] = felt @ R_base_imu
    return rate, force


def _hovering(settings: Settings) -> Array:
    """The mean command of each rotor at hover."""
    vehicle = settings.vehicle
    weight = vehicle.mass * settings.simulator.mass_scale * STANDARD_GRAVITY
    if isinstance(vehicle, Multirotor):
        return np.full(len(vehicle.rotors), weight / len(vehicle.rotors))
    if isinstance(vehicle, Helicopter):
        return np.array([weight / vehicle.thrust_gain])
    raise InputError(
        f"simulator.imu has vibration from rotors, but a {vehicle.type} has none that lift it. "
        "Raise its noise densities instead."
    )


class ImuInstrument(Instrument):
    """Samples the motion at every step. It gives no orientation."""

    kind = "Imu"

    def __init__(self, settings: Settings) -> None:
        imu = settings.simulator.imu
        super().__init__("imu", imu, settings)
        self.model = ImuModel(imu, random_stream(settings.simulator.seed, "imu"))
        self._R_base_imu = quaternion.to_matrix(self._q_base_sensor)
        self._vibration = None
        if imu.gyroscope_vibration or imu.accelerometer_vibration:
            random = random_stream(settings.simulator.seed, "vibration")
            self._vibration = Vibration(imu, _hovering(settings), random)

    def _sample(self, stamp_ns: Stamps, samples: Array, start_ns: int) -> list[Messages]:
        rate, force = _felt(samples, self._arm, self._R_base_imu)
        if self._vibration is not None:
            shake = self._vibration.shake(samples[:, body.ACTUATORS])
            rate, force = rate + shake[:, :3], force + shake[:, 3:]
        readings = self.model.measure(rate, force)
        values, columns = np.zeros((len(samples), WIDTH["Imu"])), COLUMNS["Imu"]
        values[:, columns["orientation_covariance"].start] = -1.0
        values[:, columns["angular_velocity"]], values[:, columns["linear_acceleration"]] = readings
        arrival_ns = stamp_ns + self._latency_ns
        return [Messages(self.topic, "Imu", stamp_ns, arrival_ns, values, self.frame)]


class AidInstrument(Instrument):
    """Samples at the first step on or after each tick of its own rate."""

    def __init__(self, name: str, settings: Settings) -> None:
        simulation, frames = settings.simulator, settings.frames
        device = simulation.sensors[name]
        super().__init__(name, device, settings)
        if name == "imu" or device.rate > simulation.imu.rate:
            raise InputError(
                f"simulator.sensors.{name} needs a name other than `imu`, and a rate of at most "
                f"simulator.imu.rate, {simulation.imu.rate:g} Hz."
            )
        self._model = MODELS[type(device)](device, settings, random_stream(simulation.seed, name))
        self.kind = self._model.kind
        self._frames = (frames.map if self._model.in_map else self.frame, "")
        if self.kind == "Odometry":
            self._frames = frames.odom, frames.base
        self._period_ns = self._due_ns = round(SECOND / device.rate)

    def _sample(self, stamp_ns: Stamps, samples: Array, start_ns: int) -> list[Messages]:
        taken = []
        while start_ns + self._due_ns <= stamp_ns[-1]:
            row = stamp_ns.searchsorted(start_ns + self._due_ns)
            self._due_ns += self._period_ns
            stamp = stamp_ns[row]
            offset = self._faults.offset((stamp - start_ns) / SECOND)
            fields = self._model.measure(self._motion(samples[row]), offset)
            times = stamp, stamp + self._latency_ns
            taken.append(Messages.of(self.topic, self.kind, *times, *self._frames, **fields))
        return taken

    def _motion(self, sample: Array) -> Motion:
        q = sample[body.QUATERNION]
        R = quaternion.to_matrix(q)
        return Motion(
            sample[body.POSITION] + R @ self._arm,
            quaternion.multiply(q, self._q_base_sensor),
            R @ (sample[body.VELOCITY] + hat(sample[body.RATE]) @ self._arm),
            sample[body.ACTUATORS],
        )


def instruments_of(settings: Settings) -> list[Instrument]:
    """The IMU, then the other sensors by name."""
    check_faults(settings.simulator)
    aids = [AidInstrument(name, settings) for name in sorted(settings.simulator.sensors)]
    instruments = [ImuInstrument(settings), *aids]
    topics = [instrument.topic.lstrip("/") for instrument in instruments]
    for topic in topics:
        if topics.count(topic) > 1:
            raise InputError(
                f"Two simulated sensors publish on `{topic}`. Give each its own topic."
            )
    return instruments
