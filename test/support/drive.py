"""A short drive round a circle, as a recording for the commands' tests."""

import numpy as np

from inertial_nav.recordings import BagWriter
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, Messages, StaticTransform

START_NS = 1_700_000_000 * SECOND + 123
_RADIUS, _RATE = 2.0, 0.5


def poses(stamp_ns):
    """The true `x y z qx qy qz qw`."""
    yaw = _RATE * (stamp_ns - START_NS) / SECOND
    zero = np.zeros_like(yaw)
    position = [_RADIUS * np.sin(yaw), _RADIUS * (1 - np.cos(yaw)), zero]
    return np.column_stack([*position, zero, zero, np.sin(yaw / 2), np.cos(yaw / 2)])


def messages(seconds=4):
    """A mount, an upside-down IMU at 100 Hz, and poses at 10 Hz that arrive 35 ms late."""
    random = np.random.default_rng(0)
    stamps = START_NS + 10_000_000 * np.arange(100 * seconds)
    imu = Messages.of(
        "/imu/data_raw",
        "Imu",
        stamps,
        frame_id="imu_link",
        orientation_covariance=[-1] + [0] * 8,
        angular_velocity=random.normal([0, 0, -_RATE], 0.002, (len(stamps), 3)),
        linear_acceleration=random.normal(
            [0, -_RADIUS * _RATE**2, -STANDARD_GRAVITY], 0.03, (len(stamps), 3)
        ),
    )
    seen = stamps[::10]
    pose = Messages.of(
        "/pose",
        "PoseStamped",
        seen,
        seen + 35_000_000,
        "map",
        position=random.normal(poses(seen)[:, :3], 0.01),
        orientation=poses(seen)[:, 3:],
    )
    mount = StaticTransform("base_link", "imu_link", np.zeros(3), np.eye(4)[0], START_NS - 1)
    return [mount, imu, pose]


def write_bag(folder, *batches):
    with BagWriter(folder) as writer:
        for batch in batches or [messages()]:
            writer.write(batch)
    return folder
