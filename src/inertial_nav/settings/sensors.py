"""Settings of the IMU and of each kind of aiding sensor."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

from inertial_nav.settings.inputs import AttitudeInput, ImuInput, Input, MagnetometerInput
from inertial_nav.settings.schema import ZERO, Vector3, setting

Axis: TypeAlias = Literal["x", "y", "z", "roll", "pitch", "yaw"]
_AXES = "Axes to fuse, in the message's own frame."
_DELAY = "How far off `delay` may be. 0 holds it fixed."
_UNKNOWN = "where the messages give no covariance."


@dataclass(frozen=True)
class Imu(ImuInput):
    gyroscope_noise_density: float = setting(
        3e-4, "rad/s/√Hz", "White noise of the gyro. Vibration is measured and added.", above=0
    )
    gyroscope_random_walk: float = setting(
        5e-5, "rad/s²/√Hz", "How fast the gyro's bias wanders.", least=0
    )
    accelerometer_noise_density: float = setting(
        3e-3, "m/s²/√Hz", "White noise of the accelerometer. Vibration is added too.", above=0
    )
    accelerometer_random_walk: float = setting(
        5e-4, "m/s³/√Hz", "How fast the accelerometer's bias wanders.", least=0
    )
    gyroscope_bias: Vector3 = setting(ZERO, "rad/s", "Bias to start from, in the IMU's axes.")
    gyroscope_bias_sigma: float = setting(0.01, "rad/s", "How far off that may be.", above=0)
    accelerometer_bias: Vector3 = setting(ZERO, "m/s²", "Bias to start from, in the IMU's axes.")
    accelerometer_bias_sigma: float = setting(0.15, "m/s²", "How far off that may be.", above=0)
    gyroscope_scale_sigma: float = setting(
        0.003, "", "How far off the gyro's scale and axes may be. 0 holds them fixed.", least=0
    )
    accelerometer_scale_sigma: float = setting(
        0.003, "", "How far off the accelerometer's scale may be. 0 holds it fixed.", least=0
    )
    filter_lag: float = setting(
        0.0,
        "s",
        "Lag of the IMU's own low-pass filter. The pose is predicted ahead by this much, unless "
        "a pose, attitude or GNSS sensor shows the lag.",
        least=0,
        most=0.1,
    )
    mount_sigma: float = setting(
        0.05, "rad", "How far off the mount's pitch and yaw may be, with `no_side_slip`.", least=0
    )
    use_orientation: bool = setting(
        True, "", "Fuse the IMU's own orientation, if it has one, with its yaw offset estimated."
    )


@dataclass(frozen=True)
class Aiding(Input):
    #: The kinds of message that the sensor can read.
    kinds: ClassVar[tuple[str, ...]] = ()

    enabled: bool = setting(True, "", "Whether to fuse this sensor.")
    gate: float = setting(
        0.999, "", "Share of sound measurements that pass the outlier test.", above=0, most=1
    )
    delay_sigma: float = setting(0.02, "s", _DELAY, least=0, most=0.5)


@dataclass(frozen=True)
class Magnetometer(Aiding, MagnetometerInput):
    kinds = ("MagneticField",)

    type: Literal["magnetometer"] = setting("magnetometer", "", "A compass. Corrects heading only.")


@dataclass(frozen=True)
class Orientation(Aiding, AttitudeInput):
    kinds: ClassVar[tuple[str, ...]] = ("Imu",)

    type: Literal["orientation"] = setting("orientation", "", "The attitude in an `Imu` message.")
    axes: tuple[Literal["roll", "pitch", "yaw"], ...] = setting(
        ("roll", "pitch", "yaw"), "", "Axes to fuse."
    )
    absolute_yaw: bool = setting(
        False, "", "Whether its yaw counts from east. Otherwise the offset is estimated."
    )
    orientation_sigma: float = setting(0.035, "rad", f"Error {_UNKNOWN}", above=0)


@dataclass(frozen=True)
class Heading(Orientation):
    kinds = ("QuaternionStamped", "Imu")

    type: Literal["heading"] = setting(  # type: ignore[assignment]
        "heading", "", "The true heading of its frame's x axis, as from two GNSS antennas."
    )
    world: Literal["auto", "enu", "ned"] = setting(  # type: ignore[assignment]
        "auto",
        "",
        "`enu` counts anticlockwise from east, and `ned` clockwise from north. `auto` is `ned` for "
        "a `QuaternionStamped`, as in nmea_navsat_driver, and `enu` for an `Imu`, as in ublox_gps.",
    )
    axes: tuple[Literal["yaw"], ...] = setting(("yaw",), "", "Axes to fuse.")
    absolute_yaw: bool = setting(
        True, "", "Whether its zero is right. Otherwise the offset is estimated."
    )
    orientation_sigma: float = setting(0.01, "rad", f"Error {_UNKNOWN}", above=0)

    def world_of(self, kind: str) -> str:
        """`world`, with `auto` decided for a kind of message."""
        if self.world != "auto":
            return self.world
        return "ned" if kind == "QuaternionStamped" else "enu"


@dataclass(frozen=True)
class BodyVelocity(Aiding):
    kinds: ClassVar[tuple[str, ...]] = ("TwistWithCovarianceStamped", "Odometry", "TwistStamped")

    type: Literal["body_velocity"] = setting(
        "body_velocity", "", "Velocity over ground in the sensor's frame, as from a DVL."
    )
    axes: tuple[Axis, ...] = setting(("x", "y", "z"), "", _AXES)
    velocity_sigma: float = setting(0.03, "m/s", f"Error {_UNKNOWN}", above=0)
    rate_sigma: float = setting(0.05, "rad/s", f"Error {_UNKNOWN}", above=0)
    scale: float = setting(1.0, "", "Reported speed over true speed, to start from.", above=0)
    scale_sigma: float = setting(0.005, "", "How far off that may be. 0 holds it fixed.", least=0)


@dataclass(frozen=True)
class Odometry(BodyVelocity):
    kinds = ("Odometry", "TwistWithCovarianceStamped", "TwistStamped")

    type: Literal["odometry"] = setting(  # type: ignore[assignment]
        "odometry", "", "The twist of wheel odometry."
    )
    axes: tuple[Axis, ...] = setting(("x", "y", "yaw"), "", _AXES)
    scale_sigma: float = setting(0.015, "", "How far off that may be. 0 holds it fixed.", least=0)


@dataclass(frozen=True)
class Gnss(Aiding):
    kinds = ("NavSatFix",)

    type: Literal["gnss"] = setting("gnss", "", "Satellite position fixes.")
    axes: tuple[Literal["x", "y", "z"], ...] = setting(("x", "y", "z"), "", "East, north and up.")
    delay_sigma: float = setting(0.04, "s", _DELAY, least=0, most=0.5)
    position_sigma: float = setting(1.0, "m", f"Horizontal error {_UNKNOWN}", above=0)


@dataclass(frozen=True)
class GnssVelocity(Aiding):
    kinds = ("TwistWithCovarianceStamped", "TwistStamped")

    type: Literal["gnss_velocity"] = setting("gnss_velocity", "", "Velocity east, north and up.")
    axes: tuple[Literal["x", "y", "z"], ...] = setting(("x", "y", "z"), "", "East, north and up.")
    velocity_sigma: float = setting(0.15, "m/s", f"Error {_UNKNOWN}", above=0)


@dataclass(frozen=True)
class Pose(Aiding):
    kinds = ("PoseWithCovarianceStamped", "PoseStamped", "Odometry")

    type: Literal["pose"] = setting("pose", "", "A pose from motion capture, SLAM or a localiser.")
    axes: tuple[Axis, ...] = setting(("x", "y", "z", "roll", "pitch", "yaw"), "", _AXES)
    mode: Literal["auto", "absolute", "relative", "differential"] = setting(
        "auto",
        "",
        "`absolute` poses are in `map`; `relative` ones count from the first; of `differential` "
        "ones only the motion from each to the next is fused. `auto` goes by the messages' frame: "
        "`absolute` in `map` or from motion capture, and otherwise `differential`.",
    )
    delay_sigma: float = setting(0.005, "s", _DELAY, least=0, most=0.5)
    position_sigma: float = setting(0.02, "m", f"Error {_UNKNOWN}", above=0)
    orientation_sigma: float = setting(0.02, "rad", f"Error {_UNKNOWN}", above=0)


@dataclass(frozen=True)
class Pressure(Aiding):
    kinds = ("FluidPressure",)

    type: Literal["pressure"] = setting("pressure", "", "A barometer or, in water, a depth gauge.")
    height_sigma: float | None = setting(
        None, "m", f"Error {_UNKNOWN} Left out: 0.3 in air, 0.02 in water.", above=0
    )


Sensor: TypeAlias = (
    Magnetometer
    | Orientation
    | Heading
    | Odometry
    | BodyVelocity
    | Gnss
    | GnssVelocity
    | Pose
    | Pressure
)
