"""One IIO device's buffer, by the kernel's `Documentation/ABI/testing/sysfs-bus-iio`."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from inertial_nav.drivers.clock import ArrivalClock
from inertial_nav.drivers.driver import Unavailable
from inertial_nav.drivers.iio_scan import Element, Scans
from inertial_nav.samples import SECOND, Array, Stamps
from inertial_nav.settings.driver import Iio
from inertial_nav.settings.inputs import TESLA

GYRO, ACCELEROMETER, MAGNETOMETER = "anglvel", "accel", "magn"

_TO_SI = {GYRO: 1.0, ACCELEROMETER: 1.0, MAGNETOMETER: TESLA["gauss"]}
_WIRE = "Wire the chip's interrupt pin, and declare it in the device tree"
#: The cure for a device that nothing makes take samples.
NO_TRIGGER = (
    f"{_WIRE}. Some kernel drivers take a timer as `driver.trigger` instead; "
    "the MPU-6050's does not."
)
_TIMESTAMP = "in_timestamp"
#: In the names of triggers that fire on an event, and not for each sample.
_EVENT = re.compile("motion|thresh")
#: Linux's clock ids, by the names in `current_timestamp_clock`.
_CLOCKS = {
    "realtime": 0,
    "monotonic": 1,
    "monotonic_raw": 4,
    "realtime_coarse": 0,
    "monotonic_coarse": 1,
    "boottime": 7,
    "tai": 11,
}


def attribute(folder: Path, *names: str) -> str:
    """The first of `names` that exists. Empty if none does."""
    for name in names:
        if (folder / name).is_file():
            return (folder / name).read_text(errors="replace").strip()
    return ""


def sensors_of(folder: Path) -> set[str]:
    """The sensors whose three axes a device can buffer."""
    elements = _elements_folder(folder)
    return {
        sensor
        for sensor in _TO_SI
        if all((elements / f"in_{sensor}_{axis}_en").exists() for axis in "xyz")
    }


def title_of(folder: Path) -> str:
    """A device's name, for people."""
    return f"{attribute(folder, 'name')} ({folder.name})"


def _elements_folder(folder: Path) -> Path:
    return folder / ("scan_elements" if (folder / "scan_elements").is_dir() else "buffer0")


def _write(path: Path, value: object) -> None:
    try:
        with open(os.open(path, os.O_WRONLY | os.O_TRUNC), "w") as file:
            file.write(f"{value}\n")
    except OSError as error:
        raise OSError(error.errno, f"{error.strerror}, writing {value}", str(path)) from None


