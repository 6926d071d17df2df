"""What the drivers share: waiting for a device, losing it, and the messages they make."""

from __future__ import annotations

import select
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from inertial_nav.findings import Finding
from inertial_nav.samples import Array, Messages, Stamps
from inertial_nav.settings.driver import Device

IMU_TOPIC = "imu/data_raw"
FIELD_TOPIC = "imu/mag"

_RETRY = 0.5  # s
_NO_ORIENTATION = np.array([-1.0, 0, 0, 0, 0, 0, 0, 0, 0])


class Unavailable(Exception):
    """The device cannot be read now. The arguments are the cause and the cure."""


class Driver(ABC):
    """Reads a device whenever it is there. `now` gives the time on which stamps are to be."""

    #: Seconds without a sample after which that is a fault.
    patience = 3.0

    def __init__(self, device: Device, now: Callable[[], int]) -> None:
        self._frame_id = device.frame_id
        self._now = now
        self._descriptors: list[int] = []
        self._next_try = 0.0
        self._last_sample = 0.0
        self.name = ""  #: of the device, for people
        self.fault: Finding | None = None  #: what is wrong at present
        self.samples = 0
        self.dropped = 0
        self.connections = 0

    def read(self, timeout: float) -> list[Messages]:
        """What has come in, waiting at most `timeout` seconds for it. Faults go to `fault`."""
        try:
            if not self._descriptors and not self._try_to_connect():
                time.sleep(timeout)
                return []
            blocks = self._read() if select.select(self._descriptors, [], [], timeout)[0] else []
        except (Unavailable, OSError) as error:
            self.close()
            self._next_try = time.monotonic() + _RETRY
            cause, cure = self._explain(error) if isinstance(error, OSError) else error.args
            self.fault = Finding("device_unavailable", "error", IMU_TOPIC, cause, cure)
            return []
        if count := sum(len(block) for block in blocks if block.kind == "Imu"):
            self.samples += count
            self._last_sample = time.monotonic()
            self.fault = self._doubt()
        elif time.monotonic() - self._last_sample > self.patience:
            self.fault = Finding("device_silent", "error", IMU_TOPIC, *self._explain_silence())
        return blocks

    def close(self) -> None:
        """Let go of the device. The next `read` takes it again."""
        self._descriptors = []
        self._disconnect()

    def _try_to_connect(self) -> bool:
        if time.monotonic() < self._next_try:
            return False
        self._descriptors = self._connect()
        self._last_sample = time.monotonic()
        self.connections += 1
        return True

    def _imu(self, stamps: Stamps, rate: Array, force: Array) -> Messages:
        return Messages.of(
            IMU_TOPIC,
            "Imu",
            stamps,
            frame_id=self._frame_id,
            orientation=(0, 0, 0, 1),
            orientation_covariance=_NO_ORIENTATION,
            angular_velocity=rate,
            linear_acceleration=force,
        )

    def _field(self, stamps: Stamps, field: Array) -> Messages:
        frame = self._frame_id
        return Messages.of(FIELD_TOPIC, "MagneticField", stamps, None, frame, magnetic_field=field)

    def _doubt(self) -> Finding | None:
        """What is wrong although samples are coming."""
        return None

    @abstractmethod
    def _connect(self) -> list[int]:
        """Open the device, and return the file descriptors to wait on."""

    @abstractmethod
    def _read(self) -> list[Messages]:
        """Take what is waiting, without blocking."""

    @abstractmethod
    def _disconnect(self) -> None:
        """Undo as much of `_connect` as was done. Never raises."""

    @abstractmethod
    def _explain(self, error: OSError) -> tuple[str, str]:
        """The cause and the cure of a failure."""

    @abstractmethod
    def _explain_silence(self) -> tuple[str, str]:
        """The cause and the cure of there being no samples."""
