"""Sensors that see motion in `map` but not the heading, and when they ask for it to be searched."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.geometry import euler
from inertial_nav.navigation.aids.base import Own, SensorAid, Standing
from inertial_nav.navigation.filter.hypotheses import Search
from inertial_nav.navigation.filter.kinematics import MAP_POSITION
from inertial_nav.navigation.filter.state import ATTITUDE, GYRO_BIAS, POSITION, VELOCITY
from inertial_nav.navigation.filter.step import UNKNOWN_SPEED, Step
from inertial_nav.samples import Array

#: Keys in the state's memory. The first is set once the heading needs no search.
SETTLED, _DUE = ("heading", "settled"), ("heading", "due")
_DECLINATION = 0.15  # rad, one sigma over the inhabited world
_REVERSING = 6.0  # m/s, beyond which a wheeled vehicle is taken to be going forwards


class MapAid(SensorAid[Own]):
    bounds_velocity = True

    def recover(self, step: Step, last: Standing | None) -> None:
        """On acquiring: loosen what may be to blame, and plan a search for the heading."""
        state = step.state
        if last is None:
            if SETTLED not in state.memory:
                state.memory[SETTLED], state.memory[_DUE] = True, step.end
            return
        step.loosen(VELOCITY, [0.3 * UNKNOWN_SPEED] * 3)
        if last.refused_since - last.acquired < 15.0:  # moving the position did not help last time
            step.loosen(ATTITUDE, (0.03, 0.03))
            step.loosen(GYRO_BIAS, [0.003] * 3)
            state.oriented = False
        state.memory[_DUE] = step.end

    def apply(self, step: Step, rows: Array) -> None:
        super().apply(step, rows)
        due = step.state.memory.get(_DUE)
        if due is None:
            return
        # Each hypothesis needs a velocity to start from: in the robot's frame, or else in `map`.
        in_map = not self.outvoted(step, "senses_own_velocity")
        if not in_map or step.state.speed_variance() < 1.0 or step.end - due > 10.0:
            del step.state.memory[_DUE]
            step.search = self._search(step, in_map)

    def _search(self, step: Step, in_map: bool) -> Search:
        state = step.state
        motion = step.locate(self.mount, np.array([[step.end]]))[1]
        lever = motion[MAP_POSITION : MAP_POSITION + 3] - state.x[POSITION : POSITION + 3]
        if state.oriented:  # by a compass that may be far off, or before an outage
            stated = self.context.settings.world.magnetic_declination is not None
            return Search(0.0, 1e-3, lever, in_map, 0.03 if stated else _DECLINATION)
        east, north = state.x[VELOCITY : VELOCITY + 2] + step.error[VELOCITY : VELOCITY + 2]
        speed = math.hypot(east, north)
        rolls = self.context.settings.motion.no_side_slip
        if rolls and in_map and speed**2 > 16.0 * state.speed_variance():
            course = math.atan2(north, east) - euler.from_quaternion(state.q)[2]
            return Search(course, 1e-30 if speed > _REVERSING else 0.3, lever, in_map)
        return Search(0.0, 1.0, lever, in_map)
