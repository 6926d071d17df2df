"""`estimator_node` on a robot whose IMU is absent, late, or dies."""

import itertools
import time

import numpy as np
from support.graph import Probe, need_ros
from support.live import Robot, pose_of, resting_imu, wheels

need_ros()

from nav_msgs.msg import Odometry

from inertial_nav.compiled import is_compiled

IMU = "imu/data_raw"
USUAL = {"config": "wheeled", "use_sim_time": True, "qos__reliable": True}


class Drive:
    """Straight on at 0.5 m/s, a tenth of a second at each step."""

    def __init__(self, probe, node, kinds):
        self._probe, self._node, self._tenths = probe, node, itertools.count()
        self.robot, self.health = Robot(probe, kinds), probe.diagnostics()
        self._estimates = probe.listen("odometry/filtered", Odometry)

    def until(self, condition, with_imu):
        def step():
            start = next(self._tenths) / 10
            imu = [resting_imu(start, start + 0.1)] if with_imu else []
            self.robot.send(*imu, wheels(start, start + 0.1, speed=0.5))
            time.sleep(0.02)

        self._probe.until(lambda: self._estimates and condition(), self._node, meanwhile=step)

    @property
    def path(self):
        return np.array([pose_of(each)[0] for each in self._estimates])

    def reports(self, text):
        return any(text in name for name in self.health)


def test_wheels_alone_give_odometry_and_an_imu_that_appears_makes_no_jump():
    with Probe() as probe, probe.start("estimator_node", **USUAL) as node:
        drive = Drive(probe, node, {"odom": "Odometry"})
        drive.until(lambda: drive.path[-1] > 3, with_imu=False)
        drive.robot = Robot(probe, {IMU: "Imu", "odom": "Odometry"})
        drive.until(lambda: "imu" in drive.health, with_imu=True)
        start = drive.path[-1]
        drive.until(lambda: drive.path[-1] > start + 2, with_imu=True)
        assert np.diff(drive.path).min() > -0.1


def test_the_wheels_carry_on_when_the_imu_dies():
    with Probe() as probe, probe.start("estimator_node", imu__topic=IMU, **USUAL) as node:
        drive = Drive(probe, node, {IMU: "Imu", "odom": "Odometry"})
        drive.until(lambda: drive.path[-1] > 2, with_imu=True)
        far = drive.path[-1] + 8  # further than `output.coast` reaches
        drive.until(lambda: drive.path[-1] > far and drive.reports("imu_gap"), with_imu=False)
        assert drive.health["integrity"].message.lower().startswith("degraded")
        assert np.diff(drive.path).min() > -0.1


def test_a_first_start_publishes_while_the_kernels_are_compiled(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with Probe() as probe, probe.start("estimator_node", imu__topic=IMU, **USUAL) as node:
        drive = Drive(probe, node, {IMU: "Imu", "odom": "Odometry"})
        drive.until(lambda: drive.path[-1] > 0.5, with_imu=True)
        assert ("being compiled" in node.log) == is_compiled()
        assert not list(tmp_path.glob("inertial_nav/*-*"))  # which says that all are compiled
