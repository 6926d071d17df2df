"""Settings of the simulator: the true world, its sensors and their faults."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from inertial_nav.settings.schema import REQUIRED, ZERO, Vector3, section, setting


@dataclass(frozen=True)
class Device:
    topic: str = setting("", "", "Topic to publish. Empty is the sensor's name.")
    rate: float = setting(10.0, "Hz", "Messages a second.", above=0, most=10_000)
    latency: float = setting(
        0.0, "s", "How long after its stamp a message arrives.", least=0, most=60
    )
    xyz: Vector3 = setting(ZERO, "m", "Position in the base frame.")
    rpy: Vector3 = setting(ZERO, "rad", "Roll, pitch and yaw in the base frame.")


@dataclass(frozen=True)
class SimulatedImu(Device):
    topic: str = setting("imu/data_raw", "", "Topic to publish.")
    rate: float = setting(200.0, "Hz", "Samples a second.", least=10, most=10_000)
    gyroscope_noise_density: float = setting(2e-4, "rad/s/√Hz", "White noise.", least=0)
    gyroscope_random_walk: float = setting(1e-5, "rad/s²/√Hz", "Wander of the bias.", least=0)
    gyroscope_bias_sigma: float = setting(0.005, "rad/s", "Spread of the first bias.", least=0)
    accelerometer_noise_density: float = setting(2e-3, "m/s²/√Hz", "White noise.", least=0)
    accelerometer_random_walk: float = setting(2e-4, "m/s³/√Hz", "Wander of the bias.", least=0)
    accelerometer_bias_sigma: float = setting(0.05, "m/s²", "Spread of the first bias.", least=0)
    scale_sigma: float = setting(0.002, "", "Spread of each axis's error of scale.", least=0)
    gyroscope_vibration: float = setting(0.0, "rad/s", "RMS from the rotors at hover.", least=0)
    accelerometer_vibration: float = setting(0.0, "m/s²", "RMS from the rotors at hover.", least=0)
    rotor_frequency: float = setting(85.0, "Hz", "Turns a second of a rotor at hover.", above=0)


@dataclass(frozen=True)
class SimulatedPose(Device):
    type: Literal["pose"] = setting("pose", "", "Motion capture.")
    position_sigma: float = setting(0.005, "m", "White noise.", least=0)
    orientation_sigma: float = setting(0.005, "rad", "White noise.", least=0)


@dataclass(frozen=True)
class SimulatedOrientation(Device):
    type: Literal["orientation"] = setting("orientation", "", "An attitude sensor.")
    orientation_sigma: float = setting(0.003, "rad", "White noise.", least=0)


@dataclass(frozen=True)
class SimulatedGnss(Device):
    type: Literal["gnss"] = setting("gnss", "", "Fixes about `world.datum`.")
    position_sigma: float = setting(0.3, "m", "White noise, doubled in height.", least=0)
    wander_sigma: float = setting(1.0, "m", "Slowly wandering error, doubled in height.", least=0)
    wander_time: float = setting(60.0, "s", "How long that error persists.", above=0)


@dataclass(frozen=True)
class SimulatedVelocity(Device):
    type: Literal["body_velocity", "gnss_velocity"] = setting(
        "body_velocity", "", "Velocity over ground: in the sensor's frame, or east, north and up."
    )
    velocity_sigma: float = setting(0.01, "m/s", "White noise.", least=0)
    scale_sigma: float = setting(0.002, "", "Spread of the error of scale.", least=0)


@dataclass(frozen=True)
class SimulatedOdometry(Device):
    type: Literal["odometry"] = setting("odometry", "", "A rover's twist, from its wheel speeds.")
    wheel_sigma: float = setting(0.1, "rad/s", "White noise of each wheel's speed.", least=0)


@dataclass(frozen=True)
class SimulatedMagnetometer(Device):
    type: Literal["magnetometer"] = setting("magnetometer", "", "A three-axis magnetometer.")
    field: Vector3 = setting((0.0, 22e-6, -42e-6), "T", "The Earth's: east, north and up.")
    field_sigma: float = setting(3e-7, "T", "White noise.", least=0)
    bias_sigma: float = setting(5e-8, "T", "Spread of the hard iron left uncalibrated.", least=0)


@dataclass(frozen=True)
class SimulatedPressure(Device):
    type: Literal["pressure"] = setting("pressure", "", "Pressure in `world.fluid`.")
    pressure_sigma: float = setting(3.0, "Pa", "White noise.", least=0)
    bias_sigma: float = setting(50.0, "Pa", "Spread of the constant error.", least=0)


SimulatedSensor: TypeAlias = (
    SimulatedPose
    | SimulatedOrientation
    | SimulatedGnss
    | SimulatedVelocity
    | SimulatedOdometry
    | SimulatedMagnetometer
    | SimulatedPressure
)


@dataclass(frozen=True)
class Spell:
    sensor: str = setting("imu", "", "`imu`, or a name in `simulator.sensors`.")
    start: float = setting(0.0, "s", "When the fault begins.", least=0)
    duration: float | None = setting(None, "s", "How long it lasts. Left out: for good.", above=0)


@dataclass(frozen=True)
class Dropout(Spell):
    type: Literal["dropout"] = setting("dropout", "", "Messages are lost.")


@dataclass(frozen=True, kw_only=True)
class Delay(Spell):
    type: Literal["delay"] = setting("delay", "", "Messages arrive late.")
    delay: float = setting(REQUIRED, "s", "How much later.", above=0, most=3600)
    late_stamps: bool = setting(False, "", "Whether their stamps are as late, hiding the delay.")


@dataclass(frozen=True, kw_only=True)
class Jump(Spell):
    type: Literal["jump"] = setting("jump", "", "Readings are offset.")
    offset: Vector3 = setting(
        REQUIRED, "m, m/s or rad", "Added to the position, velocity or attitude that is sensed."
    )


@dataclass(frozen=True)
class BiasStep(Spell):
    type: Literal["bias_step"] = setting("bias_step", "", "The IMU's biases change at once.")
    gyroscope: Vector3 = setting(ZERO, "rad/s", "Added in the IMU's axes.")
    accelerometer: Vector3 = setting(ZERO, "m/s²", "Added in the IMU's axes.")


@dataclass(frozen=True, kw_only=True)
class MagneticDisturbance(Spell):
    type: Literal["magnetic_disturbance"] = setting("magnetic_disturbance", "", "A stray field.")
    field: Vector3 = setting(REQUIRED, "T", "Added east, north and up.")


@dataclass(frozen=True)
class Clipping(Spell):
    type: Literal["clipping"] = setting("clipping", "", "The IMU's range is exceeded.")
    gyroscope: float | None = setting(None, "rad/s", "Range of each axis, either way.", above=0)
    accelerometer: float | None = setting(None, "m/s²", "Range of each axis, either way.", above=0)


Fault: TypeAlias = Dropout | Delay | Jump | BiasStep | MagneticDisturbance | Clipping


@dataclass(frozen=True)
class SimulatedAutopilot:
    attitude_lag: float = setting(0.15, "s", "Time constant of its attitude loop.", least=0.05)
    rate_lag: float = setting(0.05, "s", "Time constant of its rate loop.", least=0.01)
    tilt_sigma: float = setting(0.01, "rad", "Spread of its error of roll and of pitch.", least=0)
    thrust_curve: float = setting(
        0.3, "", "The share of thrust that grows as the square of its setpoint.", least=0, most=1
    )


@dataclass(frozen=True)
class Simulation:
    seed: int = setting(0, "", "Seed of all noise.", least=0)
    duration: float = setting(30.0, "s", "Length of `simulate` and `demo`.", above=0, most=3600)
    xyz: Vector3 = setting(ZERO, "m", "Where the vehicle starts. Aircraft stand on the ground.")
    rpy: Vector3 = setting(ZERO, "rad", "Its roll, pitch and yaw at the start.")
    velocity: Vector3 = setting(ZERO, "m/s", "Its velocity at the start, in the base frame.")
    slope: tuple[float, float] = setting(
        (0.0, 0.0), "rad", "Rise of an aircraft's ground along x and y.", least=-0.4, most=0.4
    )
    mass_scale: float = setting(1.0, "", "True mass over `vehicle.mass`.", above=0)
    inertia_scale: float = setting(1.0, "", "True inertia over `vehicle.inertia`.", above=0)
    wheel_scale: tuple[float, float] = setting(
        (1.0, 1.0), "", "True radius of the left and right wheel over the nominal one.", above=0
    )
    wind: Vector3 = setting(ZERO, "m/s", "Mean wind. It dies away in the lowest 2 m.")
    gust_sigma: float = setting(0.0, "m/s", "Spread of the gusts, halved vertically.", least=0)
    command_latency: tuple[float, float] = setting(
        (0.0, 0.0), "s", "Least and greatest random delay of each command.", least=0, most=10
    )
    imu: SimulatedImu = section(SimulatedImu, "The simulated IMU.")
    autopilot: SimulatedAutopilot = section(
        SimulatedAutopilot, "What takes the setpoints of `controller.output: attitude`."
    )
    sensors: dict[str, SimulatedSensor] = section(dict, "Other sensors, by names of your choice.")
    faults: dict[str, Fault] = section(dict, "Faults to inject, by names of your choice.")
