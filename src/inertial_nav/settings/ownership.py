"""Whether a stream is about this robot, as far as names and frames can tell."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from inertial_nav.samples import Batch, Messages, same_topic
from inertial_nav.settings import vocabulary as v
from inertial_nav.settings.estimator import Frames
from inertial_nav.settings.vocabulary import strange_words, words

#: The kinds of message that can be about anything, so that their frames must be seen.
AMBIGUOUS = (
    *("Odometry", "TwistWithCovarianceStamped", "TwistStamped"),
    *("PoseStamped", "PoseWithCovarianceStamped"),
)

_ROOT = "/"
_SOURCES = v.LOCALISERS | v.MOTION_CAPTURE
_SPEEDS = _SOURCES | v.GNSS | v.WHEELS | v.ODOMETRY | v.VELOCIMETERS


@dataclass
class Survey:
    """The frames that have been seen.

    Attributes:
        frames: The `frame_id` and `child_frame_id` of each topic's first message.
        parents: The parent of each frame on `/tf_static`.
    """

    frames: dict[str, tuple[str, str]] = field(default_factory=dict)
    parents: dict[str, str] = field(default_factory=dict)

    def add(self, batch: Batch) -> bool:
        """Take note of a batch. True if a topic in it is new."""
        count = len(self.frames)
        for item in batch:
            if not isinstance(item, Messages):
                self.parents[item.child.lstrip("/")] = item.parent.lstrip("/")
            elif item.topic not in self.frames:
                self.frames[item.topic] = item.frame_id.lstrip("/"), item.child_frame_id.lstrip("/")
        return len(self.frames) > count

    def joins(self, first: str, second: str) -> bool:
        """Whether two frames are rigidly joined."""
        return bool(self._ancestry(first) & self._ancestry(second))

    def _ancestry(self, frame: str) -> set[str]:
        found = set()
        while frame and frame not in found:
            found.add(frame)
            frame = self.parents.get(frame, "")
        return found


class Ownership:
    """Judges the topics on offer (name to kind of message), beside those that are read already."""

    def __init__(self, topics: Mapping[str, str], survey: Survey, frames: Frames) -> None:
        self._topics, self._survey, self._frames = topics, survey, frames
        self._robots = self._find_robots()
        self._read: list[str] = []

    def adopt(self, topics: Iterable[str]) -> None:
        """These are the robot's own."""
        self._read += filter(None, topics)

    def is_remote(self, topic: str) -> bool:
        """Whether a topic lies apart from what is known of the robot, and so is second best."""
        robot, prefix = self._robot_of(topic), self._frames.base.lstrip("/").rpartition("/")[0]
        if self._homes():
            return robot not in self._homes()
        if prefix and robot:
            return not robot.endswith(f"/{prefix}")
        if _ROOT in self._robots and robot != _ROOT:
            return True
        return self._topics[topic] == "Imu" and not robot and bool(strange_words(topic))

    def objection(self, topic: str) -> str:
        """Why a stream is surely not the robot's own, whatever it is wanted for. Or nothing."""
        kind, (frame, child) = self._topics[topic], self._survey.frames.get(topic, ("", ""))
        if other := self.other_robot(topic):
            return f"it belongs to the robot under {other}"
        subject = child if kind == "Odometry" else "" if "Pose" in kind else frame
        named = (words(self._local(topic)) | words(subject)) - words(self._frames.base)
        if things := named & v.OTHER_THINGS:
            return f"`{min(things)}` is not the robot"
        if "Pose" in kind and self._is_robots_frame(frame):
            return f"a pose in `{frame}` is of something that the robot sees"
        return ""

    def doubt(self, topic: str, sort: str) -> str:
        """Why a stream that nobody asked for is not taken as a sensor of that type. Or nothing."""
        kind, (frame, child) = self._topics[topic], self._survey.frames.get(topic, ("", ""))
        if kind not in AMBIGUOUS:
            return ""
        if "Twist" in kind and sort != "gnss_velocity" and self._is_world(frame):
            return f"its velocity is in `{frame}`, not in a frame of the robot"
        strange = self._strange(topic)
        if not strange:
            return ""
        if child and (self._is_on_board(child) or not self._strange(child)):
            return ""
        if sort != "pose" and not child and words(topic) & _SPEEDS:
            return ""
        if sort == "pose" and words(topic) & _SOURCES and self._is_sole_body(topic):
            return ""
        return "neither its name nor its frame says that it is the robot's own"

    def frame_of(self, topic: str) -> str | None:
        """The `frame_id` of a topic's first message. None until that has been seen."""
        seen = self._survey.frames.items()
        return next((frames[0] for each, frames in seen if same_topic(each, topic)), None)

    def is_in_map(self, topic: str, beside_gnss: bool) -> bool:
        """Whether a pose is absolute. So is one in a room's fixed frame, if no fixes rival it."""
        frame = self.frame_of(topic) or ""
        if _last(frame) in ("", _last(self._frames.map)):
            return True
        fixed = frame == "world" and not words(topic) & (v.LOCALISERS | v.CAMERAS | v.ODOMETRY)
        captured = words(f"{topic} {frame}") & v.MOTION_CAPTURE
        return bool(fixed or captured) and not beside_gnss

    def _is_on_board(self, frame: str) -> bool:
        base = self._frames.base.lstrip("/")
        return self._survey.joins(frame, base) and not self._is_world(frame)

    def _is_robots_frame(self, frame: str) -> bool:
        named_so = "optical" in words(frame) or frame.endswith(("_link", "_footprint"))
        return self._is_on_board(frame) or (named_so and not self._is_world(frame))

    def _is_world(self, frame: str) -> bool:
        return _last(frame) in (_last(self._frames.map), _last(self._frames.odom), "world", "earth")

    def _strange(self, name: str) -> set[str]:
        """The words of a name that neither the robot's own topics nor its base frame have."""
        own = words(" ".join([self._frames.base, *self._read]))
        return strange_words(self._local(name)) - own

    def _is_sole_body(self, topic: str) -> bool:
        """Motion capture names a topic after each body that it tracks."""
        bodies = {
            other.rpartition("/")[0] or other
            for other, kind in self._topics.items()
            if kind in AMBIGUOUS
            and words(other) & words(topic) & _SOURCES
            and not self.objection(other)
        }
        return len(bodies) == 1

    def _local(self, topic: str) -> str:
        return _full(topic).removeprefix(self._robot_of(topic))

    def _robot_of(self, topic: str) -> str:
        """The namespace of the robot that a topic is under. Empty if it could be any robot's."""
        return max(self._robots.intersection([_ROOT, *_namespaces(topic)]), default="")

    def _homes(self) -> set[str]:
        return {self._robot_of(each) for each in self._read} - {""}

    def other_robot(self, topic: str) -> str:
        """The namespace of a topic, if that is a robot's, and not the one whose topics are read."""
        robot = self._robot_of(topic)
        if homes := self._homes():
            lines = [(f"{robot}/", f"{home}/") for home in homes]
            return "" if any(a.startswith(b) or b.startswith(a) for a, b in lines) else robot
        # A base's driver may have a namespace, and an IMU, beside a better IMU outside it.
        imus = [each for each in self._read if self._topics.get(each) == "Imu"]
        apart = any(_may_name_a_robot(_last(each)) for imu in imus for each in _namespaces(imu))
        return robot if imus and (apart or len(self._robots) > 1) else ""

    def _find_robots(self) -> set[str]:
        """Namespaces that are numbered alike, prefix a frame, or hold both an IMU and odometry."""
        held: dict[str, list[str]] = {}
        for topic in self._topics:
            for namespace in _namespaces(topic):
                if _may_name_a_robot(_last(namespace)):
                    held.setdefault(namespace, []).append(topic)
        stems = Counter(re.sub(r"\d+", "", each) for each in held)
        robots = {
            namespace
            for namespace, topics in held.items()
            if stems[re.sub(r"\d+", "", namespace)] > 1
            or self._make_a_robot(topics)
            or any(
                frame.startswith(f"{_last(namespace)}/")
                for topic in topics
                for frame in self._survey.frames.get(topic, ())
            )
        }
        outside = [topic for topic in self._topics if robots.isdisjoint(_namespaces(topic))]
        return robots | {_ROOT} if robots and self._make_a_robot(outside) else robots

    def _make_a_robot(self, topics: Iterable[str]) -> bool:
        kinds = {self._topics[each] for each in topics if not words(each) & v.CAMERAS}
        return kinds >= {"Imu", "Odometry"}


def _may_name_a_robot(segment: str) -> bool:
    if words(segment) & (v.USUAL | v.CAMERAS | _SOURCES | v.GNSS | v.OTHER_THINGS):
        return False
    numbered = re.fullmatch(r"(robot|vehicle|[a-z])(_?\d{1,2}|_[a-z]|\d+_\d+)", segment)
    return bool(strange_words(segment) or numbered)


def _full(topic: str) -> str:
    return "/" + topic.lstrip("/")


def _namespaces(topic: str) -> list[str]:
    segments = _full(topic).split("/")
    return ["/".join(segments[:end]) for end in range(2, len(segments))]


def _last(name: str) -> str:
    return name.rpartition("/")[2]