class IioDevice:
    """Captures `sensors` from the device in `folder`, between `open` and `close`."""

    def __init__(self, folder: Path, sensors: set[str], settings: Iio) -> None:
        self.folder = folder
        self.descriptor = -1
        self._sensors = sorted(sensors)
        self._settings = settings
        self._buffer = folder / ("buffer" if (folder / "buffer").is_dir() else "buffer0")
        self._arrival_clock = ArrivalClock()
        self._offset = 0

    def open(self) -> None:
        """Raises `OSError`, `Unavailable`, or `ValueError` for an attribute that makes no sense."""
        # The kernel lets one reader in, so this comes before anything that would disturb another.
        node = Path(self._settings.dev) / self.folder.name
        self.descriptor = os.open(node, os.O_RDONLY | os.O_NONBLOCK)
        _write(self._buffer / "enable", 0)
        trigger = self._choose_trigger()
        if self._settings.rate is not None:
            self._set_rate(self._settings.rate, trigger)
        self._scans = self._choose_elements()
        self._conversions = {sensor: self._conversion(sensor) for sensor in self._sensors}
        self._clock = _CLOCKS.get(attribute(self.folder, "current_timestamp_clock"), 0)
        _write(self._buffer / "length", self._settings.buffer_length)
        try:
            _write(self._buffer / "enable", 1)
        except OSError as error:
            # Some devices that can take a trigger also run without, so only a refusal tells.
            if error.errno == errno.EINVAL and not trigger and (self.folder / "trigger").is_dir():
                raise Unavailable(f"{title_of(self.folder)} has no trigger.", NO_TRIGGER) from None
            raise

    def close(self) -> None:
        if self.descriptor >= 0:
            with contextlib.suppress(OSError):  # it may have been unplugged
                _write(self._buffer / "enable", 0)
            os.close(self.descriptor)
            self.descriptor = -1

    def read(self, now: Callable[[], int]) -> dict[str, tuple[Stamps, Array]]:
        """Each sensor's waiting samples, in SI units and the board's axes."""
        try:
            data = os.read(self.descriptor, self._scans.size * self._settings.buffer_length)
        except BlockingIOError:
            return {}
        if not data:
            raise OSError(errno.ENODEV, os.strerror(errno.ENODEV), str(self.folder))
        raw = self._scans.feed(data)
        count = len(next(iter(raw.values())))
        if not count:
            return {}
        if _TIMESTAMP in raw:
            stamps = raw[_TIMESTAMP].astype(np.int64) + self._clock_offset(now)
        else:
            stamps = self._arrival_clock.stamps(count, now())
        samples = {}
        for sensor, (offset, scale, mount) in self._conversions.items():
            counts = np.column_stack([raw[f"in_{sensor}_{axis}"] for axis in "xyz"])
            samples[sensor] = stamps, (counts + offset) * scale @ mount.T
        return samples

    def _clock_offset(self, now: Callable[[], int]) -> int:
        """From the kernel's clock to ours. It is kept until a clean reading shows it has moved."""
        before = time.clock_gettime_ns(self._clock)
        ours = now()
        after = time.clock_gettime_ns(self._clock)
        margin = SECOND // 1000
        if not ours - after - margin < self._offset < ours - before + margin:
            self._offset = ours - (before + after) // 2
        return self._offset

    def _choose_trigger(self) -> Path | None:
        """Set the trigger, where the device takes one, and return its folder."""
        current = self.folder / "trigger" / "current_trigger"
        if not current.exists():
            return None
        triggers = {attribute(path, "name"): path for path in self.folder.parent.glob("trigger*")}
        own = self._own_trigger(triggers)
        before = attribute(current.parent, current.name)
        name = self._settings.trigger or (own if _EVENT.search(before) else before) or own
        if name and name not in triggers:
            raise ValueError(f"no trigger is named `{name}`; there are: {', '.join(triggers)}")
        try:
            if name:
                _write(current, name)
        except OSError as error:
            if error.errno != errno.EINVAL or name == own:
                raise
            cause = f"The kernel's driver of {title_of(self.folder)} refuses the trigger `{name}`."
            cure = f"Set `driver.trigger` to its own, `{own}`, and wire its interrupt pin."
            if not own:
                cure = f"{_WIRE}, so that it has its own. Then leave `driver.trigger` out."
            raise Unavailable(cause, cure) from None
        return triggers.get(name)

    def _own_trigger(self, names: Iterable[str]) -> str:
        """The one that fires when the device has new data, if there is one."""
        chip = attribute(self.folder, "name")
        ending = "dev" + self.folder.name.removeprefix("iio:device")
        own = [each for each in names if chip and each.startswith(chip) and not _EVENT.search(each)]
        return min(own, key=lambda name: (not name.endswith(ending), len(name), name), default="")

    def _set_rate(self, rate: float, trigger: Path | None) -> None:
        prefixes = ["", "buffer/", *(f"in_{sensor}_" for sensor in self._sensors)]
        if self._sensors == [MAGNETOMETER]:
            prefixes = []  # a compass of its own is far slower than the gyro
        paths = [self.folder / f"{prefix}sampling_frequency" for prefix in prefixes]
        paths += [trigger / "sampling_frequency"] if trigger and prefixes else []
        if paths and not any(path.exists() for path in paths):
            raise ValueError("its rate cannot be set; leave `driver.rate` out")
        for path in filter(Path.exists, paths):
            _write(path, f"{rate:g}")

    def _choose_elements(self) -> Scans:
        folder = _elements_folder(self.folder)
        wanted = {
            _TIMESTAMP,
            *(f"in_{sensor}_{axis}" for sensor in self._sensors for axis in "xyz"),
        }
        names = [path.name.removesuffix("_en") for path in folder.glob("in_*_en")]
        for name in sorted(names, key=lambda name: name in wanted):
            _write(folder / f"{name}_en", int(name in wanted))
        enabled = [name for name in names if attribute(folder, f"{name}_en") != "0"]
        enabled.sort(key=lambda name: int(attribute(folder, f"{name}_index")))
        return Scans({name: self._element(folder, name) for name in enabled})

    @staticmethod
    def _element(folder: Path, name: str) -> Element:
        return Element.parse(attribute(folder, f"{name}_type", f"{name.rpartition('_')[0]}_type"))

    def _conversion(self, sensor: str) -> tuple[Array, Array, Array]:
        """Offset, scale and mount matrix: a value is `mount @ ((raw + offset) * scale)`."""

        def each_axis(name: str, default: str) -> Array:
            names = [(f"in_{sensor}_{axis}_{name}", f"in_{sensor}_{name}") for axis in "xyz"]
            return np.array([float(attribute(self.folder, *pair) or default) for pair in names])

        places = (f"in_{sensor}_mount_matrix", "in_mount_matrix", "mount_matrix")
        text = attribute(self.folder, *places) or "1, 0, 0; 0, 1, 0; 0, 0, 1"
        mount = np.array([float(word) for word in re.split("[,;]", text)])
        if len(mount) != 9 or not abs(abs(np.linalg.det(mount.reshape(3, 3))) - 1) < 0.1:
            raise ValueError(f"`{text}` is not a mount matrix")
        mended = self._settings.magnetometer_scale if sensor == MAGNETOMETER else 1.0
        return (
            each_axis("offset", "0"),
            each_axis("scale", "1") * _TO_SI[sensor] * mended,
            mount.reshape(3, 3),
        )
