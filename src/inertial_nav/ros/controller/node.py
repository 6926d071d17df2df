"""`controller_node`: the estimate, goals and arming in; setpoints, wrench and reference out."""

from __future__ import annotations

import time

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from inertial_nav.control.command import Command
from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.ros.common import messages, names
from inertial_nav.ros.common.inbox import qos
from inertial_nav.ros.common.node import Node, Status
from inertial_nav.ros.common.pace import Pace
from inertial_nav.ros.controller.estimates import Estimates
from inertial_nav.ros.controller.setpoints import FAREWELL, setpoints_of
from inertial_nav.samples import SECOND, Messages
from inertial_nav.settings.root import Settings
from inertial_nav.simulation.parts import make_controller

_NO_OUTPUT = "No output until the estimator is ready"
#: s. Fast DDS asks for an acknowledgement every 3 s, and `launch` gives a node 5 s to end.
_LONGEST_FAREWELL = 3.7


def _described(command: Command) -> str:
    """The phase, and the status where that says more."""
    phase = command.phase.replace("_", " ")
    if command.phase == "tracking":
        return command.status.capitalize()
    plain = command.status in ("idle", "tracking", "arrived")
    return (phase if plain else f"{phase}, {command.status}").capitalize()


class ControllerNode(Node):
    sections = ("frames", "world", "vehicle", "mechanism", "controller")
    changeable = ("controller",)
    grace = 10.0  # the estimator takes longer to start

    def open(self) -> None:
        self._controller = make_controller(self.settings)
        self._setpoints = setpoints_of(self)
        self._controller.warm_up()
        self._estimates = Estimates(self)
        self._goals = self.inbox.subscribe("goal_pose", PoseStamped, qos(1))
        self._starts = self.inbox.subscribe(names.START_TIME, Header, qos(1, latched=True))
        self.outbox.advertise(names.WRENCH, "WrenchStamped")
        self.outbox.advertise(names.REFERENCE, "Odometry")
        self.outbox.advertise(names.MARKERS, MarkerArray, depth=10)
        self._command: Command | None = None
        self._updated_ns = 0
        self._drawing = Pace(10.0)
        for name, serve in (("arm", self._arm), ("disarm", self._disarm), ("land", self._land)):
            self.create_service(Trigger, f"~/{name}", serve)

    def step(self) -> None:
        self.inbox.wait()
        fresh = self._estimates.take()
        self._setpoints.listen(self._estimates.newest)
        for header in self._starts.objects():
            self._controller.start(messages.from_time(header.stamp))
        for goal in self._goals.samples():
            self._set_goal(goal)
        now = self.now_ns()
        # With no new estimate it still runs, now and then, to notice that the last has gone stale.
        watchdog = abs(now - self._updated_ns) >= self.settings.controller.timeout * SECOND / 4
        if fresh or watchdog:
            self._update()
        if self._drawing.due(time.monotonic_ns()) and self.outbox.listeners(names.MARKERS):
            self.outbox.publish(
                names.MARKERS, messages.to_markers(self._controller.shapes(), "plan")
            )

    def configure(self, settings: Settings) -> None:
        self._controller.configure(settings)

    def close(self) -> None:
        """Its last word is the safe output, for a robot that holds what it was last told.

        A subscriber drops what arrives after the news that its publisher has gone. So the word is
        repeated: for a while in any case, since a best-effort subscriber never answers, and then
        until the reliable ones have acknowledged it.
        """
        began, topic = time.monotonic(), self._setpoints.topic
        while command := self._controller.update(None, self.now_ns()):
            self._setpoints.publish(command)
            if (waited := time.monotonic() - began) < FAREWELL:
                time.sleep(0.02)
            elif self.outbox.is_acknowledged(topic, 0.1):
                break
            elif waited > _LONGEST_FAREWELL:
                self.get_logger().warning(
                    f"A subscriber has not acknowledged the last command on `{topic}`. See that "
                    "the robot has stopped."
                )
                break

    def awaited(self) -> list[Finding]:
        if not self.now_ns():
            return self.clock.awaited()
        if self._estimates.newest is None:
            return [self._estimates.why_silent()]
        return self.clock.awaited() + self._setpoints.awaited()

    def statuses(self) -> list[Status]:
        if (command := self._command) is None:
            return [Status("control", "warning", _NO_OUTPUT)]
        values = {
            "phase": command.phase,
            "status": command.status,
            "saturated": command.saturated,
            **self._controller.learnt(),
        }
        if (fault := command.fault) is not None:
            message = f"{_described(command)}. {fault}"
            return [Status("control", fault.level, message, values), Status.of(fault)]
        strained = command.saturated or command.status == "lagging"
        return [Status("control", "warning" if strained else "info", _described(command), values)]

    def _update(self) -> None:
        self._updated_ns = self.now_ns()
        if not self.clock.running or self._setpoints.awaited():
            return
        if command := self._controller.update(self._estimates.newest, self._updated_ns):
            self._publish(command)

    def _arm(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        """It arms now or not at all: a robot must not start by itself, long after it was asked."""
        was_idle = self._command is None or self._command.status == "idle"
        self._controller.arm()
        self._update()
        command = self._command
        halted = command is None or command.status in ("idle", "safe") or command.phase == "landing"
        response.success = not halted
        if halted and was_idle and self.settings.controller.arming == "manual":
            self._controller.disarm()
        return self._answer(response)

    def _disarm(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._controller.disarm()
        self._update()
        response.success = True
        return self._answer(response)

    def _land(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._controller.land()
        self._update()
        response.success = True
        return self._answer(response)

    def _answer(self, response: Trigger.Response) -> Trigger.Response:
        lacking = self.awaited()
        response.message = str(lacking[0]) if lacking else self.statuses()[0].message
        return response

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
        self._setpoints.publish(command)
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
        last, self._command = self._command, command
        if last is None or command.phase != last.phase:
            self.get_logger().info(f"{_described(command)}.")
        if command.fault and not (last and last.fault and last.fault.code == command.fault.code):
            self.log(command.fault)
