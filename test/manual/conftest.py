"""The files that the manual supposes its reader to have."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.drive import write_bag
from support.live import resting_imu
from support.outings import drive, wave

from inertial_nav.samples import STANDARD_GRAVITY

EKF = """
ekf_filter_node:
  ros__parameters:
    odom0: odom
    odom0_config: [false, false, false, false, false, false, true, true, false,
                   false, false, true, false, false, false]
    imu0: imu
    imu0_config: [false, false, false, false, false, false, false, false, false,
                  true, true, true, true, true, true]
"""


def _outing(name):
    robot = drive(seconds=6)
    write_bag(name, [robot.imu(), robot.wheels(), robot.compass()])


def _sweep(name):
    hand = wave(seconds=10)
    hand.attitude = Rotation.random(len(hand.time), random_state=0)
    write_bag(name, [hand.compass()])


def _faces(name):
    imu = resting_imu(0, 18, topic="imu")
    ups = np.repeat(np.concatenate([np.eye(3), -np.eye(3)]), 300, axis=0)
    imu.field("linear_acceleration")[:] += STANDARD_GRAVITY * (ups - [0, 0, 1])
    write_bag(name, [imu])


BELONGINGS = {
    "my_bag": _outing,
    "sweep_bag": _sweep,
    "poses_bag": _faces,
    "rest_bag": lambda name: write_bag(name, [resting_imu(0, 60, topic="imu")]),
    "ekf.yaml": lambda name: Path(name).write_text(EKF),
}


@pytest.fixture
def furnish(tmp_path, monkeypatch):
    """Moves to an empty folder. The function puts in it the files that a text mentions."""
    monkeypatch.chdir(tmp_path)

    def furnish(text):
        for name, make in BELONGINGS.items():
            if name in text:
                make(name)

    return furnish
