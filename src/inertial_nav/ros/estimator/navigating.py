"""The work of `estimator_node` on a robot: the `Estimator` between its topics."""

from __future__ import annotations

import dataclasses
import time

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped

from inertial_nav.checks import LiveChecker
from inertial_nav.compiled import compile_meanwhile
from inertial_nav.errors import InputError
from inertial_nav.findings import Finding, once_each
from inertial_nav.navigation import Estimator
from inertial_nav.navigation.estimator import rehearse
from inertial_nav.navigation.outputs.results import Estimate, Health, Integrity
from inertial_nav.ros.common.inbox import qos
from inertial_nav.ros.common.node import Node, Status
from inertial_nav.ros.common.pace import Pace
from inertial_nav.ros.common.sensors import Sensors
from inertial_nav.ros.estimator import health
from inertial_nav.ros.estimator.geodetic import Geodetic
from inertial_nav.ros.estimator.publishing import Publishing
from inertial_nav.ros.estimator.starting import Starting
from inertial_nav.ros.estimator.streams import Streams
from inertial_nav.samples import FIELDS, SECOND, Array, Batch, Messages, StaticTransform

_TIME_FOR_TRIALS = SECOND


class Silence:
    """How long the IMU has been silent, once that is far longer than it usually is."""

    def __init__(self) -> None:
        self._heard_ns: int | None = None
        self._usual_ns = 0.05 * SECOND

    def end(self, now_ns: int) -> None:
        if self._heard_ns is not None:
            self._usual_ns += 0.1 * (min(max(now_ns - self._heard_ns, 0), SECOND) - self._usual_ns)
        self._heard_ns = now_ns

    def length_ns(self, now_ns: int) -> int:
        length = 0 if self._heard_ns is None else now_ns - self._heard_ns
        return length if length > max(0.1 * SECOND, 3 * self._usual_ns) else 0


