"""Settings of the controller and of the references that it follows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from inertial_nav.settings.schema import REQUIRED, ZERO, Vector3, section, setting


@dataclass(frozen=True)
class PositionGains:
    bandwidth: float = setting(3.0, "rad/s", "Natural frequency of the error.", above=0, most=1e3)
    damping: float = setting(0.9, "", "Its damping ratio.", above=0, most=100)
    integral: float = setting(
        0.8, "rad/s", "How fast a steady error is removed. 0 turns that off.", least=0
    )
    limit: float = setting(6.0, "m/s²", "Greatest correction, and greatest integral.", above=0)


@dataclass(frozen=True)
class AttitudeGains(PositionGains):
    bandwidth: float = setting(12.0, "rad/s", "Natural frequency of the error.", above=0, most=1e3)
    limit: float = setting(100.0, "rad/s²", "Greatest correction, and greatest integral.", above=0)


@dataclass(frozen=True)
class Limits:
    speed: float = setting(1.5, "m/s", "Greatest speed on the way to a goal.", above=0)
    acceleration: float = setting(2.0, "m/s²", "Greatest acceleration.", above=0)
    turn_rate: float = setting(1.0, "rad/s", "Greatest rate of turn.", above=0)
    turn_acceleration: float = setting(2.0, "rad/s²", "Greatest change of that rate.", above=0)
    descent: float = setting(0.5, "m/s", "Speed at which an aircraft lands.", least=0.1, most=5)
    smoothing: float = setting(0.2, "s", "How gently acceleration sets in.", least=0.05)


@dataclass(frozen=True)
class Failsafe:
    velocity_sigma: float = setting(
        1.0, "m/s", "An estimate whose velocity is less sure than this is lost.", above=0
    )
    drift: float = setting(
        0.25,
        "m",
        "An aircraft's estimate is lost if its position's sigma doubles in 5 s, and grows by this.",
        above=0,
    )
    patience: float = setting(0.0, "s", "How long control goes on with a lost estimate.", least=0)
    distance: float | None = setting(
        None, "m", "Tracking error that counts as lagging. Left out: 5 times `tolerance`.", above=0
    )
    time: float = setting(
        10.0, "s", "How long it may lag and get no nearer, before it lands or stops.", above=0
    )


@dataclass(frozen=True)
class Hold:
    type: Literal["hold"] = setting("hold", "", "Stay where the robot starts, until a goal comes.")


@dataclass(frozen=True, kw_only=True)
class Waypoints:
    type: Literal["waypoints"] = setting("waypoints", "", "Visit points, within `limits`.")
    points: tuple[float, ...] = setting(REQUIRED, "m", "x, y and z of each point in turn.")
    heading: float = setting(0.0, "rad", "Yaw to hold.")
    radius: float = setting(
        0.5, "m", "Within this distance of a point, the robot heads for the next.", above=0
    )


@dataclass(frozen=True, kw_only=True)
class Path:
    type: Literal["path"] = setting("path", "", "Follow a line with round corners at one speed.")
    points: tuple[float, ...] = setting(REQUIRED, "m", "x, y and z of each corner in turn.")
    speed: float = setting(1.0, "m/s", "Speed along it.", least=0.001)
    rounding: float = setting(2.0, "m", "About the radius of a right-angled corner.", least=0.01)


@dataclass(frozen=True)
class Lissajous:
    type: Literal["lissajous"] = setting(
        "lissajous", "", "`centre + amplitude sin(frequency t + phase)` on each axis."
    )
    centre: Vector3 = setting(ZERO, "m", "Middle of the figure.")
    amplitude: Vector3 = setting(ZERO, "m", "Half its extent.")
    frequency: Vector3 = setting(ZERO, "rad/s", "Frequency on each axis.")
    phase: Vector3 = setting(ZERO, "rad", "Phase on each axis.")
    rotation_amplitude: Vector3 = setting(ZERO, "rad", "The same for the rotation vector.")
    rotation_frequency: Vector3 = setting(ZERO, "rad/s", "The same for the rotation vector.")
    rotation_phase: Vector3 = setting(ZERO, "rad", "The same for the rotation vector.")
    rotation_rate: Vector3 = setting(ZERO, "rad/s", "Steady growth of the rotation vector.")


@dataclass(frozen=True)
class Loop:
    type: Literal["loop"] = setting("loop", "", "A vertical circle eastward, from hover to hover.")
    bottom: Vector3 = setting((0.0, 0.0, 3.0), "m", "Where it starts and ends.")
    radius: float = setting(8.0, "m", "Radius of the circle.", above=0)
    wait: float = setting(6.0, "s", "Time to get to `bottom` first.", least=0)
    duration: float = setting(9.0, "s", "Time that the circle takes.", least=0.1)


@dataclass(frozen=True)
class Orbit:
    type: Literal["orbit"] = setting("orbit", "", "Point x at the planet, from a known orbit.")
    position: tuple[float, float] = setting((0.0, 1.0), "m", "x and y at time zero.")
    velocity: tuple[float, float] = setting((0.8, 0.0), "m/s", "Their rates at time zero.")
    gravitational_parameter: float = setting(1.0, "m³/s²", "GM of the planet.", above=0)


Reference: TypeAlias = Hold | Waypoints | Path | Lissajous | Loop | Orbit


@dataclass(frozen=True)
class Control:
    rate: float = setting(
        100.0,
        "Hz",
        "How often it runs in simulation. The node runs at each estimate, so give their rate.",
        least=1,
        most=2000,
    )
    position: PositionGains = section(PositionGains, "Gains of the positioner.")
    attitude: AttitudeGains = section(AttitudeGains, "Gains of the orientator.")
    reference: Reference = section(Hold, "What to follow until a goal comes.")
    limits: Limits = section(Limits, "Limits on the way to a goal, or onto the reference.")
    takeoff: float = setting(
        0.0,
        "m",
        "Height to climb first, straight up. The route begins when it is halfway up.",
        least=0,
    )
    tolerance: float = setting(
        0.1, "m", "Within this distance of its goal, the robot has arrived.", above=0
    )
    latency: float = setting(
        0.0, "s", "How long a command takes to reach the actuators.", least=0, most=1
    )
    timeout: float = setting(0.5, "s", "Age at which an estimate is stale.", above=0, most=60)
    safe_output: tuple[float, ...] = setting(
        (0.0,), "", "Actuators while the estimate is unusable: one value for all, or one each."
    )
    arming: Literal["auto", "manual"] = setting(
        "auto", "", "Whether it starts at the first sound estimate, or only when it is armed."
    )
    output: Literal["actuators", "twist", "twist_stamped", "attitude"] = setting(
        "actuators",
        "",
        "What the robot takes: actuators, `cmd_vel`, or MAVROS's attitude setpoint.",
    )
    land_at: float | None = setting(
        None, "s", "When to land, on the reference's clock. Left out: when told to.", least=0
    )
    failsafe: Failsafe = section(Failsafe, "When to give up, and land or stop.")
    gyro_cutoff: float = setting(
        6.0, "Hz", "Above this, the rate is taken from the commands and not from the gyro.", least=1
    )
    autopilot_lag: float = setting(
        0.15,
        "s",
        "Time constant of the autopilot's attitude loop, for `attitude`.",
        least=0.01,
        most=1,
    )
