"""`imu_node`: publishes a real IMU."""

from __future__ import annotations

import time

from inertial_nav.drivers.driver import IMU_TOPIC, Driver
from inertial_nav.drivers.iio_imu import IioImu
from inertial_nav.drivers.serial_imu import SerialImu
from inertial_nav.findings import Finding
from inertial_nav.ros.common.inbox import PATIENCE
from inertial_nav.ros.common.node import Node, Status
from inertial_nav.settings.driver import Serial


class ImuNode(Node):
    sections = ("driver",)

    def open(self) -> None:
        device = self.settings.driver
        self._driver: Driver = (
            SerialImu(device, self.now_ns)
            if isinstance(device, Serial)
            else IioImu(device, self.now_ns)
        )
        self._logged = ""
        self._counted = time.monotonic(), 0
        # `imu/mag` waits for its first message, so that nothing awaits a compass that is not there.
        self.outbox.advertise(IMU_TOPIC, "Imu")

    def step(self) -> None:
        for block in self._driver.read(PATIENCE):
            self.outbox.send(block)
        self._log_changes()

    def close(self) -> None:
        self._driver.close()

    def statuses(self) -> list[Status]:
        driver, (since, before) = self._driver, self._counted
        self._counted = now, samples = time.monotonic(), driver.samples
        values = {
            "rate": (samples - before) / (now - since),
            "samples": samples,
            "dropped": driver.dropped,
            "connections": driver.connections,
        }
        if driver.fault:
            values_and_fix = {**values, "code": driver.fault.code, "fix": driver.fault.fix}
            return [Status("device", driver.fault.level, driver.fault.message, values_and_fix)]
        if samples == before:
            return [Status("device", "stale", f"Waiting for {driver.name}.", values)]
        return [Status("device", "info", f"Reading {driver.name}.", values)]

    def _log_changes(self) -> None:
        driver = self._driver
        state = driver.fault.code if driver.fault else "reading" if driver.samples else ""
        if state != self._logged:
            self._logged = state
            reading = Finding("device_reading", "info", IMU_TOPIC, f"Reading {driver.name}.")
            self.log(driver.fault or reading)
