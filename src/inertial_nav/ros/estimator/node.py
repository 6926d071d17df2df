"""`estimator_node`: sensors in; pose, transforms and diagnostics out."""

from __future__ import annotations

from typing import Any

from std_srvs.srv import Trigger

from inertial_nav.findings import Finding
from inertial_nav.ros.common.names import LISTENING
from inertial_nav.ros.common.node import Node, Status
from inertial_nav.ros.estimator.joints import JointEstimating
from inertial_nav.ros.estimator.navigating import Navigating
from inertial_nav.simulation.parts import is_mechanism


class EstimatorNode(Node):
    sections = ("frames", "imu", "sensors", "motion", "world", "filter", "output", "qos")

    def open(self) -> None:
        self.get_logger().info("Loading the filter.")
        self._work = JointEstimating(self) if is_mechanism(self.settings) else Navigating(self)
        self.create_service(Trigger, "~/reset", self._reset)
        self.get_logger().info(LISTENING)

    def step(self) -> None:
        self._work.step()

    def awaited(self) -> list[Finding]:
        # At time 0 a simulator is still waiting to begin, and says for what.
        return self._work.awaited() if self.now_ns() else self.clock.awaited()

    def statuses(self) -> list[Status]:
        return self._work.statuses()

    def _reset(self, _: Any, response: Any) -> Any:
        self._work.reset()
        response.success, response.message = True, "The estimator starts again."
        self.get_logger().info(response.message)
        return response
