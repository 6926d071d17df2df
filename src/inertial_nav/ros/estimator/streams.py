"""Which topics the live estimator reads: those that the settings name, and those that it finds."""

from __future__ import annotations

import dataclasses

from inertial_nav.findings import Finding
from inertial_nav.ros.common import graph
from inertial_nav.ros.common.node import Node
from inertial_nav.ros.common.sensors import Sensors
from inertial_nav.samples import same_topic
from inertial_nav.settings.streams import choose

_USUAL_IMU = "imu/data_raw"


class Streams:
    """Fills in the settings' topics from the graph. A topic, once chosen, stays."""

    def __init__(self, node: Node, sensors: Sensors) -> None:
        self._node = node
        self._sensors = sensors
        self._seen: dict[str, str] = {}
        self._judged: dict[str, str] = {}
        given = node.settings
        expanded = node.resolve_topic_name(_USUAL_IMU, only_expand=True)
        if not given.imu.topic and node.resolve_topic_name(_USUAL_IMU) != expanded:  # remapped
            given = dataclasses.replace(given, imu=dataclasses.replace(given.imu, topic=_USUAL_IMU))
        self._given = given
        #: The settings, with the topics chosen so far.
        self.settings = given
        self._want()

    def look(self) -> bool:
        """Look at the graph. True if the settings have changed."""
        self._sensors.connect()
        # A node's topics appear one by one, so the best is chosen only when two looks agree.
        before, self._seen = self._seen, graph.nearby_streams(self._node)
        if self._seen != before or self._seen == self._judged:
            return False
        self._judged = self._seen
        found, findings = choose(self._given, self._seen, complete=False)
        imu = self.settings.imu if self.settings.imu.topic else found.imu
        sensors = dict(self.settings.sensors)
        for name, sensor in found.sensors.items():
            taken = any(same_topic(sensor.topic, other.topic) for other in sensors.values())
            if sensor.topic and not taken and not (name in sensors and sensors[name].topic):
                sensors[name] = sensor
        settings = dataclasses.replace(self.settings, imu=imu, sensors=sensors)
        changed, self.settings = settings != self.settings, settings
        read = self._want()
        for finding in findings:
            if finding.topic in read:
                self._node.say(finding)
        self._sensors.connect()
        return changed

    def awaited(self) -> list[Finding]:
        """The IMU and each configured sensor for which no topic has turned up."""
        lacking = {} if self.settings.imu.topic else {"imu": ("Imu",)}
        lacking |= {
            f"sensors.{name}": sensor.kinds  # type: ignore[misc]
            for name, sensor in self.settings.sensors.items()
            if sensor.enabled and not sensor.topic
        }
        return [
            Finding(
                "topic_unpublished",
                "warning",
                self._node.resolve_topic_name(_USUAL_IMU) if section == "imu" else section,
                f"Waiting for {' or '.join(kinds)} messages, but no topic in the namespace "
                f"{self._node.get_namespace()} suits, and `{section}.topic` names none.",
                graph.alternatives(self._node, kinds),
            )
            for section, kinds in lacking.items()
        ]

    def _want(self) -> set[str]:
        imu = self.settings.imu
        kinds: dict[str, tuple[str, ...]] = {imu.topic: ("Imu",), imu.accelerometer_topic: ("Imu",)}
        for sensor in self.settings.sensors.values():
            # Two sensors may share a topic, which is then read once.
            if sensor.enabled and not any(same_topic(sensor.topic, topic) for topic in kinds):
                kinds[sensor.topic] = sensor.kinds
        kinds.pop("", None)
        for topic in kinds:
            self._sensors.want(topic, kinds[topic], wakes=topic == imu.topic)
        return set(kinds)
