"""Settings of the driver."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DriverSettings:
    pass
