"""Which aid serves which settings."""

from __future__ import annotations

from typing import Any

from inertial_nav.navigation.aids.base import Constraint, Context, SensorAid
from inertial_nav.navigation.aids.floor import Floor
from inertial_nav.navigation.aids.gnss import Fixes, Velocities
from inertial_nav.navigation.aids.level import Level
from inertial_nav.navigation.aids.magnetometer import Compass
from inertial_nav.navigation.aids.orientation import Attitudes
from inertial_nav.navigation.aids.planar import Planar
from inertial_nav.navigation.aids.pose import Poses, PoseSteps
from inertial_nav.navigation.aids.pressure import Heights
from inertial_nav.navigation.aids.side_slip import NoSideSlip
from inertial_nav.navigation.aids.stance import Stance
from inertial_nav.navigation.aids.standstill import Standstill
from inertial_nav.navigation.aids.twist import Twist
from inertial_nav.navigation.aids.velocity_prior import VelocityPrior
from inertial_nav.navigation.aids.wheels import Wheels
from inertial_nav.settings.sensors import Pose, Sensor

_BY_TYPE: dict[str, type[SensorAid[Any]]] = {
    "pose": Poses,
    "orientation": Attitudes,
    "heading": Attitudes,
    "magnetometer": Compass,
    "odometry": Wheels,
    "body_velocity": Twist,
    "gnss": Fixes,
    "gnss_velocity": Velocities,
    "pressure": Heights,
}


def sensor_aid(name: str, context: Context, sensor: Sensor) -> SensorAid[Any]:
    """The aid for one entry of `sensors`."""
    if isinstance(sensor, Pose) and sensor.mode == "differential":
        return PoseSteps(name, context, sensor)
    return _BY_TYPE[sensor.type](name, context, sensor)


def constraints(context: Context) -> list[Constraint]:
    """The aids that need no sensor, as `motion` asks for them."""
    motion = context.settings.motion
    wanted = (
        (Standstill, motion.standstill != "off"),
        (Stance, motion.standstill == "stance"),
        (Level, True),
        (NoSideSlip, motion.no_side_slip),
        (Floor, motion.no_side_slip and not motion.planar),
        (Planar, motion.planar),
        (VelocityPrior, motion.velocity_prior > 0),
    )
    return [aid(context) for aid, on in wanted if on]
