"""Settings that only the ROS nodes read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from inertial_nav.settings.schema import section, setting


@dataclass(frozen=True)
class Output:
    rate: float = setting(
        50.0, "Hz", "How often the estimate is published, at most.", least=0.1, most=2000
    )
    coast: float = setting(
        10.0, "s", "How long the estimate is extrapolated while the IMU is silent.", least=0
    )
    world_frame: Literal["odom", "map"] = setting("odom", "", "The frame of `odometry/filtered`.")
    odom_tf: bool = setting(True, "", "Whether to publish the transform from `odom` to the base.")
    map_tf: bool | None = setting(
        None, "", "Whether to publish `map` to `odom`. Left out: unless another node does."
    )
    tf_offset: float = setting(
        0.0, "s", "Added to the stamps of transforms, to date them ahead.", least=-60, most=60
    )
    path_poses: int = setting(2000, "", "How many poses a path holds.", least=1, most=100_000)


@dataclass(frozen=True)
class Qos:
    reliable: bool = setting(
        False, "", "Subscribe to sensors reliably. Then best-effort publishers are not heard."
    )
    depth: int = setting(
        2000, "", "How many messages of each sensor can wait to be read.", least=1, most=5000
    )


@dataclass(frozen=True)
class Playback:
    recording: str = setting("", "", "What `player_node` plays.")
    loop: bool = setting(False, "", "Whether it starts again at the end.")
    speed: float = setting(
        1.0, "", "Seconds played or simulated in each second.", least=0.001, most=1000
    )
    lockstep: bool = setting(
        False, "", "Whether `simulator_node` holds its clock until the controller has answered."
    )


@dataclass(frozen=True)
class NodeSettings:
    output: Output = section(Output, "What `estimator_node` publishes.")
    qos: Qos = section(Qos, "How `estimator_node` subscribes.")
    playback: Playback = section(Playback, "How `player_node` and `simulator_node` keep time.")
