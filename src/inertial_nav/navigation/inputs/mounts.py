"""Where each sensor sits on the robot, from its settings or from `/tf_static`."""

from __future__ import annotations

import numpy as np

from inertial_nav.findings import Finding
from inertial_nav.geometry import euler, quaternion
from inertial_nav.geometry.frames import FrameTree, identity
from inertial_nav.navigation.outputs.ledger import Ledger
from inertial_nav.samples import SECOND, Array, StaticTransform
from inertial_nav.settings.estimator import EstimatorSettings
from inertial_nav.settings.inputs import AttitudeInput, Input, MagnetometerInput
from inertial_nav.settings.sensors import Heading

_GRACE = 2 * SECOND  # for `/tf_static` to arrive


class Mounts:
    """A mount is `xyz, quaternion` in the base frame. A missing one is taken as the base's."""

    def __init__(self, settings: EstimatorSettings, ledger: Ledger) -> None:
        self._settings, self._ledger = settings, ledger
        self._tree = FrameTree()
        self._known: dict[tuple[str, str], tuple[Input, Array]] = {}
        self._missing_since: dict[tuple[str, str], int] = {}
        self._imu_frame = ""

    def add(self, link: StaticTransform) -> set[str]:
        """Learn a link, and return the names of the sensors that it moves."""
        self._tree.add(link.parent, link.child, link.translation, link.quaternion)
        moved = set()
        for key, (sensor, before) in self._known.items():
            mount, found = self._look_up(sensor, key[1])
            if found:
                self._missing_since.pop(key, None)
                self._ledger.end("transform_missing", sensor.topic)
            if not np.allclose(mount, before, atol=1e-9):
                self._known[key] = sensor, mount
                moved.add(key[0])
        return moved

    def find(self, name: str, sensor: Input, frame: str, arrival_ns: tuple[int, int]) -> Array:
        """The mount of a sensor whose messages, in `frame`, arrived over a span of time."""
        key = (name, frame)
        if key not in self._known:
            if len(self._known) > 1000:  # a driver that puts a counter in its frame's name
                self._known.clear()
                self._missing_since.clear()
            if name == "imu":
                self._imu_frame = frame
            mount, found = self._look_up(sensor, frame)
            self._known[key] = sensor, mount
            if found:
                self._ledger.end("transform_missing", sensor.topic)
            else:
                self._missing_since[key] = arrival_ns[0]
        if arrival_ns[1] - self._missing_since.get(key, arrival_ns[1]) > _GRACE:
            del self._missing_since[key]
            base, where = self._settings.frames.base, "imu" if name == "imu" else f"sensors.{name}"
            self._ledger.say(
                Finding(
                    "transform_missing",
                    "warning",
                    sensor.topic,
                    f"No transform joins `{base}` to `{frame}`, so they are taken as one frame.",
                    f"Publish it on /tf_static, or set `{where}.xyz` and `{where}.rpy`.",
                ),
                lasting=True,
            )
        return self._known[key][1]

    def awaited(self) -> bool:
        """Whether the IMU's transform may yet be on its way."""
        return ("imu", self._imu_frame) in self._missing_since

    def _look_up(self, sensor: Input, frame: str) -> tuple[Array, bool]:
        link = self._tree.lookup(self._settings.frames.base, frame) if frame else identity()
        xyz, rpy = sensor.xyz, sensor.rpy
        if frame == self._imu_frame and isinstance(sensor, MagnetometerInput | AttitudeInput):
            # A compass in the IMU's case goes where the IMU goes.
            xyz, rpy = xyz or self._settings.imu.xyz, rpy or self._settings.imu.rpy
        translation, q = link or identity()
        q = euler.to_quaternion(rpy) if rpy else q
        if isinstance(sensor, Heading):  # which is of the x axis alone, and is read as level
            x, y, _ = quaternion.to_matrix(q)[:, 0]
            q = quaternion.about_vertical(np.arctan2(y, x))
        mount = np.append(xyz or translation, q)
        if np.abs(mount).max() > 1e4:
            return np.append(*identity()), False
        return mount, bool(link or xyz or rpy)
