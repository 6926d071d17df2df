"""Topics that are late, slow, silent, doubled, or that nothing ties to the robot."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from inertial_nav.checks.advice import Advice, advise
from inertial_nav.checks.evidence import BREAK, Evidence, Stream
from inertial_nav.checks.motion import usual_period
from inertial_nav.geometry.frames import FrameTree
from inertial_nav.samples import SECOND, Messages
from inertial_nav.settings.root import Settings

_SLOWEST_IMU = 15.0  # Hz
_SILENT = 2.0  # s
_PARTS = {"angular_velocity": "gyro", "linear_acceleration": "accelerometer"}


def check(evidence: Evidence) -> Iterator[Advice]:
    imu = evidence.imu
    if imu is not None and len(imu.time) > 2:
        yield from _missing_part(evidence, imu)
        yield from _outage(imu, evidence.aids)
    streams = list(filter(None, [imu, *evidence.aids]))
    heard = [stream for stream in streams if len(stream.time) > 2]
    for stream in streams:
        yield from _transform(evidence, stream)
    for stream in heard:
        yield from _order(stream)
        yield from _gaps(stream, heard[:1] if heard[0] is imu else heard)


def _missing_part(evidence: Evidence, imu: Stream) -> Iterator[Advice]:
    if not (parts := [name for field, name in _PARTS.items() if imu.lacks(field)]):
        return
    message = f"It has no {' and no '.join(parts)} {imu.extent}"
    if evidence.has_wheels:
        message += ", so the other sensors make up for that."
        yield advise("imu_partial", "info", imu.topic, message)
    else:
        message += ", and no other sensor can make up for that."
        fix = (
            "Record the whole IMU or, unless the robot flies, its wheels or DVL too. If the IMU "
            "has two topics, set `imu.accelerometer_topic`."
        )
        yield advise("imu_incomplete", "error", imu.topic, message, fix)


def _outage(imu: Stream, aids: list[Stream]) -> Iterator[Advice]:
    """An IMU that dies, or pauses for so long that only one side of the pause is examined."""
    arrivals = imu.raw.arrival_ns
    end = max(stream.raw.arrival_ns[-1] for stream in (imu, *aids))
    gaps = np.diff(arrivals, append=end) / SECOND
    worst = int(np.argmax(gaps))
    dies = worst == len(gaps) - 1
    if gaps[worst] > (max(_SILENT, 5 * usual_period(imu.time)) if dies else BREAK):
        since = imu.when(imu.time[0] + (arrivals[worst] - imu.data.arrival_ns[0]) / SECOND)
        message = f"The IMU is silent for {gaps[worst]:.3g} s from {since}{' to the end' * dies}."
        fix = "Check its driver, its link and the QoS. Only wheels or a DVL go on without it."
        yield advise("topic_gaps", "warning", imu.topic, message, fix)


def _transform(evidence: Evidence, stream: Stream) -> Iterator[Advice]:
    base, section = evidence.settings.frames.base, stream.section
    stated = stream.mount is not None or stream.settings.xyz is not None
    if stream.frame not in ("", base) and not stated and len(stream.data):
        message = f"No static transform joins `{stream.frame}` to `{base}`: they are taken as one."
        turned = "" if stream.type in ("gnss", "pressure") else f" and `{section}.rpy`"
        fix = f"Publish it on `/tf_static`, or set `{section}.xyz`{turned}."
        yield advise("transform_missing", "warning", stream.topic, message, fix)


def parent_of_base(settings: Settings, tree: FrameTree) -> Iterator[Advice]:
    """A frame has one parent in tf, so the node joins `odom` to the top of the static tree."""
    base, odom = settings.frames.base.lstrip("/"), settings.frames.odom
    root = tree.root(base)
    if root == base or not settings.output.odom_tf:
        return
    if root in (tree.root(odom), tree.root(settings.frames.map)):
        message = (
            f"Static transforms tie `{base}` to `{root}`, which is fixed in the world. The live "
            f"node's link from `{odom}` would give it a second parent."
        )
        fix = "Remove that transform, or set `output.odom_tf: false`."
        yield advise("base_has_parent", "warning", "", message, fix)
    else:
        message = (
            f"`{base}` hangs from `{root}` by a static transform, so the live node publishes "
            f"`{odom}` → `{root}` on /tf. Its topics describe `{base}`."
        )
        fix = f"If they should describe `{root}`, make that `frames.base`."
        yield advise("base_has_parent", "info", "", message, fix)


def _order(stream: Stream) -> Iterator[Advice]:
    stamps = stream.raw.stamp_ns[stream.raw.stamp_ns > 0]
    back = -np.diff(stamps.astype(float)) / SECOND
    if (back > 1e-6).any() and stream.settings.stamps != "arrival":
        count = np.count_nonzero(back > 1e-6)
        message = (
            f"The stamps go back {count} time{'s' * int(count > 1)}, by up to {back.max():.3g} s."
        )
        fix = (
            "A bag played in a loop does that, and the filter restarts. Otherwise look for two "
            f"publishers or a clock being set, or set `{stream.section}.stamps: arrival`."
        )
        yield advise("stamps_backwards", "warning", stream.topic, message, fix)


def _gaps(stream: Stream, leaders: list[Stream]) -> Iterator[Advice]:
    """It should last as long as the `leaders`, which drive the filter."""
    period, is_imu = usual_period(stream.time), stream.type == "imu"
    if is_imu and period > 1 / _SLOWEST_IMU:
        message = f"The IMU runs at {1 / period:.3g} Hz, which misses most of any quick motion."
        yield advise("imu_rate_low", "warning", stream.topic, message, "Set 100 Hz or more.")
    gaps = np.diff(stream.time)
    if not is_imu:  # by arrival, which no clock offset affects
        end = max(leader.data.arrival_ns[-1] for leader in leaders)
        gaps = np.r_[gaps, (end - stream.data.arrival_ns[-1]) / SECOND]
    long = gaps > max(5 * period, 0.1 if is_imu else _SILENT)
    if long.any():
        worst = int(np.argmax(gaps))
        ending = " to the end" if worst == len(stream.time) - 1 else ""
        message = (
            f"It has {long.sum()} gap{'s' * int(long.sum() > 1)} in its {1 / period:.3g} Hz, the "
            f"longest of {gaps[worst]:.3g} s from {stream.when(stream.time[worst])}{ending}."
        )
        fix = "The filter bridges gaps with less certainty. Check the link, the load and the QoS."
        yield advise("topic_gaps", "warning", stream.topic, message, fix)


def duplicates(evidence: Evidence, blocks: Mapping[str, Messages]) -> Iterator[Advice]:
    """One sensor on two topics. Fusing both would count each measurement twice."""
    fused = {stream.topic: stream for stream in filter(None, [*evidence.aids, evidence.imu])}
    ordered = sorted(blocks.values(), key=lambda block: block.topic not in fused)
    for first, second in itertools.combinations(ordered[:50], 2):
        if first.kind != second.kind or not _same_values(first, second):
            continue
        message = f"It carries the same readings as {first.topic}."
        one, other = fused.get(first.topic), fused.get(second.topic)
        if one is not None and other is not None and one.type == other.type:
            message += " Both are fused, which counts each twice."
            changes = {f"{other.section}.enabled": False}
            advice = advise("topic_duplicate", "error", second.topic, message, "", changes)
            yield advice.needing("none")
        else:
            yield advise("topic_duplicate", "warning", second.topic, message, "Never fuse both.")


def _same_values(first: Messages, second: Messages) -> bool:
    """Judged by what was measured, since a relay may add an orientation or covariances."""
    name = {"Imu": "angular_velocity", "NavSatFix": "geodetic"}.get(first.kind)
    rows = [block.field(name) if name else block.values for block in (first, second)]
    one, other = ({row.tobytes() for row in values[:2000]} for values in rows)
    return len(one & other) > max(5, 0.8 * min(len(one), len(other)))
