"""An IMU that Linux's Industrial I/O drives, as one device or as one for each sensor."""

from __future__ import annotations

import errno
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from inertial_nav.drivers.driver import FIELD_TOPIC, Driver, Unavailable
from inertial_nav.drivers.iio_device import (
    ACCELEROMETER,
    GYRO,
    MAGNETOMETER,
    NO_TRIGGER,
    IioDevice,
    attribute,
    sensors_of,
    title_of,
)
from inertial_nav.findings import Finding
from inertial_nav.geometry.series import interpolate
from inertial_nav.samples import SECOND, Array, Messages, Stamps
from inertial_nav.settings.driver import Iio

_WORDS = {GYRO: "gyro", ACCELEROMETER: "accelerometer", MAGNETOMETER: "magnetometer"}
_STALE = SECOND // 2
_STRONGEST_FIELD = 200e-6  # T: three times the Earth's at its strongest
_CURES = {
    errno.EACCES: "Give this user write access to the device's attributes and read access to its "
    "character device, with a udev rule.",
    errno.EBUSY: "Stop the other program that reads it, such as iio-sensor-proxy.",
    errno.EINVAL: "Check `driver.rate` against `sampling_frequency_available`.",
}


class IioImu(Driver):
    def __init__(self, settings: Iio, now: Callable[[], int]) -> None:
        super().__init__(settings, now)
        self.name = ", ".join(settings.devices) or settings.sysfs
        self._settings = settings
        self._devices: list[IioDevice] = []
        self._accelerations = np.empty(0, np.int64), np.empty((0, 3))
        self._compass_fault: Finding | None = None
        self._weakest_field = math.inf

    def _connect(self) -> list[int]:
        self._compass_fault, self._weakest_field = None, math.inf
        for folder, sensors in _choose(self._settings).items():
            self._devices.append(device := IioDevice(folder, sensors, self._settings))
            try:
                _open(device)
            except (Unavailable, OSError) as error:
                if sensors != {MAGNETOMETER}:
                    raise
                self._devices.pop().close()
                cause, cure = self._explain(error) if isinstance(error, OSError) else error.args
                cause += " The IMU is read without this magnetometer."
                self._compass_fault = Finding(
                    "magnetometer_unavailable", "warning", FIELD_TOPIC, cause, cure
                )
        self.name = ", ".join(title_of(device.folder) for device in self._devices)
        return [device.descriptor for device in self._devices]

    def _disconnect(self) -> None:
        while self._devices:
            self._devices.pop().close()

    def _read(self) -> list[Messages]:
        samples: dict[str, tuple[Stamps, Array]] = {}
        for device in self._devices:
            samples |= device.read(self._now)
        if ACCELEROMETER in samples:
            kept, new = self._accelerations, samples[ACCELEROMETER]
            recent = (kept[0] < new[0][0]) & (kept[0] > new[0][0] - _STALE)
            self._accelerations = (
                np.append(kept[0][recent], new[0]),
                np.vstack([kept[1][recent], new[1]]),
            )
        blocks = [self._with_accelerations(*samples[GYRO])] if GYRO in samples else []
        if MAGNETOMETER in samples:
            blocks.append(self._field(*samples[MAGNETOMETER]))
            strength = np.linalg.norm(samples[MAGNETOMETER][1], axis=1)
            self._weakest_field = strength[strength > 0].min(initial=self._weakest_field)
        return [block for block in blocks if len(block)]

    def _doubt(self) -> Finding | None:
        if not _STRONGEST_FIELD < self._weakest_field < math.inf:
            return self._compass_fault
        return Finding(
            "magnetometer_strong",
            "warning",
            FIELD_TOPIC,
            f"The field has never been under {self._weakest_field * 1e6:.0f} µT, and the Earth's "
            "is 25 to 65 µT. Its scale is wrong, or there is a magnet beside it.",
            "Linux's driver of the BNO055 gives ten times the field: set "
            "`driver.magnetometer_scale: 0.1`. For a magnet, run `inertial-nav calibrate mag`.",
        )

    def _with_accelerations(self, stamps: Stamps, rate: Array) -> Messages:
        """The gyro's samples, with the acceleration at their stamps, or else the newest."""
        known, force = self._accelerations
        covered = np.zeros(len(stamps), bool)
        if len(known):
            covered = (stamps > known[0] - _STALE) & (stamps < known[-1] + _STALE)
            # Times count from the first, since floats cannot hold whole stamps.
            force = interpolate(stamps[covered] - known[0], known - known[0], force)
        self.dropped += int((~covered).sum())
        return self._imu(stamps[covered], rate[covered], force)

    def _explain(self, error: OSError) -> tuple[str, str]:
        cure = _CURES.get(error.errno or 0, "Check that the device is still connected.")
        return f"Cannot use {error.filename or self.name}: {error.strerror}.", cure

    def _explain_silence(self) -> tuple[str, str]:
        return f"{self.name} gives no samples of both gyro and accelerometer.", NO_TRIGGER


def _open(device: IioDevice) -> None:
    try:
        device.open()
    except ValueError as error:
        cause = f"Cannot use {title_of(device.folder)}: {error}."
        raise Unavailable(cause, "Check the `driver` settings.") from None


def _choose(settings: Iio) -> dict[Path, set[str]]:
    """The sensors to read from each device's folder."""
    folders = sorted(
        Path(settings.sysfs).glob("iio:device*"), key=lambda each: (len(each.name), each)
    )
    offered = {folder: sensors_of(folder) for folder in folders}
    listing = "; ".join(
        f"{title_of(folder)}: {', '.join(sorted(_WORDS[each] for each in sensors)) or 'none'}"
        for folder, sensors in offered.items()
    )
    cure = f"Set `driver.devices`. These have buffers for: {listing}."
    if not folders:
        cure = "Load the chip's kernel driver, or set `driver.type: serial` for a microcontroller."
    if settings.devices:
        folders = [_named(name, folders, cure) for name in settings.devices]
    chosen: dict[Path, set[str]] = {}
    for sensor in _WORDS:
        having = [folder for folder in folders if sensor in offered[folder]]
        if chosen and not settings.devices:
            # Of several, only one on the gyro's own chip is sure to share its axes.
            gyro = next(iter(chosen))
            kin = [each for each in having if each.resolve().parent == gyro.resolve().parent]
            having = [gyro] if gyro in having else kin or having
            having = having if len(having) == 1 else []
        if having:
            chosen.setdefault(having[0], set()).add(sensor)
        elif sensor != MAGNETOMETER:
            raise Unavailable(f"Found no one {_WORDS[sensor]} to read in {settings.sysfs}.", cure)
    return chosen


def _named(name: str, folders: list[Path], cure: str) -> Path:
    for folder in folders:
        if name in (folder.name, attribute(folder, "name"), attribute(folder, "label")):
            return folder
    raise Unavailable(f"No IIO device is named `{name}`.", cure)
