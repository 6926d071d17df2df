"""Models of the aiding sensors, written from the physics and apart from the filter's own."""

from __future__ import annotations

import functools
import math
from typing import Any, ClassVar, NamedTuple

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.geometry import quaternion
from inertial_nav.samples import STANDARD_GRAVITY, Array
from inertial_nav.settings import simulator as devices
from inertial_nav.settings.root import Settings
from inertial_nav.settings.vehicles import Rover

#: Where `map` is on the Earth when `world.datum` does not say. Gravity is standard there.
DEFAULT_DATUM = (45.5, 7.0, 0.0)

_WATER_DENSITY = {"fresh_water": 997.0, "sea_water": 1025.0}
_ABSENT = [-1.0, *[0.0] * 8]


class Motion(NamedTuple):
    """The truth at a sensor."""

    position: Array
    quaternion: Array  #: q_map_sensor
    velocity: Array  #: in `map`
    actuators: Array


class SensorModel:
    """Turns the truth into the fields of one message."""

    kind: ClassVar[str]
    #: Whether its messages are in `map`, rather than in a frame of its own.
    in_map = False

    def __init__(self, device: Any, settings: Settings, random: np.random.Generator) -> None:
        self.device, self.settings, self._random = device, settings, random

    def measure(self, truth: Motion, offset: Array) -> dict[str, Any]:
        """`offset` is a fault, added to the quantity that is sensed."""
        raise NotImplementedError

    def _noise(self, sigma: float | Array, count: int = 3) -> Array:
        return sigma * self._random.standard_normal(count)


@functools.cache
def _covariance(*sigmas: float) -> Array:
    return np.diag(np.square(sigmas)).ravel()


class Pose(SensorModel):
    kind, in_map = "PoseWithCovarianceStamped", True

    def measure(self, truth: Motion, offset: Array) -> dict[str, Any]:
        position, angle = self.device.position_sigma, self.device.orientation_sigma
        wobble = quaternion.exp(self._noise(angle))
        return {
            "position": truth.position + offset + self._noise(position),
            "orientation": quaternion.multiply(truth.quaternion, wobble),
            "pose_covariance": _covariance(*[position] * 3, *[angle] * 3),
        }


class Orientation(SensorModel):
    kind = "Imu"

    def measure(self, truth: Motion, offset: Array) -> dict[str, Any]:
        sigma = self.device.orientation_sigma
        error = quaternion.exp(offset + self._noise(sigma))
        return {
            "orientation": quaternion.multiply(error, truth.quaternion),
            "orientation_covariance": _covariance(sigma, sigma, sigma),
            "angular_velocity_covariance": _ABSENT,
            "linear_acceleration_covariance": _ABSENT,
        }


class Gnss(SensorModel):
    """White noise on a Gauss-Markov wander. The covariance that it reports covers both."""

    kind = "NavSatFix"
    _DILUTION = np.array([1.0, 1.0, 2.0])

    def __init__(self, device: Any, settings: Settings, random: np.random.Generator) -> None:
        from pymap3d import enu2geodetic

        super().__init__(device, settings, random)
        self._to_geodetic = enu2geodetic
        self._memory = math.exp(-1.0 / (device.rate * device.wander_time))
        self._wander = self._noise(device.wander_sigma)

    def measure(self, truth: Motion, offset: Array) -> dict[str, Any]:
        white, wander = self.device.position_sigma, self.device.wander_sigma
        renewal = self._noise(wander * math.sqrt(1.0 - self._memory**2))
        self._wander = self._memory * self._wander + renewal
        enu = truth.position + offset + self._DILUTION * (self._wander + self._noise(white))
        return {
            "service": 1,
            "geodetic": self._to_geodetic(*enu, *(self.settings.world.datum or DEFAULT_DATUM)),
            "position_covariance": _covariance(*math.hypot(white, wander) * self._DILUTION),
            "position_covariance_type": 2,
        }


