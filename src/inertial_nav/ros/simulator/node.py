"""`simulator_node`: actuators in; sensors, the truth and markers out."""

from __future__ import annotations

import time

from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Empty, Float64MultiArray, Header
from visualization_msgs.msg import MarkerArray

from inertial_nav.dynamics.records import TRUE_BASE
from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.ros.common import graph, messages, names
from inertial_nav.ros.common.inbox import PATIENCE, qos
from inertial_nav.ros.common.node import Node, Status
from inertial_nav.ros.common.pace import Pace
from inertial_nav.ros.common.trail import Trail
from inertial_nav.ros.simulator.metronome import Metronome
from inertial_nav.samples import SECOND, StaticTransform
from inertial_nav.simulation.parts import is_mechanism, make_simulator

_SETTLE = 0.5  # s for the other nodes to choose their topics, once they are on the graph
_NOTICEABLE = 2.0  # s of waiting for an answer


class SimulatorNode(Node):
    sections = ("frames", "world", "vehicle", "mechanism", "simulator", "playback")
    grace = 10.0  # the estimator takes longer to start

    def open(self) -> None:
        playback = self.settings.playback
        if not self.clock.simulated and (playback.lockstep or playback.speed != 1.0):
            raise InputError(
                "`playback.lockstep` and `playback.speed` need the simulator's own clock. "
                "Set `use_sim_time` to true, for every node."
            )
        self._simulator = make_simulator(self.settings)
        self._simulator.warm_up()
        self._commands = self.inbox.subscribe(
            names.ACTUATORS, Float64MultiArray, qos(1, reliable=False), wakes=True
        )
        self._starting = self.inbox.subscribe(names.STARTING, Empty, qos(1, False), wakes=True)
        for topic, kind in self._simulator.topics.items():
            self.outbox.advertise(topic, kind, depth=1000)
        if self.clock.simulated:
            self.outbox.advertise(names.CLOCK, Clock)
        if self.has_tf():
            self.outbox.advertise(names.TF, messages.TFMessage)
        self.outbox.advertise(names.TRUTH, "Odometry", depth=1000)
        self.outbox.advertise(names.TRUE_JOINTS, JointState, depth=1000)
        self.outbox.advertise(names.MARKERS, MarkerArray, depth=10)
        self.outbox.advertise(names.START_TIME, Header, depth=1, latched=True)
        self.outbox.send_static(self._simulator.static_transforms())
        self._trail = Trail(self, f"{names.TRUTH}/path")
        self._drawing = Pace(10.0)
        self._metronome: Metronome | None = None
        self._now_ns = 0
        self._incomplete_at = time.monotonic()

    def step(self) -> None:
        if self._metronome is None:
            self._start()
            return
        self.inbox.wait(self._metronome.seconds_left())
        if self._starting.take():
            self._metronome.answered()
        for command in self._commands.objects():
            self._metronome.answered()
            try:
                self._simulator.command(command.data)
            except InputError as error:
                self.say(Finding("command_ignored", "warning", names.ACTUATORS, str(error)))
        if self._metronome.seconds_left() <= 0:
            self._metronome.stepped()
            self._advance()
            if self._metronome.waited and not self._metronome.alone and self._lacking():
                self._metronome.give_up()

    def awaited(self) -> list[Finding]:
        if self._metronome is not None:
            return []
        if not (lacking := self._lacking()) and (late := self.roll_call.unconnected()):
            message = f"The scenario waits for the topics of {', '.join(late)} to connect."
            fix = "The computer may be busy. If this lasts, start again with another ROS_DOMAIN_ID."
            return [Finding("lockstep_waiting", "warning", names.ROLL_CALL, message, fix)]
        message = "Waiting for a node that publishes this topic, since `playback.lockstep` is set."
        fix = "Start estimator_node and controller_node, or turn that off."
        return [Finding("topic_unpublished", "warning", each, message, fix) for each in lacking]

    def statuses(self) -> list[Status]:
        if self._metronome is None or self._metronome.waited < _NOTICEABLE:
            return []
        if self._metronome.alone:
            message = "No answer comes, so the simulation runs on without waiting."
            fix = "See that estimator_node and controller_node run, and read their logs."
            finding = Finding("lockstep_broken", "warning", names.ACTUATORS, message, fix)
        else:
            message = "The simulation waits for the estimator and the controller to answer."
            fix = "The computer may be busy. If this lasts, read their logs."
            finding = Finding("lockstep_waiting", "warning", names.ACTUATORS, message, fix)
        self.say(finding)
        return [Status.of(finding)]

    def _lacking(self) -> list[str]:
        estimate = names.ESTIMATED_JOINTS if is_mechanism(self.settings) else names.ESTIMATE
        needed = [estimate, names.ACTUATORS] if self.settings.playback.lockstep else []
        return [topic for topic in needed if not graph.publishers(self, topic)]

    def _start(self) -> None:
        """Begin the scenario, if the loop is closed or need not be."""
        now = time.monotonic()
        if self._lacking() or self.roll_call.unconnected():
            self._incomplete_at = now
        if now < self._incomplete_at + _SETTLE:
            self._tell_time()
            time.sleep(PATIENCE)
            return
        self._now_ns = 0 if self.clock.simulated else self.now_ns()
        self._simulator.start(self._now_ns)
        self.outbox.publish(names.START_TIME, Header(stamp=messages.to_time(self._now_ns)))
        self._metronome = Metronome(self.settings)
        self._publish_truth()
        self.get_logger().info("The scenario has started.")

    def _tell_time(self) -> None:
        if self.clock.simulated:
            self.outbox.publish(names.CLOCK, Clock(clock=messages.to_time(self._now_ns)))

    def _advance(self) -> None:
        self._now_ns += round(SECOND / self.settings.controller.rate)
        blocks = self._simulator.advance(self._now_ns)
        self._tell_time()
        for block in sorted(blocks, key=lambda block: block.kind == "Imu"):  # which wakes the rest
            self.outbox.send(block)
        self._publish_truth()

    def _publish_truth(self) -> None:
        truth, world, outbox = self._simulator.truth(), self.settings.frames.map, self.outbox
        if outbox.listeners(names.TRUTH):
            outbox.send(messages.to_odometry(names.TRUTH, truth, world, TRUE_BASE))
        if outbox.listeners(names.TRUE_JOINTS) and (joints := self._simulator.joints()):
            outbox.publish(names.TRUE_JOINTS, messages.to_joint_state(joints))
        link = StaticTransform(world, TRUE_BASE, truth.position, truth.quaternion)
        outbox.send_transforms([link, *self._simulator.transforms()], truth.stamp_ns)
        self._trail.add(truth.stamp_ns, truth.position, truth.quaternion)
        if self._drawing.due(time.monotonic_ns()) and outbox.listeners(names.MARKERS):
            outbox.publish(names.MARKERS, messages.to_markers(self._simulator.shapes(), "robot"))
