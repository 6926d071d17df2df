"""What every node has: settings, a clock, topics in and out, a log and diagnostics."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, TypeVar

import rclpy
import rclpy.node
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.ros.common import arguments, parameters
from inertial_nav.ros.common.clock import Clock
from inertial_nav.ros.common.inbox import Inbox
from inertial_nav.ros.common.messages import TFMessage, to_time
from inertial_nav.ros.common.names import DIAGNOSTICS
from inertial_nav.ros.common.outbox import Outbox
from inertial_nav.ros.common.pace import Pace
from inertial_nav.ros.common.roll_call import RollCall
from inertial_nav.settings.loader import updated
from inertial_nav.settings.root import Settings

_LEVELS = {
    "info": DiagnosticStatus.OK,
    "warning": DiagnosticStatus.WARN,
    "error": DiagnosticStatus.ERROR,
    "stale": DiagnosticStatus.STALE,
}


@dataclass(frozen=True)
class Status:
    """One line of `/diagnostics`."""

    name: str
    level: Literal["info", "warning", "error", "stale"]
    message: str
    values: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, finding: Finding) -> Status:
        values = {"code": finding.code, "topic": finding.topic, "fix": finding.fix}
        return cls(
            f"{finding.code} {finding.topic}".strip(), finding.level, finding.message, values
        )


class Node(rclpy.node.Node):
    """A node that works in steps. Between them, the executor serves services and parameters."""

    #: The sections of the settings that show as ROS parameters, and those that can be changed.
    sections: ClassVar[tuple[str, ...]] = ()
    changeable: ClassVar[tuple[str, ...]] = ()
    #: How long it waits for something, in seconds, before it says so.
    grace: ClassVar[float] = 2.5

    def __init__(self, name: str, flags: Sequence[tuple[str, str]]) -> None:
        super().__init__(name)
        given = arguments.read(flags, self.get_fully_qualified_name(), name)
        for finding in given.findings:
            self.log(finding)
        self.settings = given.settings
        self.done = False
        self.inbox = Inbox(self)
        self.outbox = Outbox(self)
        self.clock = Clock(self.inbox, given.use_sim_time)
        self.roll_call = RollCall(self, self.inbox, self.outbox)
        self.outbox.advertise(DIAGNOSTICS, DiagnosticArray, 10)

        self.set_parameters([Parameter("use_sim_time", value=given.use_sim_time)])
        about = "Presets, scenarios and files, separated by commas. Later ones win."
        descriptor = ParameterDescriptor(description=about, read_only=True)
        self.declare_parameter("config", ",".join(given.configs), descriptor)
        parameters.declare(self, self.settings, self.sections, self.changeable)
        self.add_on_set_parameters_callback(self._set)

        self._said: set[tuple[str, str]] = set()
        self._awaited_since: dict[Finding, float] = {}
        self._serving, self._reporting = Pace(10.0), Pace(1.0)
        self._server = SingleThreadedExecutor()
        self._server.add_node(self)

    def open(self) -> None:
        """Make ready to work. `InputError` ends the process with status 2."""

    def step(self) -> None:
        """Wait for work, some 50 ms at most, and do it."""
        raise NotImplementedError

    def close(self) -> None:
        """Give up what `open` took."""

    def configure(self, settings: Settings) -> None:
        """Take changed settings at run time, or refuse them with `InputError`."""

    def awaited(self) -> list[Finding]:
        """What keeps the node from working, now."""
        return self.clock.awaited()

    def statuses(self) -> list[Status]:
        """The node's lines of `/diagnostics`, beside what it awaits."""
        return []

    def now_ns(self) -> int:
        return self.clock.now_ns()

    def log(self, finding: Finding) -> None:
        # One call for each level: rclpy ties the level to the line that logs.
        if finding.level == "error":
            self.get_logger().error(str(finding))
        elif finding.level == "warning":
            self.get_logger().warning(str(finding))
        else:
            self.get_logger().info(str(finding))

    def say(self, finding: Finding) -> None:
        """Log a finding, unless one with its code and topic has been logged."""
        if (finding.code, finding.topic) not in self._said:
            self._said.add((finding.code, finding.topic))
            self.log(finding)

    def diagnose(self, statuses: Sequence[Status], stamp_ns: int) -> None:
        """Publish lines on `/diagnostics` now."""
        if statuses and self.outbox.listeners(DIAGNOSTICS):
            name = self.get_fully_qualified_name()
            report = DiagnosticArray(status=[_line(name, status) for status in statuses])
            report.header.stamp = to_time(stamp_ns)
            self.outbox.publish(DIAGNOSTICS, report)

    def has_tf(self) -> bool:
        """Whether transforms can be sent and received. Says once if not."""
        if TFMessage is None:
            message = "tf2_msgs is not installed, so no transform is read or published."
            fix = "Install ROS 2's tf2_msgs, or run `make setup`. Or give mounts in the settings."
            self.say(Finding("tf_off", "warning", "", message, fix))
        return TFMessage is not None

    def serve(self) -> None:
        """Run the executor's callbacks and report, each if it is time to."""
        now = time.monotonic_ns()
        if self._serving.due(now):
            self.roll_call.answer()
            with contextlib.suppress(TimeoutException):
                while True:
                    task, _, _ = self._server.wait_for_ready_callbacks(timeout_sec=0)
                    task()
                    task.result()  # raises what the callback raised
        if self._reporting.due(now):
            self._report()

    def _report(self) -> None:
        now, lacking = time.monotonic(), self.awaited()
        self._awaited_since = {each: self._awaited_since.get(each, now) for each in lacking}
        awaited = [each for each in lacking if now - self._awaited_since[each] > self.grace]
        for finding in awaited:
            self.say(finding)
        self.diagnose([*self.statuses(), *map(Status.of, awaited)], self.now_ns())

    def _set(self, changes: Sequence[Parameter]) -> SetParametersResult:
        values = {change.name: change.value for change in changes}
        try:
            if values.get("use_sim_time", self.clock.simulated) != self.clock.simulated:
                raise InputError("`use_sim_time` is read at start-up. Start the node again.")
            settings = updated(self.settings, values)
            self.configure(settings)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.settings = settings
        return SetParametersResult(successful=True)


def _line(node: str, status: Status) -> DiagnosticStatus:
    values = [
        KeyValue(key=key, value=f"{value:.4g}" if isinstance(value, float) else str(value))
        for key, value in status.values.items()
        if value not in (None, "")
    ]
    return DiagnosticStatus(
        level=_LEVELS[status.level],
        name=f"{node[1:]}: {status.name}",
        message=status.message,
        hardware_id=node,
        values=values,
    )


NodeType = TypeVar("NodeType", bound=Node)


@contextlib.contextmanager
def started(cls: type[NodeType], name: str, argv: Sequence[str]) -> Iterator[NodeType]:
    """ROS, and one node in it, opened. Signals are left to the caller."""
    words, flags = arguments.split(argv)
    with contextlib.ExitStack() as stack:
        try:
            rclpy.init(args=words, signal_handler_options=SignalHandlerOptions.NO)
            stack.callback(rclpy.shutdown)
        except RuntimeError as error:
            raise InputError(f"ROS did not start: {error}") from None
        try:
            node = cls(name, flags)
            stack.callback(node.destroy_node)
            stack.callback(node.inbox.close)
            node.open()
            stack.callback(node.close)
            node.roll_call.join()
            yield node
        except NameValidationException as error:
            raise InputError(f"{error}\nCorrect the name in the settings.") from None
