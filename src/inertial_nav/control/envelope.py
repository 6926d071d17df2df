"""How fast an aircraft that tilts can fly a route, and still have the thrust to stay up."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.control.drives import Tilting
from inertial_nav.control.lift import Lift
from inertial_nav.control.routes import Route

#: The share of the thrust beyond hover, and of the torque, that a reference may take.
_PLANNED = 0.7
#: The greatest downward acceleration of a reference that is to keep it upright, over gravity.
_SINKING = 0.7
#: The paces that are tried, from the fastest.
_PACES = 0.95 ** np.arange(90)
#: The change of the thrust scale for which a pace is found anew.
_RESCALED = 0.05


class Envelope:
    """Slows the clock of a route that is too fast, so that its shape and its height are kept."""

    def __init__(self, drive: Tilting, lift: Lift) -> None:
        self._drive, self._lift = drive, lift
        self._route: Route | None = None
        self._jets = np.zeros((1, 5, 3))
        self._scale = self._pace = 1.0

    @property
    def acceleration(self) -> float:
        """The greatest that a reference may have in any direction, m/s²."""
        gravity = self._drive.model.gravity
        return max(min(self._spare(), _SINKING * gravity), 0.02 * gravity) or math.inf

    def pace(self, route: Route) -> float:
        """The share of its own speed at which `route` can be flown."""
        if route is not self._route:
            times = np.linspace(0.0, route.span, 400) if route.span else ()
            self._jets = np.array([route.at(t)[:, :3] for t in times] or [np.zeros((5, 3))])
        elif abs(self._lift.scale / self._scale - 1.0) < _RESCALED:
            return self._pace
        self._route, self._scale = route, self._lift.scale
        self._pace = next((float(pace) for pace in _PACES if self._allows(pace)), _PACES[-1])
        return self._pace

    def _spare(self) -> float:
        lift, model = self._lift, self._drive.model
        return _PLANNED * max(lift.most - lift.weight, 0.0) / (lift.scale * model.mass)

    def _allows(self, pace: float) -> bool:
        """A route that turns the aircraft over is flown at its own pace, or else upright."""
        drive, jets = self._drive, self._jets
        gravity = drive.model.gravity
        thrust = pace**2 * jets[:, 2] + pace * drive.drag * jets[:, 1] + (0.0, 0.0, gravity)
        size = np.linalg.norm(thrust, axis=1)
        swing = pace**4 * np.linalg.norm(np.cross(thrust, jets[:, 4]), axis=1)
        return bool(
            size.max() <= gravity + self._spare() + 1e-9
            and (swing <= _PLANNED * drive.agility * size**2).all()
            and (pace == 1.0 or thrust[:, 2].min() >= (1.0 - _SINKING) * gravity)
        )
