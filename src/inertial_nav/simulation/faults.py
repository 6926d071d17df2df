"""Faults that the settings inject into one sensor."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from inertial_nav.errors import InputError
from inertial_nav.samples import SECOND, Array, Messages
from inertial_nav.settings.simulator import (
    BiasStep,
    Clipping,
    Delay,
    Dropout,
    Fault,
    Jump,
    MagneticDisturbance,
    SimulatedMagnetometer,
    Simulation,
)


def check_faults(simulation: Simulation) -> None:
    """Refuse a fault that names no sensor, or one that cannot suffer it."""
    for name, fault in simulation.faults.items():
        sensors = simulation.sensors
        match fault:
            case BiasStep() | Clipping():
                suited = ["imu"]
            case MagneticDisturbance():
                suited = [key for key in sensors if isinstance(sensors[key], SimulatedMagnetometer)]
            case Jump():
                suited = list(sensors)
            case _:
                suited = ["imu", *sensors]
        if fault.sensor not in suited:
            cure = f"Choose from: {', '.join(suited)}." if suited else "Add one that can."
            raise InputError(
                f"simulator.faults.{name}.sensor is `{fault.sensor}`, which is no simulated "
                f"sensor that can suffer a {fault.type}. {cure}"
            )


class Faults:
    """The faults of one sensor. Their times count from the start of the scenario."""

    def __init__(self, simulation: Simulation, sensor: str) -> None:
        self._faults = [fault for fault in simulation.faults.values() if fault.sensor == sensor]

    def offset(self, seconds: float) -> Array:
        """What is added to the quantity that the sensor senses."""
        total = np.zeros(3)
        for fault in self._faults:
            if isinstance(fault, Jump | MagneticDisturbance) and _active(fault, seconds):
                total += fault.offset if isinstance(fault, Jump) else fault.field
        return total

    def spoil(self, messages: Messages, start_ns: int) -> Messages:
        """What is left of `messages`, whose values are changed in place."""
        if not self._faults:
            return messages
        seconds = (messages.stamp_ns - start_ns) / SECOND
        kept = np.ones(len(messages), bool)
        # Clipping comes last, as it does in the device.
        for fault in sorted(self._faults, key=lambda fault: isinstance(fault, Clipping)):
            rows = _active(fault, seconds)
            match fault:
                case Dropout():
                    kept &= ~rows
                case Delay():
                    late = rows * round(fault.delay * SECOND)
                    messages = dataclasses.replace(
                        messages,
                        stamp_ns=messages.stamp_ns + late * fault.late_stamps,
                        arrival_ns=messages.arrival_ns + late,
                    )
                case BiasStep():
                    messages.field("angular_velocity")[rows] += fault.gyroscope
                    messages.field("linear_acceleration")[rows] += fault.accelerometer
                case Clipping():
                    _clip(messages.field("angular_velocity"), rows, fault.gyroscope)
                    _clip(messages.field("linear_acceleration"), rows, fault.accelerometer)
        return messages.take(kept)


def _active(fault: Fault, seconds: float | Array) -> NDArray[np.bool_]:
    end = fault.start + (fault.duration or math.inf)
    return np.asarray((fault.start <= seconds) & (seconds < end))


def _clip(readings: Array, rows: NDArray[np.bool_], limit: float | None) -> None:
    if limit is not None:
        readings[rows] = np.clip(readings[rows], -limit, limit)
