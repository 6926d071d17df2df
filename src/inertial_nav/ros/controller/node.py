"""`controller_node`: the estimate and goals in; actuators, wrench and reference out."""

from __future__ import annotations

import time

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header
from visualization_msgs.msg import MarkerArray

from inertial_nav.control.command import Command
from inertial_nav.dynamics.records import Joints, State
from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.ros.common import graph, messages, names
from inertial_nav.ros.common.inbox import qos
from inertial_nav.ros.common.node import Node, Status
from inertial_nav.ros.common.pace import Pace
from inertial_nav.samples import SECOND, Messages
from inertial_nav.settings.root import Settings
from inertial_nav.simulation.parts import is_mechanism, make_controller


class ControllerNode(Node):
    sections = ("frames", "world", "vehicle", "mechanism", "controller")
    changeable = ("controller",)
    grace = 10.0  # the estimator takes longer to start

    def open(self) -> None:
        self._controller = make_controller(self.settings)
        self._controller.warm_up()
        self._jointed = is_mechanism(self.settings)
        source = (
            (names.ESTIMATED_JOINTS, JointState) if self._jointed else (names.ESTIMATE, Odometry)
        )
        self._estimates = self.inbox.subscribe(*source, qos(1, reliable=False), wakes=True)
        self._goals = self.inbox.subscribe("goal_pose", PoseStamped, qos(1))
        self._starts = self.inbox.subscribe(names.START_TIME, Header, qos(1, latched=True))
        self.outbox.advertise(names.ACTUATORS, Float64MultiArray)
        self.outbox.advertise(names.WRENCH, "WrenchStamped")
        self.outbox.advertise(names.REFERENCE, "Odometry")
        self.outbox.advertise(names.MARKERS, MarkerArray, depth=10)
        self._estimate: State | Joints | None = None
        self._command: Command | None = None
        self._updated_ns = 0
        self._drawing = Pace(10.0)

    def step(self) -> None:
        self.inbox.wait()
        fresh = self._take_estimate()
        for header in self._starts.objects():
            self._controller.start(messages.from_time(header.stamp))
        for goal in self._goals.samples():
            self._set_goal(goal)
        now = self.now_ns()
        # With no new estimate it still runs, now and then, to notice that the last has gone stale.
        watchdog = abs(now - self._updated_ns) >= self.settings.controller.timeout * SECOND / 4
        if self.clock.running and (fresh or watchdog):
            self._updated_ns = now
            if command := self._controller.update(self._estimate, now):
                self._publish(command)
        if self._drawing.due(time.monotonic_ns()) and self.outbox.listeners(names.MARKERS):
            self.outbox.publish(
                names.MARKERS, messages.to_markers(self._controller.shapes(), "plan")
            )

    def configure(self, settings: Settings) -> None:
        self._controller.configure(settings)

    def awaited(self) -> list[Finding]:
        if self._estimate is not None or not self.now_ns():
            return self.clock.awaited()
        kind = self._estimates.subscription.msg_type.__name__
        return [graph.why_silent(self, self._estimates.topic, [kind])]

    def statuses(self) -> list[Status]:
        if (command := self._command) is None:
            return [Status("control", "warning", "No output until the estimator is ready")]
        values = {"status": command.status, "saturated": command.saturated}
        if command.fault is not None:
            return [
                Status("control", "error", str(command.fault), values),
                Status.of(command.fault),
            ]
        message = command.status.capitalize()
        return [Status("control", "warning" if command.saturated else "info", message, values)]

    def _take_estimate(self) -> bool:
        estimates: list[State] | list[Joints]
        if self._jointed:
            estimates = [messages.from_joint_state(each) for each in self._estimates.objects()]
        else:
            estimates = messages.from_odometry(self._estimates.samples())
        if estimates:
            self._estimate = estimates[-1]
        return bool(estimates)

    def _set_goal(self, goal: Messages) -> None:
        world = self.settings.frames.map
        try:
            if goal.frame_id.lstrip("/") not in ("", world):
                raise InputError(
                    f"The goal is ignored: give it in `{world}`, not `{goal.frame_id}`."
                )
            self._controller.set_goal(goal.field("position")[-1], goal.field("orientation")[-1])
        except InputError as error:
            self.get_logger().warning(str(error))

    def _publish(self, command: Command) -> None:
        outbox, frames = self.outbox, self.settings.frames
        outbox.publish(names.ACTUATORS, Float64MultiArray(data=command.actuators.tolist()))
        if outbox.listeners(names.WRENCH):
            wrench = {"force": command.wrench[:3], "torque": command.wrench[3:]}
            stamp = command.stamp_ns
            outbox.send(
                Messages.of(names.WRENCH, "WrenchStamped", stamp, None, frames.base, "", **wrench)
            )
        if command.reference is not None and outbox.listeners(names.REFERENCE):
            outbox.send(
                messages.to_odometry(names.REFERENCE, command.reference, frames.map, frames.base)
            )
        if command.fault is not None and not (self._command and self._command.fault):
            self.log(command.fault)
        self._command = command
