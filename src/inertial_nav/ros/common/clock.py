"""ROS time, read when it is asked for, and the times of arrival that follow from it."""

from __future__ import annotations

import time
from collections import deque

from rosgraph_msgs.msg import Clock as ClockMessage

from inertial_nav.findings import Finding
from inertial_nav.ros.common.inbox import Inbox, qos
from inertial_nav.ros.common.messages import stamp_of
from inertial_nav.ros.common.names import CLOCK
from inertial_nav.ros.common.pace import RESTART

_TICKS_KEPT = 4096


class Clock:
    """The system's time or, if `simulated`, that on `/clock`.

    rclpy's own clock follows `/clock` only as often as its executor runs, which here is seldom.
    """

    def __init__(self, inbox: Inbox, simulated: bool) -> None:
        self.simulated = simulated
        profile = qos(_TICKS_KEPT, reliable=False)
        self._queue = inbox.subscribe(CLOCK, ClockMessage, profile) if simulated else None
        self._ticks: deque[tuple[int, int]] = deque(maxlen=_TICKS_KEPT)  # when received, and time
        self._offset = 0
        self._arrival = 0

    @property
    def running(self) -> bool:
        """False while a simulated clock has yet to be heard."""
        return not self.simulated or bool(self._ticks or self.now_ns())

    def now_ns(self) -> int:
        if self._queue is None:
            return time.time_ns()
        self._ticks.extend((received, stamp_of(tick)) for received, tick in self._queue.take())
        return self._ticks[-1][1] if self._ticks else 0

    def arrival_ns(self, received_ns: int) -> int:
        """The time of arrival of the next message, received at a system time before `now_ns` was
        last read. It rises strictly, even where ROS time stands still or starts again."""
        while len(self._ticks) > 1 and self._ticks[1][0] <= received_ns:
            self._ticks.popleft()
        arrival = (self._ticks[0][1] if self._ticks else received_ns) + self._offset
        if arrival < self._arrival - RESTART:
            self._offset += self._arrival - arrival
        self._arrival = max(arrival, self._arrival + 1)
        return self._arrival

    def awaited(self) -> list[Finding]:
        """What to say if the clock is not running."""
        message = "Waiting: `use_sim_time` is true, and nothing is published here."
        fix = "Play the bag with `--clock`, start the simulator, or set `use_sim_time` to false."
        return [] if self.running else [Finding("clock_missing", "warning", CLOCK, message, fix)]
