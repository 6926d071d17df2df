"""The estimate as the controller's node hears it: odometry, and its publisher's word on it."""

from __future__ import annotations

import dataclasses

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from inertial_nav.dynamics.records import Joints, State
from inertial_nav.findings import Finding
from inertial_nav.navigation.outputs.results import INTEGRITY
from inertial_nav.ros.common import graph, messages, names
from inertial_nav.ros.common.inbox import qos
from inertial_nav.ros.common.node import Node
from inertial_nav.simulation.parts import is_mechanism

_LINE = "integrity"


class Estimates:
    """Keeps the newest estimate. Each one wakes the node."""

    def __init__(self, node: Node) -> None:
        self._node, self._jointed = node, is_mechanism(node.settings)
        self._topic, self._type = (
            (names.ESTIMATED_JOINTS, JointState) if self._jointed else (names.ESTIMATE, Odometry)
        )
        self._queue = node.inbox.subscribe(
            self._topic, self._type, qos(1, reliable=False), wakes=True
        )
        self._reports = node.inbox.subscribe(names.DIAGNOSTICS, DiagnosticArray, qos(200))
        self._integrity, self._teller = "good", ""
        self.newest: State | Joints | None = None

    def take(self) -> bool:
        """Read what has come. True if there is a new estimate."""
        self._take_reports()
        if self._jointed:
            joints = self._queue.objects()
            self.newest = messages.from_joint_state(joints[-1]) if joints else self.newest
            return bool(joints)
        blocks = self._queue.samples()
        if not blocks:
            return False
        if self._integrity != "good" and self._teller not in self._publishers():
            self._integrity = "good"  # another estimator has taken its place
        self.newest = dataclasses.replace(
            messages.from_odometry(blocks)[-1],
            pose_covariance=blocks[-1].field("pose_covariance")[-1].reshape(6, 6),
            twist_covariance=blocks[-1].field("twist_covariance")[-1].reshape(6, 6),
            integrity=self._integrity,
        )
        return True

    def why_silent(self) -> Finding:
        return graph.why_silent(self._node, self._topic, [self._type.__name__])

    def _take_reports(self) -> None:
        """All robots share `/diagnostics`, so only the estimate's own publisher is heeded."""
        for _, payload in self._reports.take():
            if _LINE.encode() not in payload:
                continue
            for line in deserialize_message(payload, DiagnosticArray).status:
                told = line.name.endswith(_LINE) and line.message in INTEGRITY
                if (
                    told
                    and line.message != self._integrity
                    and line.hardware_id in self._publishers()
                ):
                    self._integrity, self._teller = line.message, line.hardware_id

    def _publishers(self) -> list[str]:
        found = graph.publishers(self._node, self._topic)
        return [f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in found]
