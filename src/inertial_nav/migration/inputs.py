"""robot_localization's `odomN`, `poseN`, `twistN` and `imuN` as our IMU and sensors."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, get_args

from inertial_nav.migration.source import Source
from inertial_nav.settings import vocabulary as v
from inertial_nav.settings.sensors import Axis

_AXES: tuple[str, ...] = get_args(Axis)
_MASK_LENGTH = 15
#: Tighter gates suit an inflated covariance. With an honest one they would starve the filter.
_TIGHTEST_GATE = 0.95


@dataclass(frozen=True)
class Mask:
    """The axes that an `_config` turns on. They are the message's own, there as here."""

    pose: list[str]
    twist: list[str]
    acceleration: list[str]

    @classmethod
    def of(cls, source: Source, name: str) -> Mask:
        flags = source.take(f"{name}_config", tuple[bool, ...], (False,) * _MASK_LENGTH)
        if len(flags) != _MASK_LENGTH:
            raise source.error(f"{name}_config", f"must have 15 values, not {len(flags)}.")
        parts = flags[:6], flags[6:12], flags[12:]
        return cls(*([axis for axis, on in zip(_AXES, part, strict=False) if on] for part in parts))


@dataclass
class Inputs:
    """Gathers the inputs of one filter, or of a `map` filter and then an `odom` filter."""

    planar: bool
    has_navsat: bool
    yaw_is_true: bool  #: whether the IMU's yaw needs no offset to count from east
    imu: dict[str, Any] = field(default_factory=dict)
    sensors: dict[str, dict[str, Any]] = field(default_factory=dict)

    def add(self, source: Source, beneath_map: bool) -> None:
        """`beneath_map` marks an `odom` filter whose `map` filter has been added."""
        imus = {name: Mask.of(source, name) for name in source.inputs("imu")}
        for name in sorted(imus, key=lambda each: -len(imus[each].twist + imus[each].acceleration)):
            self._add_imu(source, name, imus[name])
        for kind in ("odom", "pose", "twist"):
            for name in source.inputs(kind):
                topic, mask = source.take(name, str), Mask.of(source, name)
                pose = mask.pose if kind != "twist" else []
                twist = mask.twist if kind != "pose" else []
                if pose and kind == "odom" and self._is_from_navsat(topic, mask):
                    self._add_gnss(source, name, pose)
                    continue
                if not pose and not twist:
                    source.lose(name, f"`{name}_config` turns on nothing that its message holds.")
                if pose and kind == "odom" and _is_from_wheels(topic, mask):
                    twist, pose = self._as_twist(source, name, mask), []
                if twist:
                    self._add_twist(source, name, twist, kind == "odom")
                if pose:
                    self._add_pose(source, name, pose, beneath_map)

    def _is_from_navsat(self, topic: str, mask: Mask) -> bool:
        only_position = not mask.twist and set(mask.pose) <= {"x", "y", "z"}
        named_so = "gps" in topic.lower() or "gnss" in topic.lower() or "navsat" in topic.lower()
        return topic.endswith("odometry/gps") or (self.has_navsat and only_position and named_so)

    def _as_twist(self, source: Source, name: str, mask: Mask) -> list[str]:
        """The axes of the wheels' twist that stand for all that the mask turns on."""
        self._mode(source, name)
        source.alter(
            f"{name}_config",
            "The wheels' pose is only the sum of their twist, with every slip in it, so the twist "
            "is fused in its place. If the topic is a localiser's, add it with `type: pose`.",
        )
        return [axis for axis in _AXES if axis in mask.twist + mask.pose]

    def _add_imu(self, source: Source, name: str, mask: Mask) -> None:
        topic = source.take(name, str)
        rates = [axis for axis in mask.twist if axis in _AXES[3:]]
        angles = [axis for axis in mask.pose if axis in _AXES[3:]]
        if not self.imu:
            self.imu = {"topic": topic, "use_orientation": False}
            if len(rates + mask.acceleration) < 6:
                source.alter(
                    f"{name}_config",
                    "All axes of the gyro and the accelerometer drive the prediction, whatever the "
                    "mask says. Run `inertial-nav check` on a bag to see that they are sound.",
                )
        elif topic != self.imu["topic"] and rates + mask.acceleration:
            source.lose(
                f"{name}_config",
                f"Its rates and accelerations: only {self.imu['topic']} drives the filter.",
            )
        elif topic != self.imu["topic"] and not angles:
            source.lose(name, f"`{name}_config` turns on nothing that its message holds.")
        if angles:
            absolute = self._mode(source, name) == "absolute" and self.yaw_is_true
            sensor = {"type": "orientation", "topic": topic, "axes": angles}
            sensor["absolute_yaw"] = absolute
            self._add(source, name, f"{name}_orientation", sensor, f"{name}_pose")

    def _add_twist(self, source: Source, name: str, axes: list[str], wheels: bool) -> None:
        kind = "odometry" if wheels else "body_velocity"
        sensor = {"type": kind, "topic": source.take(name, str), "axes": axes}
        self._add(source, name, name, sensor, f"{name}_twist" if wheels else name)

    def _add_pose(self, source: Source, name: str, axes: list[str], beneath_map: bool) -> None:
        topic, mode = source.take(name, str), self._mode(source, name)
        if not (axes := self._in_plane(source, name, axes)):
            return
        is_odometry = name.startswith("odom")
        known = any(
            each["type"] == "pose" and each["topic"] == topic for each in self.sensors.values()
        )
        if beneath_map and mode != "differential" and not known:
            mode = "differential"
            source.alter(
                name, "Its pose counts from `odom`, not `map`, so only its motion is fused."
            )
        elif mode != "differential" and not known:
            source.alter(
                name,
                "Its pose corrects `map`, as `odometry/global` shows. `odom` follows the motion "
                "and never jumps.",
            )
        sensor = {"type": "pose", "topic": topic, "axes": axes, "mode": mode}
        label = f"{name}_pose" if is_odometry else name
        self._add(source, name, label, sensor, label)

    def _add_gnss(self, source: Source, name: str, axes: list[str]) -> None:
        axes = self._in_plane(source, name, [axis for axis in axes if axis in _AXES[:3]])
        if self._mode(source, name) != "absolute":
            source.lose(f"{name}_differential, {name}_relative", "Fixes are always absolute.")
        source.alter(
            name,
            "It comes from `navsat_transform_node`, which is not needed: fixes are read from the "
            "NavSatFix topic. If there are several, set `sensors.gnss.topic`.",
        )
        sensor = {"type": "gnss", "topic": "", "axes": axes or ["x", "y"]}
        self._add(source, name, "gnss", sensor, f"{name}_pose")

    def _in_plane(self, source: Source, name: str, axes: list[str]) -> list[str]:
        kept = [axis for axis in axes if not self.planar or axis in ("x", "y", "yaw")]
        if not kept:
            source.lose(f"{name}_config", "`two_d_mode` leaves none of its pose to fuse.")
        return kept

    @staticmethod
    def _mode(source: Source, name: str) -> str:
        differential = source.take(f"{name}_differential", bool, False)
        relative = source.take(f"{name}_relative", bool, False)
        return "differential" if differential else "relative" if relative else "absolute"

    def _add(
        self, source: Source, name: str, label: str, sensor: dict[str, Any], gate: str
    ) -> None:
        sensor |= _gate(source, f"{gate}_rejection_threshold", len(sensor["axes"]))
        for other, known in self.sensors.items():
            if (known["type"], known["topic"]) == (sensor["type"], sensor["topic"]):
                if known != sensor:
                    source.lose(name, f"Its topic is fused once only, as `sensors.{other}` says.")
                return
        while label in self.sensors:
            label += "_local"
        self.sensors[label] = sensor


def _is_from_wheels(topic: str, mask: Mask) -> bool:
    """Whether an `odomN` is dead reckoning, by its name, or else by its twist being of use."""
    named = v.words(topic)
    if named & v.WHEELS:
        return True
    if named & (v.LOCALISERS | v.CAMERAS | v.MOTION_CAPTURE | v.GNSS | v.PROCESSED | {"map"}):
        return False
    return bool(mask.twist) or not v.strange_words(topic)


def _gate(source: Source, key: str, degrees: int) -> dict[str, float]:
    """A Mahalanobis distance as the share of sound measurements that fall within it."""
    from scipy.special import chdtr

    distance = source.take(key, float)
    if distance is None:
        return {}
    share = round(float(chdtr(degrees, distance**2)), 12)
    if share < _TIGHTEST_GATE:
        source.alter(
            key,
            f"{distance:g} sigma would refuse {1 - share:.0%} of sound messages, so the gate is "
            f"{_TIGHTEST_GATE}.",
        )
    return {"gate": max(share, _TIGHTEST_GATE)}
