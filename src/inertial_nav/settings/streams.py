"""Which of the topics on offer to read, judged by their types, names and frames."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Mapping

from inertial_nav.findings import Finding
from inertial_nav.samples import same_topic
from inertial_nav.settings import sensors
from inertial_nav.settings import vocabulary as v
from inertial_nav.settings.ownership import Ownership, Survey
from inertial_nav.settings.root import Settings
from inertial_nav.settings.sensors import Sensor
from inertial_nav.settings.vocabulary import words

#: Our own outputs, under any namespace, and robot_localization's.
_OUTPUTS = re.compile(r"(^|/)((odometry|pose|imu|gps)/filtered(_\w+|/\w+)?|odometry/(global|gps))$")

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
    settings: Settings,
    topics: Mapping[str, str],
    complete: bool = True,
    survey: Survey | None = None,
    read: Iterable[str] = (),
) -> tuple[Settings, list[Finding]]:
    """Fill in the topics that `settings` leaves open, from `topics` (name to kind of message).

    A sensor with no topic takes the best stream that suits it. If no sensor names a topic, one
    stream of every other useful sort is added, if it seems to be the robot's own. `complete` says
    that no more topics will appear, as in a recording: only then is a missing one reported, or
    looked for under a namespace. `read` are topics that an earlier choice has taken.
    """
    offer = _Offer(topics, complete, Ownership(topics, survey or Survey(), settings.frames))
    offer.owner.adopt([*read, *(each.topic for each in settings.sensors.values() if each.enabled)])
    imu = _choose_imu(settings.imu, offer)
    offer.owner.adopt([imu.topic])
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
        if suited := _suited(name, sensor, settings, offer):
            chosen[name] = dataclasses.replace(sensor, topic=offer.take(name, suited))
        elif name in settings.sensors:
            offer.missing(name, "", sensor.kinds)
    if not imu.topic:
        offer.missing("imu", "", ("Imu",), needed=not _reads(chosen, "odometry"))
    if not any(each.type == "heading" for each in chosen.values()):
        why = "a heading is not taken unasked, as only you know which way its antennas point"
        headings = [
            each for each in offer.free(sensors.Heading.kinds) if _is_heading(each, topics[each])
        ]
        offer.left |= dict.fromkeys(offer.own("heading", headings), ("heading", why))
    for name, sensor in chosen.items():
        if isinstance(sensor, sensors.Pose) and awaits_frame(sensor):
            chosen[name] = _with_mode(name, sensor, chosen, name in settings.sensors, offer)
    return dataclasses.replace(settings, imu=imu, sensors=chosen), offer.account()


def awaits_frame(sensor: Sensor) -> bool:
    """Whether it is a pose whose mode is left to the frame of a message that is yet to be seen."""
    auto = isinstance(sensor, sensors.Pose) and sensor.mode == "auto"
    return auto and sensor.enabled and bool(sensor.topic)


def _suited(name: str, sensor: Sensor, settings: Settings, offer: _Offer) -> list[str]:
    """The free topics that `sensor` could read, the best first."""
    asked = name in settings.sensors
    sorts = {
        topic: _sort(topic, offer.topics[topic], settings) for topic in offer.free(sensor.kinds)
    }
    alike = offer.own(name, [topic for topic, sort in sorts.items() if sort == sensor.type])
    doubts = {topic: offer.owner.doubt(topic, sensor.type) for topic in alike}
    suited = [topic for topic in alike if not doubts[topic]]
    if asked:
        # The user says that there is one, which outweighs a guess from a topic's name.
        spoken_for = {other.type for other in settings.sensors.values()}
        rest = [topic for topic, sort in sorts.items() if sort not in spoken_for]
        if sensor.type == "heading":  # but an IMU's own yaw is no true heading
            rest = [topic for topic in rest if offer.topics[topic] != "Imu"]
        return suited or alike or offer.own(name, rest)
    offer.left |= {topic: (name, doubt) for topic, doubt in doubts.items() if doubt}
    return suited


def _reads(chosen: Mapping[str, Sensor], sort: str) -> bool:
    return any(each.type == sort and each.enabled and each.topic for each in chosen.values())


def _with_mode(
    name: str, pose: sensors.Pose, chosen: Mapping[str, Sensor], asked: bool, offer: _Offer
) -> sensors.Pose:
    """Only a pose in `map` is absolute (REP 105). Any other frame may drift, or start again."""
    if (frame := offer.owner.frame_of(pose.topic)) is None:
        return pose
    if offer.owner.is_in_map(pose.topic, beside_gnss=_reads(chosen, "gnss")):
        return dataclasses.replace(pose, mode="absolute")
    message = f"Its frame `{frame}` is not the map's, so only the motion between poses is fused."
    fix = f"If that frame is fixed, make it `frames.map`, or set `sensors.{name}.mode: absolute`."
    # Whoever names a pose in a frame of their own may be counting on it to place the robot.
    doubtful = asked and not words(frame) & v.ODOMETRY
    offer.findings.append(
        Finding("pose_differential", "warning" if doubtful else "info", pose.topic, message, fix)
    )
    return dataclasses.replace(pose, mode="differential")


def _names_a_sensor(topic: str) -> bool:
    """Most `TwistStamped` topics are commands, under any name: one must say what measured it."""
    meters = (v.WHEELS - {"drive", "vehicle"}) | v.ODOMETRY | v.GNSS | {"dvl"}
    return bool(words(topic) & meters) and not re.search("cmd|command", topic.lower())


def _sort(topic: str, kind: str, settings: Settings) -> str:
    """The type of sensor that a topic most likely is. Empty where a wrong guess would do harm."""
    named = words(topic)
    if _is_heading(topic, kind):
        return "heading"
    if kind == "Odometry" and named & v.MOTION_CAPTURE:
        return "pose"
    if kind == "Odometry" and named & (v.GNSS | v.PROCESSED) and not named & v.WHEELS:
        return ""
    if kind in ("Odometry", "TwistWithCovarianceStamped", "TwistStamped"):
        if named & v.GNSS and not named & v.WHEELS:
            return "gnss_velocity"
        if named & (v.VELOCIMETERS | v.LOCALISERS | v.CAMERAS):
            return "body_velocity"
        rolls = settings.motion.no_side_slip or named & v.WHEELS
        if settings.world.fluid != "air" and not rolls:
            return "body_velocity"
        return "odometry" if rolls or named & v.ODOMETRY else "body_velocity"
    if kind == "FluidPressure" and named & {"diff", "differential", "airspeed", "pitot", "tire"}:
        return ""
    return next((each.type for each in ADDED if kind in each.kinds), "orientation")


def _is_heading(topic: str, kind: str) -> bool:
    """A receiver's heading may come as an `Imu`, with nothing else in it."""
    named = words(topic)
    of_an_imu = kind == "Imu" and "imu" in named and not named & v.GNSS
    return kind in sensors.Heading.kinds and bool(named & v.HEADING) and not of_an_imu


