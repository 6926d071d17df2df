"""`player_node`: a recording's sensors on their topics, and its time on `/clock`."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator
from operator import itemgetter

from rosgraph_msgs.msg import Clock

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.recordings import cdr, open_recording
from inertial_nav.ros.common.inbox import PATIENCE
from inertial_nav.ros.common.messages import TFMessage, to_time
from inertial_nav.ros.common.names import CLOCK, TF_STATIC, played_as
from inertial_nav.ros.common.node import Node
from inertial_nav.samples import SECOND, Messages, StaticTransform

#: Seconds without a new subscriber before playing, and without playing before leaving.
_SETTLE = 1.0
_TICK_NS = SECOND // 500


class PlayerNode(Node):
    sections = ("playback",)

    def open(self) -> None:
        if not self.settings.playback.recording:
            raise InputError("Name what to play: --ros-args -p playback.recording:=PATH")
        self._recording = open_recording(self.settings.playback.recording, self.settings)
        self._topics = {topic: played_as(topic) for topic in self._recording.topics}
        if not self._topics:
            raise InputError(f"{self._recording.path} holds no sensor messages that can be played.")
        for topic, kind in self._recording.topics.items():
            self.outbox.advertise(self._topics[topic], kind, depth=2000)
        self.outbox.advertise(CLOCK, Clock, depth=2000)
        if self.has_tf():
            self.outbox.advertise(TF_STATIC, TFMessage, 1, latched=True)
        self._heard = False
        self._script = self._play()

    def step(self) -> None:
        self.done = next(self._script, True) is True

    def awaited(self) -> list[Finding]:
        message = f"Waiting for a subscriber to one of {', '.join(self._topics.values())}."
        fix = "Start estimator_node, with the same ROS_DOMAIN_ID and namespace."
        return [] if self._heard else [Finding("no_subscriber", "warning", "", message, fix)]

    def _play(self) -> Iterator[None]:
        """The whole performance, with a pause for each step."""
        yield from self._await_audience()
        self.get_logger().info(f"Playing {self._recording.message_count} messages.")
        yield from self._play_once()
        while self.settings.playback.loop:
            yield from self._play_once()
        yield from _until(time.monotonic() + _SETTLE)
        self.get_logger().info("The recording has ended.")

    def _await_audience(self) -> Iterator[None]:
        """Nothing is lost to a node that is still starting, or still choosing its topics."""
        before = 0
        while (
            count := sum(map(self.outbox.listeners, self._topics.values()))
        ) != before or not count:
            before, self._heard = count, count > 0
            yield from _until(time.monotonic() + (_SETTLE if count else PATIENCE))

    def _play_once(self) -> Iterator[None]:
        speed = self.settings.playback.speed
        start: tuple[float, int] | None = None
        ticked = None
        for arrival, topic, payload in self._messages():
            if isinstance(payload, StaticTransform):  # whose time may be long before the rest
                self.outbox.send_static([payload])
                continue
            start = start or (time.monotonic(), arrival)
            ticked = arrival - _TICK_NS if ticked is None else ticked
            # The clock runs on through a gap, so that the nodes can tell it from a pause.
            while arrival - ticked >= _TICK_NS:
                ticked = min(arrival, ticked + round(10 * _TICK_NS * max(speed, 1.0)))
                yield from _until(start[0] + (ticked - start[1]) / SECOND / speed)
                self.outbox.publish(CLOCK, Clock(clock=to_time(ticked)))
            self.outbox.publish(topic, payload)
        for finding in self._recording.findings:
            self.say(finding)

    def _messages(self) -> Iterator[tuple[int, str, bytes | StaticTransform]]:
        """In order of arrival. At a tie the IMU leads, as it does in `replay`."""
        for batch in self._recording.batches():
            rows: list[tuple[int, str, bytes | StaticTransform]] = []
            for item in sorted(batch, key=_precedence):
                if isinstance(item, StaticTransform):
                    rows.append((item.arrival_ns, TF_STATIC, item))
                else:
                    topics = itertools.repeat(self._topics[item.topic])
                    rows += zip(item.arrival_ns.tolist(), topics, cdr.encode(item), strict=False)
            yield from sorted(rows, key=itemgetter(0))


def _precedence(item: Messages | StaticTransform) -> int:
    return 0 if isinstance(item, StaticTransform) else 1 if item.kind == "Imu" else 2


def _until(deadline: float) -> Iterator[None]:
    """Sleep to a time of `time.monotonic`, in one step or more."""
    yield
    while (left := deadline - time.monotonic()) > 0:
        time.sleep(min(left, PATIENCE))
        if left > PATIENCE:
            yield
