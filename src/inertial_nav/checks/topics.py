"""Topics that are late, slow, silent, doubled, or that nothing ties to the robot."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from inertial_nav.checks.advice import Advice, advise
from inertial_nav.checks.evidence import Evidence, Stream
from inertial_nav.checks.motion import usual_period
from inertial_nav.geometry.frames import FrameTree
from inertial_nav.samples import SECOND, Messages
from inertial_nav.settings.root import Settings

_SLOWEST_IMU = 15.0  # Hz


def check(evidence: Evidence) -> Iterator[Advice]:
    imu = evidence.imu
    for stream in filter(None, [imu, *evidence.aids]):
        yield from _transform(evidence, stream)
        if imu is not None and len(stream.time) > 2 and len(imu.time) > 2:
            yield from _order(stream)
            yield from _gaps(stream, imu)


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


def _gaps(stream: Stream, imu: Stream) -> Iterator[Advice]:
    period = usual_period(stream.time)
    if stream is imu and period > 1 / _SLOWEST_IMU:
        message = f"The IMU runs at {1 / period:.3g} Hz, which misses most of any quick motion."
        yield advise("imu_rate_low", "warning", stream.topic, message, "Set 100 Hz or more.")
    gaps = np.diff(stream.time)
    if stream is not imu:  # by arrival, which no clock offset affects
        gaps = np.r_[gaps, (imu.data.arrival_ns[-1] - stream.data.arrival_ns[-1]) / SECOND]
    long = gaps > max(5 * period, 0.1 if stream is imu else 2.0)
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