def is_cameras(topic: str) -> bool:
    """Whether an IMU is inside a camera or a lidar, and so second to one of the base's."""
    return bool(words(topic) & v.CAMERAS)


def _choose_imu(imu: sensors.Imu, offer: _Offer) -> sensors.Imu:
    kinds = ("Imu",)
    second = imu.accelerometer_topic and offer.claim("imu", imu.accelerometer_topic, kinds)
    if imu.topic:
        topic = offer.claim("imu", imu.topic, kinds)
        return dataclasses.replace(imu, topic=topic, accelerometer_topic=second)
    streams = offer.free(kinds) or (offer.unclaimed(kinds) if offer.complete else [])
    streams = [each for each in streams if not _is_heading(each, "Imu")]
    preferred = [each for each in streams if same_topic(each, imu.preferred_topic)]
    # An IMU that is all there is drives the filter, whatever it is called after.
    streams = offer.own("imu", streams) or [
        each for each in streams if not offer.owner.other_robot(each)
    ]
    bases = [each for each in streams if not is_cameras(each)]
    if len(bases) > 1 or (bases and not words(bases[0]) & (v.GYRO | v.ACCELEROMETER)):
        streams = bases
    gyros = [each for each in streams if words(each) & v.GYRO and not words(each) & v.ACCELEROMETER]
    halves = [
        each for each in streams if words(each) & v.ACCELEROMETER and not words(each) & v.GYRO
    ]
    whole = [each for each in streams if each not in gyros and each not in halves]
    if second:
        suited = preferred or gyros or whole
    elif preferred or whole:
        suited = preferred or whole
    elif gyros and halves:
        suited, second = gyros, offer.take("imu", halves, "accelerometer_topic")
    else:
        suited = streams if offer.complete else []  # live, the other half may yet appear
    topic = offer.take("imu", suited) if suited else ""
    return dataclasses.replace(imu, topic=topic, accelerometer_topic=second)