class Velocity(SensorModel):
    kind = "TwistWithCovarianceStamped"

    def __init__(self, device: Any, settings: Settings, random: np.random.Generator) -> None:
        super().__init__(device, settings, random)
        self.in_map = device.type == "gnss_velocity"
        self._scale = 1.0 + self._noise(device.scale_sigma, 1)

    def measure(self, truth: Motion, offset: Array) -> dict[str, Any]:
        velocity, sigma = truth.velocity, self.device.velocity_sigma
        if not self.in_map:
            velocity = velocity @ quaternion.to_matrix(truth.quaternion)
        return {
            "linear": self._scale * velocity + offset + self._noise(sigma),
            "twist_covariance": _covariance(sigma, sigma, sigma, 1e6, 1e6, 1e6),
        }


class Odometry(SensorModel):
    """A wheel driver, which knows the nominal radius and nothing of slip. Its pose is left out."""

    kind = "Odometry"

    def __init__(self, device: Any, settings: Settings, random: np.random.Generator) -> None:
        super().__init__(device, settings, random)
        if not isinstance(settings.vehicle, Rover):
            raise InputError("A simulated odometry sensor needs wheels: vehicle.type is not rover.")
        self._radius, self._track = settings.vehicle.wheel_radius, settings.vehicle.track

    def measure(self, truth: Motion, offset: Array) -> dict[str, Any]:
        left, right = self._radius * (truth.actuators + self._noise(self.device.wheel_sigma, 2))
        return {
            "orientation": (0.0, 0.0, 0.0, 1.0),
            "pose_covariance": _covariance(*[1e6] * 6),
            "linear": offset + ((left + right) / 2, 0.0, 0.0),
            "angular": (0.0, 0.0, (right - left) / self._track),
        }


class Magnetometer(SensorModel):
    kind = "MagneticField"

    def __init__(self, device: Any, settings: Settings, random: np.random.Generator) -> None:
        super().__init__(device, settings, random)
        self._hard_iron = self._noise(device.bias_sigma)

    def measure(self, truth: Motion, offset: Array) -> dict[str, Any]:
        sigma = self.device.field_sigma
        field = (offset + self.device.field) @ quaternion.to_matrix(truth.quaternion)
        return {
            "magnetic_field": field + self._hard_iron + self._noise(sigma),
            "magnetic_field_covariance": _covariance(sigma, sigma, sigma),
        }


class Pressure(SensorModel):
    """The standard atmosphere, or a column of water whose surface is at a height of zero."""

    kind = "FluidPressure"

    def __init__(self, device: Any, settings: Settings, random: np.random.Generator) -> None:
        super().__init__(device, settings, random)
        self._bias = self._noise(device.bias_sigma, 1)

    def measure(self, truth: Motion, offset: Array) -> dict[str, Any]:
        world, height = self.settings.world, truth.position[2] + offset[2]
        if world.fluid == "air":
            altitude = height + (world.datum or DEFAULT_DATUM)[2]
            pressure = 101325.0 * max(1.0 - 0.0065 * altitude / 288.15, 0.0) ** 5.25588
        else:
            weight = _WATER_DENSITY[world.fluid] * (world.gravity or STANDARD_GRAVITY)
            pressure = world.surface_pressure + weight * max(-height, 0.0)
        sigma = self.device.pressure_sigma
        return {
            "fluid_pressure": pressure + self._bias + self._noise(sigma, 1),
            "variance": sigma**2,
        }


MODELS: dict[type, type[SensorModel]] = {
    devices.SimulatedPose: Pose,
    devices.SimulatedOrientation: Orientation,
    devices.SimulatedGnss: Gnss,
    devices.SimulatedVelocity: Velocity,
    devices.SimulatedOdometry: Odometry,
    devices.SimulatedMagnetometer: Magnetometer,
    devices.SimulatedPressure: Pressure,
}
