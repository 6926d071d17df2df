"""Settings of `imu_node`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from inertial_nav.errors import InputError
from inertial_nav.settings.schema import section, setting

Column: TypeAlias = Literal["time", "ax", "ay", "az", "gx", "gy", "gz", "mx", "my", "mz", "skip"]
_COUNTS = "Multiplies each reading into those units, for firmware that prints raw counts."


@dataclass(frozen=True)
class Device:
    frame_id: str = setting("imu_link", "", "The frame of the messages.")


@dataclass(frozen=True)
class Iio(Device):
    type: Literal["iio"] = setting("iio", "", "A chip that Linux's Industrial I/O drives.")
    devices: tuple[str, ...] = setting(
        (), "", "Devices by name, label or `iio:deviceN`. Left out: the first gyro's chip."
    )
    rate: float | None = setting(
        None, "Hz", "Sampling frequency to ask for. Left out, it stays.", above=0, most=10_000
    )
    trigger: str = setting(
        "", "", "Name of the trigger. Empty keeps the current one, or takes the device's own."
    )
    buffer_length: int = setting(
        1024, "", "How many samples the kernel holds.", least=2, most=65_536
    )
    magnetometer_scale: float = setting(
        1.0, "", "Multiplies the field, where the kernel's driver gives a wrong scale.", above=0
    )
    sysfs: str = setting("/sys/bus/iio/devices", "", "Where the devices' attributes are.")
    dev: str = setting("/dev", "", "Where their character devices are.")


@dataclass(frozen=True)
class Serial(Device):
    type: Literal["serial"] = setting("serial", "", "Lines of text from a microcontroller.")
    port: str = setting("/dev/ttyACM0", "", "The port. A `/dev/serial/by-id` name never changes.")
    baud: int = setting(115200, "bit/s", "Speed of the line.", least=50, most=20_000_000)
    columns: tuple[Column, ...] = setting(
        ("ax", "ay", "az", "gx", "gy", "gz"), "", "What the fields of a line are, in order."
    )
    prefix: str = setting("", "", "Only lines that start with this are read, from there on.")
    checksum: bool = setting(False, "", "Lines end in `*HH`, the XOR of their bytes, as in NMEA.")
    time_units: Literal["s", "ms", "us", "ns"] = setting("ms", "", "Units of `time`.")
    accelerometer_units: Literal["m/s^2", "g"] = setting("m/s^2", "", "Units of `ax`, `ay`, `az`.")
    gyroscope_units: Literal["rad/s", "deg/s"] = setting("rad/s", "", "Units of `gx`, `gy`, `gz`.")
    magnetometer_units: Literal["tesla", "gauss", "microtesla", "nanotesla"] = setting(
        "microtesla", "", "Units of `mx`, `my`, `mz`."
    )
    accelerometer_scale: float = setting(1.0, "", _COUNTS)
    gyroscope_scale: float = setting(1.0, "", _COUNTS)
    magnetometer_scale: float = setting(1.0, "", _COUNTS)

    def __post_init__(self) -> None:
        named: list[str] = [column for column in self.columns if column != "skip"]
        sensors = "agm" if {"mx", "my", "mz"} & set(named) else "ag"
        for column in [sensor + axis for sensor in sensors for axis in "xyz"] + named:
            if named.count(column) != 1:
                raise InputError(
                    f"`columns` must have `{column}` once, not {named.count(column)} times."
                )


@dataclass(frozen=True)
class DriverSettings:
    driver: Iio | Serial = section(Iio, "The device that `imu_node` reads.")
