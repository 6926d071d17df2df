"""robot_localization's `fromLL` and `toLL`, which Nav2's GPS waypoint follower needs."""

from __future__ import annotations

import math
from typing import Any

from inertial_nav.findings import Finding
from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.ros.common.node import Node

try:
    from robot_localization.srv import FromLL, ToLL
except ImportError:
    FromLL = ToLL = None


class Geodetic:
    """Offers the services only while `map` has an origin.

    Their answers cannot say "not yet", and a made-up point would send the robot somewhere.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._frame = LocalFrame(0.0, 0.0, 0.0)
        self._height = 0.0
        self._services: list[Any] = []

    def follow(self, origin: tuple[float, float, float] | None, height: float) -> None:
        """Take note of where `map` is on the Earth, and of the robot's height in it."""
        node = self._node
        if origin is None:
            while self._services:
                node.destroy_service(self._services.pop())
            return
        self._frame, self._height = LocalFrame(*origin), height
        if FromLL is None:
            message = "robot_localization is not installed, so `fromLL` and `toLL` are not offered."
            fix = "Install it if Nav2 is to follow GPS waypoints. Only its types are used."
            node.say(Finding("services_off", "info", "", message, fix))
        elif not self._services:
            self._services.append(node.create_service(FromLL, "fromLL", self._from_ll))
            self._services.append(node.create_service(ToLL, "toLL", self._to_ll))

    def _from_ll(self, request: Any, response: Any) -> Any:
        place, point = request.ll_point, response.map_point
        # Waypoints seldom have an altitude, and one at sea level is not plumb beneath its place.
        altitude = place.altitude
        if altitude == 0.0 or math.isnan(altitude):
            altitude = self._frame.altitude + self._height
        if abs(place.latitude) <= 90.0 and math.isfinite(place.longitude + altitude):
            enu = self._frame.to_enu([place.latitude, place.longitude, altitude])
            point.x, point.y, point.z = enu.tolist()
        else:
            point.x = point.y = point.z = math.nan
            self._node.get_logger().warning(
                f"fromLL answers NaN: latitude {place.latitude:g} and longitude "
                f"{place.longitude:g} are no place on the Earth. Give degrees, latitude first."
            )
        return response

    def _to_ll(self, request: Any, response: Any) -> Any:
        point, place = request.map_point, response.ll_point
        enu = [point.x, point.y, point.z]
        found = self._frame.to_geodetic(enu).tolist() if math.isfinite(sum(enu)) else [math.nan] * 3
        place.latitude, place.longitude, place.altitude = found
        return response
