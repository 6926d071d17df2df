"""Settings of the estimator."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from inertial_nav.settings.schema import Vector3, section, setting
from inertial_nav.settings.sensors import BodyVelocity, Imu, Sensor


@dataclass(frozen=True)
class Frames:
    map: str = setting("map", "", "The world frame, which absolute sensors correct.")
    odom: str = setting("odom", "", "The world frame in which the pose never jumps.")
    base: str = setting("base_link", "", "The robot's frame.")


@dataclass(frozen=True)
class Motion:
    standstill: Literal["off", "rest", "stance"] = setting(
        "rest", "", "When velocity is taken as zero: at `rest`, or in each `stance` of a foot."
    )
    no_side_slip: bool = setting(
        False, "", "The robot rolls on the ground, moving neither sideways nor up."
    )
    velocity_prior: float = setting(
        0.1,
        "m/s·√s",
        "How firmly velocity is held near zero while no sensor measures it. 0 turns that off.",
        least=0,
    )
    planar: bool = setting(False, "", "Hold height at zero, and report roll and pitch as zero.")


@dataclass(frozen=True)
class World:
    gravity: float | None = setting(
        None, "m/s²", "Left out, it follows the latitude, or is 9.80665 without one.", least=0
    )
    datum: Vector3 | None = setting(
        None, "°, °, m", "Latitude, longitude and altitude of `map`. Left out: the first fix."
    )
    magnetic_declination: float | None = setting(
        None, "rad", "Magnetic north, east of true north. Left out, GNSS or a pose gives it."
    )
    fluid: Literal["air", "fresh_water", "sea_water"] = setting(
        "air", "", "What pressure sensors are in."
    )
    surface_pressure: float = setting(101325.0, "Pa", "Pressure at zero depth, in water.", least=0)


@dataclass(frozen=True)
class Filter:
    update_rate: float | None = setting(
        None,
        "Hz",
        "How often aids are fused; faster ones are averaged. Left out: 25, or 7 with "
        "`no_side_slip` or when there is nothing to fuse but a compass or barometer.",
        least=1,
        most=1000,
    )
    buffer: float = setting(
        1.0, "s", "How late a measurement may be and still be fused.", least=0, most=60
    )


@dataclass(frozen=True)
class EstimatorSettings:
    frames: Frames = section(Frames, "Names of the frames.")
    imu: Imu = section(Imu, "The IMU that drives the prediction.")
    sensors: dict[str, Sensor] = section(dict, "The aiding sensors, under names of your choice.")
    motion: Motion = section(Motion, "What the platform can do.")
    world: World = section(World, "Where it is.")
    filter: Filter = section(Filter, "Timing of the filter.")


def makes_up_for_imu(sensor: Sensor, settings: EstimatorSettings) -> bool:
    """Whether `sensor` carries the estimate where the IMU lacks a part, or falls silent.

    Wheels and DVLs do, but not on an aircraft: flown on a turn rate that no gyro gave, it flips.
    """
    motion = settings.motion
    flies = motion.standstill == "off" and settings.world.fluid == "air" and not motion.no_side_slip
    return isinstance(sensor, BodyVelocity) and not flies
