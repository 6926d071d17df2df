"""Which of the topics on offer to read, judged by their types and names."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Mapping

from inertial_nav.findings import Finding
from inertial_nav.samples import same_topic
from inertial_nav.settings import sensors
from inertial_nav.settings.root import Settings
from inertial_nav.settings.sensors import Sensor

#: Our own outputs, under any namespace, and robot_localization's.
_OUTPUTS = re.compile(r"(^|/)((odometry|pose|imu|gps)/filtered(_\w+|/\w+)?|odometry/(global|gps))$")
_NOT_MEASURED = {
    *("truth", "groundtruth", "gt", "true", "goal", "initialpose", "set", "setpoint", "target"),
    *("reference", "ref", "desired", "cmd", "command", "waypoint", "plan", "origin", "datum"),
}
_PROCESSED = {"filtered", "fused", "ekf", "ukf", "madgwick", "smoothed", "corrected", "global"}
_GNSS = {"gps", "gnss", "fix", "navsat", "ublox", "rtk"}
_WHEELS = {"wheel", "wheels", "encoder", "encoders", "drive", "vehicle"}
_LOCALISERS = {"vio", "vo", "lio", "visual", "slam", "vslam", "lidar", "laser", "icp", "camera"}
_MOTION_CAPTURE = {"mocap", "vicon", "optitrack", "qualisys", "vrpn"}
_GYRO = {"gyro", "gyroscope"}
_ACCELEROMETER = {"accel", "acc", "accelerometer"}
_USUAL = {"imu", "mag", "odom", "fix", "gps", "gnss", "pose", "dvl", "pressure", "wheel"}

#: The sensors that are added unasked. Each is named after its type.
ADDED: tuple[Sensor, ...] = (
    sensors.Magnetometer(),
    sensors.Odometry(),
    sensors.BodyVelocity(),
    sensors.Gnss(),
    sensors.GnssVelocity(),
    sensors.Pose(),
    sensors.Pressure(),
)


def choose(
    settings: Settings, topics: Mapping[str, str], complete: bool = True
) -> tuple[Settings, list[Finding]]:
    """Fill in the topics that `settings` leaves open, from `topics` (name to kind of message).

    A sensor with no topic takes the best stream that suits it. If no sensor names a topic, one
    stream of every other useful sort is added. `complete` says that no more topics will appear, as
    in a recording: only then is a missing one reported, or looked for under a namespace.
    """
    offer = _Offer(topics, complete)
    imu = _choose_imu(settings.imu, offer)
    chosen = {
        name: dataclasses.replace(sensor, topic=offer.claim(name, sensor.topic, sensor.kinds))
        if sensor.topic and sensor.enabled
        else sensor
        for name, sensor in settings.sensors.items()
    }
    offer.claimed.update(sensor.topic for sensor in chosen.values())
    wanted = {name: each for name, each in chosen.items() if each.enabled and not each.topic}
    if not any(sensor.topic and sensor.enabled for sensor in chosen.values()):
        present = {sensor.type for sensor in chosen.values()}
        wanted |= {each.type: each for each in ADDED if each.type not in present | set(chosen)}
    for name, sensor in wanted.items():
        sorts = {topic: _sort(topic, topics[topic], settings) for topic in offer.free(sensor.kinds)}
        suited = [topic for topic, sort in sorts.items() if sort == sensor.type]
        if not suited and name in settings.sensors:
            # The user says that there is one, which outweighs a guess from a topic's name.
            spoken_for = {other.type for other in settings.sensors.values()}
            suited = [topic for topic, sort in sorts.items() if sort not in spoken_for]
        if suited:
            chosen[name] = dataclasses.replace(sensor, topic=offer.take(name, suited))
        elif name in settings.sensors:
            offer.missing(name, "", sensor.kinds)
    return dataclasses.replace(settings, imu=imu, sensors=chosen), offer.findings


def _words(topic: str) -> set[str]:
    return set(re.findall("[a-z]+", topic.lower()))


def _sort(topic: str, kind: str, settings: Settings) -> str:
    """The type of sensor that a topic most likely is. Empty where a wrong guess would do harm."""
    words = _words(topic)
    if kind == "Odometry" and words & _MOTION_CAPTURE:
        return "pose"
    if kind == "Odometry" and words & (_GNSS | _PROCESSED) and not words & _WHEELS:
        return ""
    if kind in ("Odometry", "TwistWithCovarianceStamped"):
        if words & _GNSS and not words & _WHEELS:
            return "gnss_velocity"
        if words & {"dvl", "flow", *_LOCALISERS}:
            return "body_velocity"
        rolls = settings.motion.no_side_slip or words & _WHEELS
        if settings.world.fluid != "air" and not rolls:
            return "body_velocity"
        return "odometry" if rolls or words & {"odom", "odometry"} else "body_velocity"
    if kind == "FluidPressure" and words & {"diff", "differential", "airspeed", "pitot", "tire"}:
        return ""
    return next((each.type for each in ADDED if kind in each.kinds), "orientation")


def _choose_imu(imu: sensors.Imu, offer: _Offer) -> sensors.Imu:
    kinds = ("Imu",)
    second = imu.accelerometer_topic and offer.claim("imu", imu.accelerometer_topic, kinds)
    if imu.topic:
        topic = offer.claim("imu", imu.topic, kinds)
        return dataclasses.replace(imu, topic=topic, accelerometer_topic=second)
    streams = offer.free(kinds) or (offer.unclaimed(kinds) if offer.complete else [])
    gyros = [each for each in streams if _words(each) & _GYRO and not _words(each) & _ACCELEROMETER]
    halves = [
        each for each in streams if _words(each) & _ACCELEROMETER and not _words(each) & _GYRO
    ]
    whole = [each for each in streams if each not in gyros and each not in halves]
    preferred = [each for each in streams if same_topic(each, imu.preferred_topic)]
    if second:
        suited = preferred or gyros or whole
    elif preferred or whole:
        suited = preferred or whole
    elif gyros and halves:
        suited, second = gyros, offer.take("imu", halves, "accelerometer_topic")
    else:
        suited = streams if offer.complete else []  # live, the other half may yet appear
    if not suited:
        offer.missing("imu", "", kinds)
    topic = offer.take("imu", suited) if suited else ""
    return dataclasses.replace(imu, topic=topic, accelerometer_topic=second)


class _Offer:
    """The topics, which of them are taken, and what there is to say about that."""

    def __init__(self, topics: Mapping[str, str], complete: bool) -> None:
        self.topics = topics
        self.complete = complete
        self.claimed: set[str] = set()
        self.findings: list[Finding] = []

    def unclaimed(self, kinds: tuple[str, ...]) -> list[str]:
        """The best first: raw before processed, then usual names, then short ones."""

        def rank(topic: str) -> tuple[bool, int, bool, bool, int, str]:
            words = _words(topic)
            order = kinds.index(self.topics[topic])
            unusual = not words & _USUAL
            return bool(words & _PROCESSED), order, "raw" not in words, unusual, len(topic), topic

        suited = (topic for topic, kind in self.topics.items() if kind in kinds)
        return sorted((each for each in suited if not _among(each, self.claimed)), key=rank)

    def free(self, kinds: tuple[str, ...]) -> list[str]:
        """The unclaimed topics that are measurements."""
        return [
            topic
            for topic in self.unclaimed(kinds)
            if not _OUTPUTS.search(topic) and not _words(topic) & _NOT_MEASURED
        ]

    def take(self, name: str, suited: list[str], key: str = "topic") -> str:
        topic, others = suited[0], suited[1:]
        self.claimed.add(topic)
        role = name if key == "topic" else "accelerometer"
        message = f"Read as `{role}`" + (f", rather than {', '.join(others)}." if others else ".")
        fix = f"Set `{_section(name)}.{key}` to read another." if others else ""
        self.findings.append(Finding("stream_chosen", "info", topic, message, fix))
        return topic

    def claim(self, name: str, topic: str, kinds: tuple[str, ...]) -> str:
        """A topic that the settings name, under the namespace that it was recorded in."""
        suited = [each for each, kind in self.topics.items() if kind in kinds]
        if self.complete and not _among(topic, suited):
            inside = [each for each in suited if each.endswith(f"/{topic}")]
            if len(inside) == 1:
                return self.take(name, inside)
            self.missing(name, topic, kinds)
        self.claimed.add(topic)
        return topic

    def missing(self, name: str, topic: str, kinds: tuple[str, ...]) -> None:
        if not self.complete:
            return
        others = ", ".join(self.unclaimed(kinds))
        key = f"`{_section(name)}.topic`"
        message = f"There are no {' or '.join(kinds)} messages"
        message += f" on this topic, which `{name}` reads." if topic else f" for `{name}` to read."
        if name == "imu":
            fix = f"Set {key} to one of {others}." if others else "Record the IMU's topic too."
            self.findings.append(Finding("no_imu", "error", topic, message, fix))
        else:
            fix = f"Set {key} to one of {others}." if others else "Record it, or remove the sensor."
            self.findings.append(Finding("topic_missing", "warning", topic, message, fix))


def _among(topic: str, topics: Iterable[str]) -> bool:
    return any(same_topic(topic, other) for other in topics)


def _section(name: str) -> str:
    return name if name == "imu" else f"sensors.{name}"
