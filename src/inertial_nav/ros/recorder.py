"""A node that keeps what the simulator, the estimator and the controller publish, as a `Log`."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header

from inertial_nav.control.command import Command
from inertial_nav.dynamics.records import Joints
from inertial_nav.geometry import quaternion
from inertial_nav.navigation.outputs.results import INTEGRITY, TRACK_COLUMNS, Track
from inertial_nav.recordings import cdr
from inertial_nav.ros.common import messages, names
from inertial_nav.ros.common.inbox import qos
from inertial_nav.ros.common.node import Node
from inertial_nav.ros.common.sensors import Sensors
from inertial_nav.samples import SECOND, Messages
from inertial_nav.simulation.log import Log
from inertial_nav.simulation.parts import is_mechanism, make_simulator

_BIASES = [name for name in TRACK_COLUMNS if "bias" in name]
#: How far the scenario runs past its end for a topic that lags. Fast DDS repairs a loss within 3 s.
_OVERTIME_NS = 4 * SECOND
_HEARD = {
    names.TRUTH: Odometry,
    names.TRUE_JOINTS: JointState,
    names.ESTIMATE: Odometry,
    names.ESTIMATED_JOINTS: JointState,
    names.ACTUATORS: Float64MultiArray,
    names.WRENCH: WrenchStamped,
    names.REFERENCE: Odometry,
    names.DIAGNOSTICS: DiagnosticArray,
}


class Recorder(Node):
    """Is done when every topic has passed the scenario's end. What came later is left out."""

    def open(self) -> None:
        self.record = Log()
        self._sensors = Sensors(self)
        for topic, kind in make_simulator(self.settings).topics.items():
            self._sensors.want(topic, [kind])
        self._queues = {
            topic: self.inbox.subscribe(topic, message_type, qos(5000))
            for topic, message_type in _HEARD.items()
        }
        self._starts = self.inbox.subscribe(names.START_TIME, Header, qos(1, latched=True))
        self._biases = dict.fromkeys(_BIASES, 0.0)  # only the diagnostics tell them
        self._integrity = {0: 0}  # its level from each stamp on
        self._outputs: list[tuple[int, str, bytes]] = []
        estimate = names.ESTIMATED_JOINTS if is_mechanism(self.settings) else names.ESTIMATE
        self._newest_ns = {names.TRUTH: 0, estimate: 0}  # and each other topic, once heard

    @property
    def seconds(self) -> float:
        """The scenario's time."""
        truth = self.record.truth
        return (truth[-1].stamp_ns - self.record.start_ns) / SECOND if truth else 0.0

    @property
    def _end_ns(self) -> int:
        return self.record.start_ns + round(self.settings.simulator.duration * SECOND)

    def step(self) -> None:
        self.inbox.wait()
        self.roll_call.answer()
        record, queues = self.record, self._queues
        for header in self._starts.objects():
            record.start_ns = messages.from_time(header.stamp)
        for report in queues[names.DIAGNOSTICS].objects():
            pairs = (pair for status in report.status for pair in status.values)
            self._biases |= {pair.key: float(pair.value) for pair in pairs if pair.key in _BIASES}
            for status in report.status:
                if status.name.endswith(names.INTEGRITY_LINE) and status.message in INTEGRITY:
                    stamp = messages.from_time(report.header.stamp)
                    self._integrity[stamp] = INTEGRITY.index(status.message)
        batch = self._sensors.batch()
        record.messages += [each for each in batch if not isinstance(each, Messages)]
        record.messages += self._in_time([each for each in batch if isinstance(each, Messages)])
        record.truth += messages.from_odometry(self._in_time(queues[names.TRUTH].samples()))
        record.joints += self._joints(names.TRUE_JOINTS)
        record.estimated_joints += self._joints(names.ESTIMATED_JOINTS)
        estimates = self._in_time(queues[names.ESTIMATE].samples())
        record.tracks += [_track(each, self._biases) for each in estimates]
        for topic in (names.ACTUATORS, names.WRENCH, names.REFERENCE):
            for received, payload in queues[topic].take():
                self._outputs.append((received, topic, payload))
                if topic != names.ACTUATORS:  # which has no stamp
                    self._newest_ns[topic] = messages.stamp_of(payload)
        overtime = self._newest_ns[names.TRUTH] - self._end_ns
        self.done = min(self._newest_ns.values()) > self._end_ns or overtime > _OVERTIME_NS

    def _in_time(self, blocks: Sequence[Messages]) -> list[Messages]:
        """The messages up to the scenario's end."""
        self._newest_ns |= {block.topic: int(block.stamp_ns[-1]) for block in blocks}
        kept = (block.take(block.stamp_ns <= self._end_ns) for block in blocks)
        return [block for block in kept if len(block)]

    def _joints(self, topic: str) -> list[Joints]:
        """The joints that have come on a topic, up to the scenario's end."""
        joints = list(map(messages.from_joint_state, self._queues[topic].objects()))
        if joints:
            self._newest_ns[topic] = joints[-1].stamp_ns
        return [each for each in joints if each.stamp_ns <= self._end_ns]

    def finish(self) -> Log:
        """The log. Each command is put together from the messages that came one after another."""
        commands, actuators = self.record.commands, None
        # A vehicle's command is its safe output, unless a reference follows.
        alone: Literal["tracking", "safe"] = "tracking" if is_mechanism(self.settings) else "safe"
        for _, topic, payload in sorted(self._outputs):
            if topic == names.ACTUATORS:
                actuators = np.array(deserialize_message(payload, Float64MultiArray).data)
            elif topic == names.WRENCH and actuators is not None:
                (wrench,) = cdr.decode(topic, "WrenchStamped", [payload], 0)
                stamp = int(wrench.stamp_ns[0])
                commands.append(Command(stamp, actuators, wrench.values[0], status=alone))
            elif topic == names.REFERENCE and commands:
                (reference,) = messages.from_odometry(cdr.decode(topic, "Odometry", [payload], 0))
                commands[-1] = dataclasses.replace(
                    commands[-1], reference=reference, status="tracking"
                )
        commands[:] = [each for each in commands if each.stamp_ns <= self._end_ns]
        stamps, levels = np.transpose(sorted(self._integrity.items()))
        for track in self.record.tracks:
            track.integrity[:] = levels[np.searchsorted(stamps, track.stamp_ns, "right") - 1]
        return self.record


def _track(odometry: Messages, biases: Mapping[str, float]) -> Track:
    attitudes, variances = odometry.field("orientation"), odometry.field("pose_covariance")[:, ::7]
    velocities = map(quaternion.rotate, attitudes, odometry.field("linear"))
    columns = [odometry.field("position"), attitudes, np.array(list(velocities))]
    columns += [np.tile(list(biases.values()), (len(odometry), 1)), np.sqrt(variances)]
    columns.append(np.zeros((len(odometry), 1)))  # the integrity, which `finish` fills in
    return Track(odometry.stamp_ns, np.hstack(columns))
