"""An IMU behind a microcontroller that prints one line for each sample."""

from __future__ import annotations

import errno
import termios
from collections.abc import Callable

import numpy as np
import serial

from inertial_nav.drivers.clock import ArrivalClock, DeviceClock
from inertial_nav.drivers.driver import IMU_TOPIC, Driver, Unavailable
from inertial_nav.drivers.lines import Lines, Sample
from inertial_nav.findings import Finding
from inertial_nav.samples import SECOND, Messages, Stamps
from inertial_nav.settings.driver import Serial

_CURES = {
    errno.EACCES: "Join the port's group, usually with `sudo usermod -aG dialout $USER`.",
    errno.EAGAIN: "Close the other program that has it open.",
    errno.EBUSY: "Close the other program that has it open.",
}


class SerialImu(Driver):
    def __init__(self, settings: Serial, now: Callable[[], int]) -> None:
        super().__init__(settings, now)
        self.name = settings.port
        self._settings = settings
        self._port: serial.Serial | None = None
        self._arrival_clock = ArrivalClock()
        self._device_clock = DeviceClock()
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._lines = Lines(self._settings)
        self._accepted: tuple[int, int] | None = None  # device time and arrival
        self._stray: tuple[int, int] | None = None
        self._device_clock.restart()

    def _connect(self) -> list[int]:
        try:
            self._port = serial.Serial(self.name, self._settings.baud, timeout=0, exclusive=True)
        except (ValueError, termios.error) as error:
            raise Unavailable(
                f"Cannot set up {self.name}: {error}.", "Check `driver.port` and `driver.baud`."
            ) from None
        self._start_afresh()
        return [self._port.fileno()]

    def _disconnect(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            port.close()

    def _read(self) -> list[Messages]:
        assert self._port is not None
        data = self._port.read(65536)
        now, before = self._now(), self._lines.dropped
        samples = self._lines.feed(data)
        if not samples:
            stamps = np.empty(0, np.int64)
        elif "time" in self._settings.columns:
            samples, stamps = self._timed(samples, now)
        else:
            stamps = self._arrival_clock.stamps(len(samples), now)
        self.dropped += self._lines.dropped - before
        if not samples:
            return []
        values = np.array([sample.values for sample in samples])
        imu = self._imu(stamps, values[:, 3:6], values[:, 0:3])
        return [imu, self._field(stamps, values[:, 6:])] if values.shape[1] > 6 else [imu]

    def _timed(self, samples: list[Sample], now: int) -> tuple[list[Sample], Stamps]:
        """Drop lines whose time is out of step, unless the next one carries on from it."""
        kept: list[Sample] = []
        times: list[int] = []
        for sample in samples:
            assert sample.time is not None
            if self._accepted is not None and not _follows(self._accepted, sample.time, now):
                if self._stray is None or not _follows(self._stray, sample.time, now):
                    self._stray = sample.time, now
                    self.dropped += 1
                    self._lines.last_refusal = "the times of the lines do not follow one another"
                    continue
                # The lines before the jump in this read have nothing to date them by.
                self.dropped += len(kept)
                kept, times = [], []
                self._device_clock.restart()
            self._accepted, self._stray = (sample.time, now), None
            kept.append(sample)
            times.append(sample.time)
        return kept, self._device_clock.stamps(times, now) if kept else np.empty(0, np.int64)

    def _doubt(self) -> Finding | None:
        if not self._device_clock.astray:
            return None
        return Finding(
            "device_clock",
            "warning",
            IMU_TOPIC,
            f"The times from {self.name} do not keep pace with this computer's clock.",
            "Check `driver.time_units`.",
        )

    def _explain(self, error: OSError) -> tuple[str, str]:
        cause = str(error.__context__ or error).rstrip(".")
        cure = _CURES.get(error.errno or 0, "Check the cable and `driver.port`.")
        return f"Cannot read {self.name}: {cause}.", f"{cure} It is tried again until it works."

    def _explain_silence(self) -> tuple[str, str]:
        if not self._lines.last_refusal:
            return f"{self.name} sends no lines.", "Check that the firmware is running."
        return (
            f"{self.name} sends no usable lines: {self._lines.last_refusal}.",
            "Check `driver.baud`, `driver.columns`, `driver.prefix` and `driver.time_units`.",
        )


def _follows(earlier: tuple[int, int], time: int, now: int) -> bool:
    """Whether the device's time has risen, and by no more than the host's could account for."""
    return 0 < time - earlier[0] < max(now - earlier[1], 0) + SECOND
