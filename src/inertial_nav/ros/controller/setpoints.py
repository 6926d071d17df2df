"""The topic of each `controller.output`."""

from __future__ import annotations

import cmath
import math

import numpy as np
from geometry_msgs.msg import Quaternion, Twist, TwistStamped, Vector3
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64MultiArray, Header

from inertial_nav.control.command import Command
from inertial_nav.dynamics.records import Joints, State
from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.geometry import quaternion
from inertial_nav.ros.common import graph, names
from inertial_nav.ros.common.inbox import qos
from inertial_nav.ros.common.messages import to_time
from inertial_nav.ros.common.node import Node
from inertial_nav.samples import SECOND

CMD_VEL = "cmd_vel"
ATTITUDE_SETPOINT, AUTOPILOT_ATTITUDE = "mavros/setpoint_raw/attitude", "mavros/imu/data"

#: How long a last word is repeated before the robot is left to others, s.
FAREWELL = 0.5
#: The weight of each new reading in the angle from `map` to the autopilot's frame.
_HEADING_GAIN = 0.05


class Actuators:
    """Every command, on `actuators`."""

    #: What the robot listens to.
    topic = names.ACTUATORS

    def __init__(self, node: Node) -> None:
        self._node = node
        node.outbox.advertise(names.ACTUATORS, Float64MultiArray)

    def awaited(self) -> list[Finding]:
        """What keeps it from commanding the robot."""
        return []

    def listen(self, estimate: State | Joints | None) -> None:
        """Read what the robot says."""

    def publish(self, command: Command) -> None:
        self._node.outbox.publish(
            names.ACTUATORS, Float64MultiArray(data=command.actuators.tolist())
        )


class Twists(Actuators):
    """`cmd_vel` too. While it is idle that falls silent, so that a joystick can drive the base."""

    topic = CMD_VEL

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self._stamped = node.settings.controller.output == "twist_stamped"
        node.outbox.advertise(CMD_VEL, TwistStamped if self._stamped else Twist, depth=10)
        self._armed_ns: int | None = None

    def publish(self, command: Command) -> None:
        if command.status != "idle":
            self._armed_ns = command.stamp_ns
        elif (
            self._armed_ns is not None
            and abs(command.stamp_ns - self._armed_ns) > FAREWELL * SECOND
        ):
            self._armed_ns = None
        if self._armed_ns is not None and command.twist is not None:
            self._send(command.twist.tolist(), command.stamp_ns)
        super().publish(command)

    def _send(self, parts: list[float], stamp_ns: int) -> None:
        message = Twist(linear=Vector3(x=parts[0], y=parts[1]), angular=Vector3(z=parts[5]))
        if self._stamped:
            header = Header(stamp=to_time(stamp_ns), frame_id=self._node.settings.frames.base)
            message = TwistStamped(header=header, twist=message)
        self._node.outbox.publish(CMD_VEL, message)


class Attitudes:
    """MAVROS's attitude and thrust, in ENU and FLU, which MAVROS turns into the autopilot's axes.

    The autopilot has an estimator of its own, whose north need not be that of `map`. Without an
    estimate the setpoints end, so that the autopilot's own failsafe takes over.
    """

    topic = ATTITUDE_SETPOINT

    def __init__(self, node: Node) -> None:
        try:
            from mavros_msgs.msg import AttitudeTarget
        except ImportError:
            raise InputError(
                "controller.output is `attitude`, but mavros_msgs is not installed. Install "
                "mavros_msgs and source it, or choose another output."
            ) from None
        self._node, self._type = node, AttitudeTarget
        node.outbox.advertise(ATTITUDE_SETPOINT, AttitudeTarget, depth=10)
        self._heard = node.inbox.subscribe(AUTOPILOT_ATTITUDE, Imu, qos(1, reliable=False))
        self._north = 0j  # its phase is the angle from `map` to the autopilot's frame
        self._sighted_ns = 0

    def awaited(self) -> list[Finding]:
        return [] if self._north else [graph.why_silent(self._node, AUTOPILOT_ATTITUDE, ["Imu"])]

    def listen(self, estimate: State | Joints | None) -> None:
        for block in self._heard.samples():
            if isinstance(estimate, State) and estimate.ready:
                theirs = np.array(block.field("orientation")[-1])
                _, _, z, w = quaternion.multiply(theirs, quaternion.conjugate(estimate.quaternion))
                if 0.5 < math.hypot(z, w) < 2.0:
                    self._north += _HEADING_GAIN * (complex(w, z) ** 2 - self._north)

    def publish(self, command: Command) -> None:
        if command.status != "safe":
            self._sighted_ns = command.stamp_ns
        if command.attitude is None or abs(command.stamp_ns - self._sighted_ns) > FAREWELL * SECOND:
            return
        turn = quaternion.exp(np.array([0.0, 0.0, cmath.phase(self._north)]))
        x, y, z, w = quaternion.multiply(turn, command.attitude).tolist()
        kind = self._type
        setpoint = kind(
            header=Header(stamp=to_time(command.stamp_ns)),
            type_mask=kind.IGNORE_ROLL_RATE | kind.IGNORE_PITCH_RATE | kind.IGNORE_YAW_RATE,
            orientation=Quaternion(x=x, y=y, z=z, w=w),
            thrust=command.thrust,
        )
        self._node.outbox.publish(ATTITUDE_SETPOINT, setpoint)


def setpoints_of(node: Node) -> Actuators | Attitudes:
    """What publishes the node's `controller.output`."""
    output = node.settings.controller.output
    if output == "attitude":
        return Attitudes(node)
    return Actuators(node) if output == "actuators" else Twists(node)