class Navigating:
    """Sleeps until an output is due, wakes at the next IMU message, and fuses all that has come."""

    def __init__(self, node: Node) -> None:
        self._node = node
        if compile_meanwhile(rehearse):
            node.get_logger().info(
                "The filter is being compiled, once. It takes more CPU for the minute until then."
            )
        self._sensors = Sensors(node)
        self._streams = Streams(node, self._sensors)
        self._set_pose = node.inbox.subscribe("set_pose", PoseWithCovarianceStamped, qos(10))
        self._outputs = Publishing(node)
        self._geodetic = Geodetic(node)
        self._starting = Starting(node)
        self._looking = Pace(4.0)
        self._held: list[Messages | StaticTransform] = []
        self._due_ns = 0  # by the system's clock
        self._health: dict[str, Health] = {}
        self.reset()

    def reset(self) -> None:
        """Forget the estimate and all that was learnt, but not the topics and mounts."""
        self._settings = self._streams.settings
        self._estimator = Estimator(self._settings)
        self._estimator.awaits_sensor = self._streams.awaits_pose
        self._checker = LiveChecker(self._settings, follow_up=True)
        self._recent = health.Recent()
        self._silence = Silence()
        self._fed = False  # whether starting again would lose anything
        self._estimate: Estimate | None = None
        self._stamp_ns: int | None = None  # of the newest IMU sample
        self._row: Array | None = None
        self._integrity: Integrity | None = None
        self._outputs.trail.clear()
        self._fuse(list(self._sensors.links.values()))
        self._locate()

    def step(self) -> None:
        if self._looking.due(time.monotonic_ns()):
            self._locate()
            if self._streams.look():
                self._take_streams()
        pace = self._outputs.pace
        # Simulated time may run at any speed, so there every IMU message wakes the node.
        self._sensors.wait(
            pace.period_ns / SECOND, 0 if self._node.clock.simulated else self._due_ns
        )
        batch = self._sensors.batch()
        if self._streams.hear(batch):
            self._take_streams()
        self._outputs.take_links(batch)
        fresh = self._fuse(self._released(batch))
        if not (self._estimate and self._estimate.ready):
            self._starting.answer(batch)
        # Until then a pose waits in its queue, since each new topic makes a new filter.
        for message in self._set_pose.samples() if self._fed else ():
            self._place(message)
        now = self._node.now_ns()
        if fresh:
            self._silence.end(now)
        if self._stamp_ns is None:
            return
        if fresh:
            if pace.due(self._stamp_ns):
                self._publish(self._estimator.estimate())
            received = self._sensors.received_ns.get(self._settings.imu.topic, 0)
            self._due_ns = received + min(pace.next_ns - self._stamp_ns, pace.period_ns)
            return
        silence = self._silence.length_ns(now)
        if silence > self._settings.output.coast * SECOND:
            self._tell("lost", self._stamp_ns + silence)
        elif silence and pace.due(self._stamp_ns + silence):
            self._publish(self._estimator.coast(self._stamp_ns + silence))

    def awaited(self) -> list[Finding]:
        return self._streams.awaited(running=self._stamp_ns is not None) + self._sensors.awaited()

    def statuses(self) -> list[Status]:
        self._estimator.take_innovations()  # which would otherwise pile up
        findings = self._current_findings() + self._outputs.broadcast.watch()
        silence = self._silence.length_ns(self._node.now_ns()) / SECOND
        before, self._health = self._health, dict(self._estimator.health())
        if silence and "imu" in self._health:
            self._health["imu"] = dataclasses.replace(self._health["imu"], stale=True)
        return [
            health.of_estimate(self._row, bool(self._estimate and self._estimate.ready), silence),
            *([health.of_integrity(self._integrity)] if self._integrity else []),
            *(health.of_sensor(name, now, before.get(name)) for name, now in self._health.items()),
            *{(each.code, each.topic): Status.of(each) for each in findings}.values(),
        ]

    def _current_findings(self) -> list[Finding]:
        """Log what is new. Where both have found a fault, the estimator knows best if it lasts."""
        own = self._estimator.findings()
        for finding in once_each(own, self._checker.findings()):
            self._node.say(finding)
        current = self._recent.update(self._estimator.take_current_findings(), self._node.now_ns())
        return current + once_each(own, self._checker.current())[len(own) :]

    def _released(self, batch: Batch) -> Batch:
        """The first messages wait for the IMU and the topics on trial, as in `replay`."""
        self._held += batch
        if not self._fed and (self._streams.undecided or not self._settings.imu.topic):
            arrivals = [each.arrival_ns for each in self._held if isinstance(each, Messages)]
            if arrivals and np.ptp(np.concatenate(arrivals)) < _TIME_FOR_TRIALS:
                return []
        batch, self._held = self._held, []
        return batch

    def _fuse(self, batch: Batch) -> bool:
        """Whether the batch has moved the estimate on."""
        if not batch:
            return False
        self._checker.add(batch)
        track = self._estimator.process(batch)
        self._fed = self._fed or len(track) > 0 or any(map(self._is_imus, batch))
        if len(track):
            self._stamp_ns, self._row = int(track.stamp_ns[-1]), track.values[-1]
        return len(track) > 0

    def _is_imus(self, item: Messages | StaticTransform) -> bool:
        return isinstance(item, Messages) and item.topic == self._settings.imu.topic

    def _locate(self) -> None:
        origin = self._estimator.origin or self._settings.world.datum
        self._geodetic.follow(origin, self._estimate.position.item(2) if self._estimate else 0.0)

    def _publish(self, estimate: Estimate | None) -> None:
        if estimate is not None:
            if self._estimate is None:
                self._node.get_logger().info("Publishing the estimate.")
            self._estimate = estimate
            self._tell(estimate.integrity, estimate.stamp_ns)
            self._outputs.publish(estimate, self._estimator.origin)

    def _tell(self, integrity: Integrity, stamp_ns: int) -> None:
        """A change goes out at once, ahead of the estimate that it is about."""
        if integrity != self._integrity:
            self._integrity = integrity
            self._node.diagnose([health.of_integrity(integrity)], stamp_ns)

    def _take_streams(self) -> None:
        if not self._fed or self._settings.imu != self._streams.settings.imu:
            last = self._estimate
            self.reset()
            if last is not None:  # an IMU has appeared, and `odom` may not jump
                self._estimator.set_pose(last.odom_position, last.odom_quaternion, in_odom=True)
            return
        before, self._settings = self._settings, self._streams.settings
        for name, sensor in self._settings.sensors.items():
            if sensor != before.sensors.get(name):
                self._estimator.add_sensor(name, sensor)
        self._estimator.awaits_sensor = self._streams.awaits_pose
        self._checker = LiveChecker(self._settings, follow_up=True)
        self._checker.add(list(self._sensors.links.values()))

    def _place(self, message: Messages) -> None:
        frames, frame = self._settings.frames, message.frame_id.lstrip("/")
        position, attitude, covariance = (message.field(name)[-1] for name in FIELDS[message.kind])
        try:
            if frame not in ("", frames.map, frames.odom):
                raise InputError(f"Give it in `{frames.map}` or `{frames.odom}`, not in `{frame}`.")
            self._estimator.set_pose(position, attitude, covariance, in_odom=frame == frames.odom)
        except InputError as error:
            self._node.get_logger().warning(f"set_pose is ignored. {error}")
        else:
            self._outputs.trail.clear()
