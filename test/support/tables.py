"""A clean table of IMU readings, and what a recording made of it holds."""

import numpy as np
from support.bags import by_topic

from inertial_nav.samples import SECOND

HEADER = "t,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z"
VALUES = np.random.default_rng(1).normal([0, 0, 0, 0, 0, 10], size=(40, 6)).round(5)
STAMPS = 10_000_000 * np.arange(40)
EPOCH_NS = 1_700_000_000 * SECOND


def table(header=HEADER, times=None, values=VALUES):
    times = [f"{stamp / SECOND:.2f}" for stamp in STAMPS] if times is None else times
    rows = [
        ",".join([str(t), *(f"{v:.5f}" for v in row)]) for t, row in zip(times, values, strict=True)
    ]
    return "\n".join([header, *rows]) + "\n"


def imu_of(recording):
    return by_topic(recording.read())["/imu/data_raw"]


def inertial(recording):
    imu = imu_of(recording)
    return np.hstack([imu.field("angular_velocity"), imu.field("linear_acceleration")])


def warnings(recording):
    return [str(finding) for finding in recording.findings if finding.level != "info"]
