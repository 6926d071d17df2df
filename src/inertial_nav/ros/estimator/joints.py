"""The work of `estimator_node` on a planar mechanism: sensors in, joints and links out."""

from __future__ import annotations

from typing import Any

from sensor_msgs.msg import JointState

from inertial_nav.findings import Finding
from inertial_nav.ros.common.messages import TFMessage, to_joint_state
from inertial_nav.ros.common.names import ESTIMATED_JOINTS, TF
from inertial_nav.ros.common.node import Node, Status
from inertial_nav.ros.common.sensors import Sensors
from inertial_nav.ros.estimator.starting import Starting
from inertial_nav.settings.mechanism import Balanced
from inertial_nav.simulation.parts import make_estimator


class JointEstimating:
    """Publishes each new estimate at once, since a balance loop cannot wait."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.reset()
        self._estimator.warm_up()
        self._sensors = Sensors(node)
        for topic, kind in self._estimator.topics.items():
            self._sensors.want(topic, [kind], wakes=True)
        node.outbox.advertise(ESTIMATED_JOINTS, JointState)
        node.outbox.advertise(TF, TFMessage)
        self._starting = Starting(node)
        mechanism = node.settings.mechanism
        self._controlled = isinstance(mechanism, Balanced) and mechanism.control

    def reset(self) -> None:
        self._estimator: Any = make_estimator(self._node.settings)
        self._stamp_ns: int | None = None

    def step(self) -> None:
        self._sensors.wait()
        if batch := self._sensors.batch():
            self._estimator.process(batch)
        joints = self._estimator.estimate()
        if joints is None or not self._controlled:
            self._starting.answer(batch)
        if joints is not None and joints.stamp_ns != self._stamp_ns:
            self._stamp_ns = joints.stamp_ns
            self._node.outbox.publish(ESTIMATED_JOINTS, to_joint_state(joints))
            self._node.outbox.send_transforms(self._estimator.transforms(), joints.stamp_ns)

    def awaited(self) -> list[Finding]:
        return self._sensors.awaited()

    def statuses(self) -> list[Status]:
        if self._stamp_ns is None:
            return [Status("estimate", "warning", "Not started")]
        return [Status("estimate", "info", "Ready")]
