"""One robot_localization file as one of ours, with an account of what differs."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from inertial_nav.errors import InputError
from inertial_nav.migration.inputs import Inputs
from inertial_nav.migration.reasons import reason_for
from inertial_nav.migration.source import Remark, Source, read_sources
from inertial_nav.settings.layers import nested
from inertial_nav.settings.loader import build
from inertial_nav.settings.streams import ADDED

_FRAMES = {"map": "map", "odom": "odom", "base": "base_link"}
_LONGEST_BUFFER = 60.0


@dataclass(frozen=True)
class Conversion:
    settings: dict[str, Any]
    remarks: list[Remark]

    def account(self) -> list[str]:
        """The remarks for people, with the settings that share a reason together."""
        lines = []
        for title, carried in (
            ("Carried over with a difference:", True),
            ("Not carried over:", False),
        ):
            reasons: dict[str, list[str]] = {}
            for remark in self.remarks:
                if remark.carried == carried:
                    reasons.setdefault(remark.reason, []).append(remark.setting)
            lines += [title] if reasons else []
            for reason, settings in reasons.items():
                text = f"{', '.join(settings)}: {reason}"
                lines += textwrap.wrap(text, 96, initial_indent="- ", subsequent_indent="  ")
        return lines


def convert_file(path: str | Path) -> Conversion:
    remarks: list[Remark] = []
    sources = read_sources(path, remarks)
    filters = _by_world(sources)
    navsat = next((source for source in sources if source.is_navsat), None)
    flat: dict[str, Any] = {}
    for source in filters.values():
        _merge(flat, source)
    yaw_is_true = navsat is None or _navsat(flat, navsat)
    inputs = Inputs(flat.get("motion.planar", False), navsat is not None, yaw_is_true)
    for world, source in filters.items():
        inputs.add(source, beneath_map=world == "odom" and "map" in filters)
    if navsat:
        _gnss(inputs, navsat, bool(filters))
    if filters:
        _transforms(flat, filters)
        _complete(inputs, remarks)
    for source in sources:
        if source is navsat or any(source is each for each in filters.values()):
            for key in source.unused():
                source.lose(key, reason_for(key))
        else:
            reason = "One file holds one estimator, and the settings of no other node."
            remarks.append(Remark(source.name, reason, False))
    settings = nested({**flat, "imu": inputs.imu, "sensors": inputs.sensors})
    try:
        build(settings)
    except InputError as error:
        raise InputError(f"{path} cannot be converted: {error}") from None
    return Conversion(settings, remarks)


def _by_world(sources: list[Source]) -> dict[str, Source]:
    """The first filter whose world is `map`, then the first whose world is `odom`."""
    found: dict[str, Source] = {}
    for source in sources:
        if source.is_filter:
            odom = source.take("odom_frame", str, "odom")
            world = "odom" if source.take("world_frame", str, odom) == odom else "map"
            found.setdefault(world, source)
    return dict(sorted(found.items()))


def _merge(flat: dict[str, Any], source: Source) -> None:
    """Add a filter's general settings, where the filter before it has not decided otherwise."""
    found = {
        f"frames.{ours}": (
            f"{theirs}_frame",
            source.take(f"{theirs}_frame", str, "").lstrip("/") or theirs,
        )
        for ours, theirs in _FRAMES.items()
    }
    for ours, theirs, kind, default in (
        ("output.rate", "frequency", float, 30.0),
        ("output.tf_offset", "transform_time_offset", float, None),
        ("motion.planar", "two_d_mode", bool, False),
        ("world.gravity", "gravitational_acceleration", float, None),
    ):
        found[ours] = theirs, source.take(theirs, kind, default)
    if "history_length" in source and source.take("smooth_lagged_data", bool):
        history = abs(source.take("history_length", float))
        found["filter.buffer"] = "history_length", min(max(history, 1.0), _LONGEST_BUFFER)
        if history > _LONGEST_BUFFER:
            source.alter("history_length", f"`filter.buffer` is {_LONGEST_BUFFER:g} s at most.")
    source.take("publish_acceleration", bool)  # `accel/filtered` is there for any subscriber
    for ours, (theirs, value) in found.items():
        if value is not None and flat.setdefault(ours, value) != value:
            source.lose(theirs, f"One node does both filters' work, with the other's `{ours}`.")


