"""Which topics the live estimator reads: those that the settings name, and those that it finds."""

from __future__ import annotations

import dataclasses
import time

from inertial_nav.findings import Finding
from inertial_nav.ros.common import graph
from inertial_nav.ros.common.node import Node
from inertial_nav.ros.common.sensors import Sensors
from inertial_nav.samples import Batch, same_topic
from inertial_nav.settings.ownership import AMBIGUOUS, Survey
from inertial_nav.settings.streams import awaits_frame, choose, is_cameras

_USUAL_IMU = "imu/data_raw"
_TIME_FOR_THE_BASE = 5.0  # s


class Streams:
    """Fills in the settings' topics from the graph. A topic, once chosen, stays.

    One that could be about anything is on trial until its first message shows its frames. So is a
    pose that the settings name, if they leave its mode to its frame.
    """

    def __init__(self, node: Node, sensors: Sensors) -> None:
        self._node = node
        self._sensors = sensors
        self._seen: dict[str, str] = {}
        self._judged: dict[str, str] = {}
        self._survey = Survey()
        self._camera_since = 0.0
        given = node.settings
        expanded = node.resolve_topic_name(_USUAL_IMU, only_expand=True)
        if not given.imu.topic and node.resolve_topic_name(_USUAL_IMU) != expanded:  # remapped
            given = dataclasses.replace(given, imu=dataclasses.replace(given.imu, topic=_USUAL_IMU))
        self._given = given
        self._trials = {name: each for name, each in given.sensors.items() if awaits_frame(each)}
        self._named_poses = set(self._trials)
        unread = {name: dataclasses.replace(each, topic="") for name, each in self._trials.items()}
        #: The settings, with the topics chosen so far.
        self.settings = dataclasses.replace(given, sensors=given.sensors | unread)
        self._want()

    def look(self) -> bool:
        """Look at the graph. True if the settings have changed."""
        self._sensors.connect()
        # A node's topics appear one by one, so the best is chosen only when two looks agree.
        before, self._seen = self._seen, graph.nearby_streams(self._node)
        putting_off = self._camera_since and not self.settings.imu.topic
        if self._seen != before or (self._seen == self._judged and not putting_off):
            return False
        self._judged = self._seen
        return self._choose()

    @property
    def undecided(self) -> bool:
        """Whether a topic is on trial."""
        return bool(self._trials)

    @property
    def awaits_pose(self) -> bool:
        """Whether a pose that the settings name is yet to be heard."""
        return not self._named_poses.isdisjoint(self._trials)

    def hear(self, batch: Batch) -> bool:
        """Look at the frames of messages that are about to be fused. True as for `look`."""
        return self._survey.add(batch) and self.undecided and self._choose()

    def _choose(self) -> bool:
        imu, sensors = self.settings.imu, dict(self.settings.sensors)
        given = dataclasses.replace(self._given, imu=imu)
        read = [sensor.topic for sensor in sensors.values() if sensor.enabled]
        found, findings = choose(given, self._judged, False, self._survey, read)
        if not imu.topic and self._is_settled(found.imu.topic):
            imu = found.imu
        tried, self._trials = self._trials, {}
        for name, sensor in found.sensors.items():
            taken = any(same_topic(sensor.topic, other.topic) for other in sensors.values())
            if name in self._named_poses:
                if name in tried:
                    (self._trials if awaits_frame(sensor) else sensors)[name] = sensor
            elif sensor.topic and not taken and not (name in sensors and sensors[name].topic):
                unseen = sensor.topic not in self._survey.frames
                if unseen and self._judged[sensor.topic] in AMBIGUOUS:
                    self._trials[name] = sensor
                else:
                    sensors[name] = sensor
        settings = dataclasses.replace(self.settings, imu=imu, sensors=sensors)
        changed, self.settings = settings != self.settings, settings
        wanted = self._want()
        for topic in {sensor.topic for sensor in tried.values()} - wanted:
            self._sensors.drop(topic)
        fused = wanted - {sensor.topic for sensor in self._trials.values()}
        for finding in findings:
            if finding.topic in fused or finding.code == "stream_left_out":
                self._node.say(finding)
        self._sensors.connect()
        return changed

    def _is_settled(self, imu: str) -> bool:
        """A camera's IMU is taken only once the base's has had time to appear."""
        if not is_cameras(imu):
            return True
        self._camera_since = self._camera_since or time.monotonic()
        return time.monotonic() > self._camera_since + _TIME_FOR_THE_BASE

    def awaited(self, running: bool) -> list[Finding]:
        """Each configured sensor for which there is no topic yet, and the IMU unless `running`."""
        has_imu = running or self.settings.imu.topic or self._camera_since
        lacking = {} if has_imu else {"imu": ("Imu",)}
        lacking |= {
            f"sensors.{name}": sensor.kinds  # type: ignore[misc]
            for name, sensor in self.settings.sensors.items()
            if sensor.enabled and not sensor.topic and name not in self._trials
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
        for sensor in (*self.settings.sensors.values(), *self._trials.values()):
            # Two sensors may share a topic, which is then read once.
            if sensor.enabled and not any(same_topic(sensor.topic, topic) for topic in kinds):
                kinds[sensor.topic] = sensor.kinds
        kinds.pop("", None)
        for topic in kinds:
            self._sensors.want(topic, kinds[topic], wakes=topic == imu.topic)
        return set(kinds)
