"""Sensor data for the live nodes, and ways to send it and to read what comes back."""

import numpy as np

from inertial_nav.recordings import cdr
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, Messages

#: The stamp of second 0.
EPOCH = 1_700_000_000 * SECOND


def stamps(start, end, rate):
    return EPOCH + np.arange(round(start * rate), round(end * rate)) * round(SECOND / rate)


def resting_imu(start, end, rate=100, topic="imu/data_raw", turn=0.0, frame="base_link"):
    """A level, noisy IMU that turns on the spot at `turn` rad/s."""
    stamp_ns = stamps(start, end, rate)
    noise = np.random.default_rng(round(start * rate)).normal(size=(2, len(stamp_ns), 3))
    return Messages.of(
        topic,
        "Imu",
        stamp_ns,
        frame_id=frame,
        angular_velocity=[0.0, 0.0, turn] + 1e-3 * noise[0],
        linear_acceleration=[0.0, 0.0, STANDARD_GRAVITY] + 1e-2 * noise[1],
    )


def wheels(start, end, rate=20, topic="odom", speed=0.0, turn=0.0):
    return Messages.of(
        topic,
        "Odometry",
        stamps(start, end, rate) + 1_000_000,
        frame_id="odom",
        child_frame_id="base_link",
        linear=[speed, 0.0, 0.0],
        angular=[0.0, 0.0, turn],
    )


class Robot:
    """Publishes blocks of samples and their time, as fast as the node under test takes them."""

    def __init__(self, probe, kinds, qos=5000):
        from rosgraph_msgs.msg import Clock

        from inertial_nav.ros.common.messages import type_of

        self._probe = probe
        self._clock = probe.publisher("/clock", Clock)
        self._publishers = {t: probe.publisher(t, type_of(kind), qos) for t, kind in kinds.items()}

    def await_subscriber(self, *nodes, clock=True):
        publishers = [*self._publishers.values(), *[self._clock] * clock]
        self._probe.until(lambda: all(each.get_subscription_count() for each in publishers), *nodes)

    def tick(self, stamp_ns):
        from rosgraph_msgs.msg import Clock

        from inertial_nav.ros.common.messages import to_time

        self._clock.publish(Clock(clock=to_time(stamp_ns)))

    def send(self, *blocks, clock=True):
        """Every message, in the order of arrival."""
        rows = [
            (int(arrival), block.topic, payload)
            for block in blocks
            for arrival, payload in zip(block.arrival_ns, cdr.encode(block), strict=True)
        ]
        for arrival, topic, payload in sorted(rows):
            if clock:
                self.tick(arrival)
            self._publishers[topic].publish(payload)


def stamp_of(message):
    return message.header.stamp.sec * SECOND + message.header.stamp.nanosec


def pose_of(odometry):
    """x, y, z, qx, qy, qz, qw."""
    p, q = odometry.pose.pose.position, odometry.pose.pose.orientation
    return np.array([p.x, p.y, p.z, q.x, q.y, q.z, q.w])


def links_of(tf_messages):
    return {(t.header.frame_id, t.child_frame_id) for m in tf_messages for t in m.transforms}


def values_of(status):
    return {pair.key: pair.value for pair in status.values}