class _Offer:
    """The topics, which of them are taken, and what there is to say about that."""

    def __init__(self, topics: Mapping[str, str], complete: bool, owner: Ownership) -> None:
        self.owner = owner
        self.topics = topics
        self.complete = complete
        self.claimed: set[str] = set()
        self.findings: list[Finding] = []
        #: For each topic that is not trusted, the sensor that it would have been, and why not.
        self.left: dict[str, tuple[str, str]] = {}

    def unclaimed(self, kinds: tuple[str, ...]) -> list[str]:
        """The best first: near before remote, raw before processed, usual names, short ones."""

        def rank(topic: str) -> tuple[bool, bool, int, bool, bool, int, str]:
            named = words(topic)
            order = kinds.index(self.topics[topic])
            unusual = not named & v.USUAL
            remote = self.owner.is_remote(topic)
            processed = bool(named & v.PROCESSED)
            return remote, processed, order, "raw" not in named, unusual, len(topic), topic

        suited = (topic for topic, kind in self.topics.items() if kind in kinds)
        return sorted((each for each in suited if not _among(each, self.claimed)), key=rank)

    def free(self, kinds: tuple[str, ...]) -> list[str]:
        """The unclaimed topics that are measurements."""
        return [
            topic
            for topic in self.unclaimed(kinds)
            if not _OUTPUTS.search(topic) and not words(topic) & v.NOT_MEASURED
            if self.topics[topic] != "TwistStamped" or _names_a_sensor(topic)
        ]

    def own(self, name: str, topics: list[str]) -> list[str]:
        """Those of `topics` that are not plainly about something else."""
        objections = {topic: self.owner.objection(topic) for topic in topics}
        self.left |= {topic: (name, why) for topic, why in objections.items() if why}
        return [topic for topic in topics if not objections[topic]]

    def account(self) -> list[Finding]:
        """All that there is to say, with what was left out."""
        findings = list(self.findings)
        for topic, (name, why) in self.left.items():
            if topic not in self.claimed:
                fix = f"To read it, set `{_section(name)}.topic`"
                fix += "." if name == "imu" else ", and list the other sensors too."
                findings.append(Finding("stream_left_out", "info", topic, f"Left out: {why}.", fix))
        return findings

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

    def missing(self, name: str, topic: str, kinds: tuple[str, ...], needed: bool = True) -> None:
        if not self.complete:
            return
        others = ", ".join(self.unclaimed(kinds))
        key = f"`{_section(name)}.topic`"
        message = f"There are no {' or '.join(kinds)} messages"
        message += f" on this topic, which `{name}` reads." if topic else f" for `{name}` to read."
        if name == "imu":
            fix = f"Set {key} to one of {others}." if others else "Record the IMU's topic too."
            self.findings.append(
                Finding("no_imu", "error" if needed else "warning", topic, message, fix)
            )
        else:
            fix = f"Set {key} to one of {others}." if others else "Record it, or remove the sensor."
            self.findings.append(Finding("topic_missing", "warning", topic, message, fix))


def _among(topic: str, topics: Iterable[str]) -> bool:
    return any(same_topic(topic, other) for other in topics)


def _section(name: str) -> str:
    return name if name == "imu" else f"sensors.{name}"
