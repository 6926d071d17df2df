"""Settings that say how to read a sensor's messages: topic, stamps, units and calibration."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from inertial_nav.settings.schema import IDENTITY, ZERO, Matrix3, Vector3, setting

#: One of each unit of magnetic field, in tesla.
TESLA = {"tesla": 1.0, "gauss": 1e-4, "microtesla": 1e-6, "nanotesla": 1e-9}


@dataclass(frozen=True)
class Input:
    topic: str = setting("", "", "Topic to read. Empty picks one by its message type.")
    xyz: Vector3 | None = setting(
        None, "m", "Position in the base frame. Left out, it comes from `/tf_static`."
    )
    rpy: Vector3 | None = setting(
        None, "rad", "Roll, pitch and yaw in the base frame. Left out, they come from `/tf_static`."
    )
    stamps: Literal["auto", "header", "arrival"] = setting(
        "auto", "", "Which time to believe. `auto` takes the header's unless it is unusable."
    )
    delay: float = setting(
        0.0, "s", "How much later the stamps are than the measurements.", least=-2e9, most=2e9
    )
    ignore_covariance: bool = setting(
        False, "", "Treat the messages' covariances as unknown, even where they say -1."
    )


@dataclass(frozen=True)
class AttitudeInput(Input):
    world: Literal["enu", "ned"] = setting("enu", "", "The world frame of the orientation.")


@dataclass(frozen=True)
class ImuInput(AttitudeInput):
    preferred_topic: str = setting(
        "", "", "Picked first, if it exists and `topic` is empty. Kalibr's `rostopic` sets it."
    )
    accelerometer_topic: str = setting(
        "", "", "A second topic, for devices that publish the gyro and accelerometer apart."
    )
    gyroscope_units: Literal["rad/s", "deg/s"] = setting("rad/s", "", "Units of the gyro.")
    accelerometer_units: Literal["auto", "m/s^2", "g"] = setting(
        "auto", "", "Units of the accelerometer. `auto` tells them from gravity."
    )
    accelerometer_gravity: Literal["auto", "included", "removed"] = setting(
        "auto", "", "Whether gravity is in the readings. If not, the orientation puts it back."
    )
    gyroscope_matrix: Matrix3 = setting(
        IDENTITY,
        "",
        "Multiplies each reading, row by row: scale, skew and swapped or flipped axes.",
    )
    accelerometer_matrix: Matrix3 = setting(IDENTITY, "", "The same for the accelerometer.")


@dataclass(frozen=True)
class MagnetometerInput(Input):
    units: Literal["auto", "tesla", "gauss", "microtesla", "nanotesla"] = setting(
        "auto", "", "Units of the calibrated field. `auto` tells them from its strength."
    )
    hard_iron: Vector3 = setting(ZERO, "as sent", "Subtracted from each reading.")
    soft_iron: Matrix3 = setting(IDENTITY, "", "Multiplies each reading after that, row by row.")