def _navsat(flat: dict[str, Any], navsat: Source) -> bool:
    """Add the datum and declination. Returns whether the IMU's yaw counts from east as it is."""
    declination = navsat.take("magnetic_declination_radians", float, 0.0)
    if declination:
        flat["world.magnetic_declination"] = -declination
        navsat.alter(
            "magnetic_declination_radians",
            f"{declination} there is added to the yaw, so it counts to the west. "
            "`world.magnetic_declination` counts to the east, as charts do, so its sign is turned. "
            "Check it against a chart.",
        )
    if navsat.take("wait_for_datum", bool):
        datum = navsat.parameters.get("datum")
        if isinstance(datum, list):  # ROS 1 has two frames' names after the numbers
            navsat.parameters = {**navsat.parameters, "datum": datum[:3]}
        if "datum" in navsat:
            latitude, longitude, heading = navsat.take("datum", tuple[float, float, float])
            flat["world.datum"] = [latitude, longitude, 0.0]
            if heading:
                navsat.lose("datum", f"Its heading, {heading:g}: `map` always has x to the east.")
        else:
            navsat.lose("wait_for_datum", "There is no service for the datum. Set `world.datum`.")
    offset = navsat.take("yaw_offset", float, 0.0)
    if offset:
        navsat.lose("yaw_offset", reason_for("yaw_offset"))
    return not offset and not declination


def _gnss(inputs: Inputs, navsat: Source, has_filter: bool) -> None:
    if not has_filter:
        inputs.sensors["gnss"] = {"type": "gnss", "axes": ["x", "y", "z"]}
    gnss, flatten = inputs.sensors.get("gnss"), navsat.take("zero_altitude", bool)
    if gnss is None:
        navsat.lose(
            "",
            "No filter reads its `odometry/gps`, so no fixes are fused. If it was remapped, change "
            "that sensor to `type: gnss`, on the NavSatFix topic.",
        )
    elif flatten and "z" in gnss["axes"]:
        gnss["axes"] = [axis for axis in gnss["axes"] if axis != "z"] or ["x", "y"]
        navsat.alter("zero_altitude", "The altitude is left out, instead of being fused as zero.")


def _transforms(flat: dict[str, Any], filters: dict[str, Source]) -> None:
    publishes = {world: source.take("publish_tf", bool, True) for world, source in filters.items()}
    flat["output.map_tf"] = publishes.get("map", False)
    flat["output.odom_tf"] = publishes.get("odom", flat["output.map_tf"])
    if "odom" not in filters:
        flat["output.world_frame"] = "map"
    elif "map" in filters:
        filters["map"].alter("world_frame", "The estimate in `map` is on `odometry/global`.")
    if flat["output.map_tf"] and not publishes.get("odom"):
        flat["output.odom_tf"] = True
        filters["map"].alter(
            "publish_tf",
            "`map` to `odom` fits the estimator's own `odom`, so it publishes both links. Stop the "
            "node that has published `odom` to the base until now from doing so.",
        )


def _complete(inputs: Inputs, remarks: list[Remark]) -> None:
    placed = any(
        sensor.get("mode") in ("absolute", "relative") and {"x", "y", "yaw"} & set(sensor["axes"])
        for sensor in inputs.sensors.values()
    )
    for name, sensor in inputs.sensors.items():
        if placed and sensor.get("absolute_yaw") and "yaw" in sensor["axes"]:
            sensor["absolute_yaw"] = False
            reason = "A pose fixes the heading of `map`, so this yaw's offset from it is estimated."
            remarks.append(Remark(name.removesuffix("_orientation"), reason, True))
    if not inputs.imu:
        reason = "There is none. An Imu topic is read if one appears, but none is needed."
        remarks.append(Remark("imu0", reason, True))
    if not any(sensor["topic"] for sensor in inputs.sensors.values()):
        # With no topic named, the estimator would add every sensor that it finds.
        for each in ADDED:
            inputs.sensors.setdefault(each.type, {"type": each.type, "enabled": False})
