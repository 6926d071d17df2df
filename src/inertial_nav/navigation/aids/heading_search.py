"""Sensors that see motion in `map` but not the heading, and when they ask for it to be searched."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.geometry import euler, quaternion
from inertial_nav.navigation.aids.base import Own, SensorAid
from inertial_nav.navigation.aids.channel import Miss
from inertial_nav.navigation.filter.hypotheses import ODDS, Search
from inertial_nav.navigation.filter.kinematics import LEVER, TURN
from inertial_nav.navigation.filter.state import (
    ATTITUDE,
    CLEAR,
    CORE,
    NEVER,
    POSITION,
    VELOCITY,
    WIDE,
    YAW,
)
from inertial_nav.navigation.filter.step import (
    ALL_CORRECTED,
    FAIR_SPEED,
    LINEAR,
    UNKNOWN_SPEED,
    Step,
)
from inertial_nav.samples import Array

_LONGEST_WAIT = 10.0  # s, for a velocity to start from
_SHOW_THE_FRONT = ("senses_own_velocity", "compass", "orients")  # qualities of sensors
_ALL_BUT_PLACE = (np.arange(CORE) >= ATTITUDE).astype(float)  # and velocity


class MapAid(SensorAid[Own]):
    """Only these rank rival headings.

    Whatever is measured in the robot's frame fits every heading alike, and so does a compass, with
    another declination. Their likelihoods would differ by the errors of the model alone.
    """

    bounds_velocity = judges_heading = True

    def considers(self, step: Step) -> Array:
        """With no heading, each acceleration would pass for a tilt or a bias.

        With one, a velocity that is mostly its own error would turn it at random.
        """
        state = step.state
        if self.bounds_velocity and not (state.oriented or state.resting(step.end)):
            return _ALL_BUT_PLACE
        speed = math.hypot(*state.x[VELOCITY : VELOCITY + 2].tolist())
        if self.orients or speed**2 >= CLEAR**2 * state.speed_variance():
            return ALL_CORRECTED
        mask = np.zeros(len(state.x))
        mask[[YAW, *step.layout.yaw_offsets]] = 1.0
        return mask

    def plan_search(self, step: Step) -> None:
        """On acquiring: search for the heading, unless it is known."""
        if not step.state.heading_settled:
            step.state.heading_settled, step.state.search_due = True, step.end

    def reset_position(self, step: Step, axis: int, H: Array, miss: Miss) -> None:
        """The position, from `axis` on, has stepped or is running away: allow for both."""
        last = np.array(miss.last)
        step.blame_imu(H, last)
        step.inflate(POSITION + axis, last)
        self.reset_velocity(step, axis, last / miss.lasted)

    def reset_velocity(self, step: Step, axis: int, miss: Array) -> None:
        """The velocity in `map` is off by `miss`, from `axis` on. So may the heading be."""
        state, miss = step.state, np.minimum(np.abs(miss), WIDE * UNKNOWN_SPEED)
        heading_is_held = self.orients or self.witnesses(step, "orients")
        if axis == 0 and state.travels() and not heading_is_held:
            angle = math.hypot(*miss[:2]) / math.hypot(*state.x[VELOCITY : VELOCITY + 2])
            if angle > LINEAR and not self.witnesses(step, "compass"):
                state.search_due = step.end
            step.inflate(YAW, min(angle, LINEAR))
        step.inflate(VELOCITY + axis, miss)

    def follow(self, step: Step) -> None:
        """Set `step.search`, if a search for the heading is due and can be judged now."""
        state = step.state
        if state.forwards < math.log(ODDS):  # it has mostly reversed
            state.forwards = 0.0
            held = any(self.witnesses(step, each) for each in _SHOW_THE_FRONT)
            if not (held or self.orients):
                state.search_due = step.end
        if state.search_due == NEVER or not self.acquired(state):
            return
        stood = max(state.rested, state.stopped) if state.rested > NEVER else NEVER
        if step.end - stood < 2.0 * step.span or (state.oriented and not state.travels()):
            return
        # Each hypothesis needs a velocity to start from: in the robot's frame, or else in `map`.
        in_map = not (state.resting(step.end) or self.witnesses(step, "senses_own_velocity"))
        if (
            not in_map
            or state.speed_variance() < FAIR_SPEED**2
            or state.travels()
            or step.end - state.search_due > _LONGEST_WAIT
        ):
            state.search_due = NEVER
            step.search = self._search(step, in_map)

    def _search(self, step: Step, in_map: bool) -> Search:
        state = step.state
        lever = quaternion.rotate(state.q, self.mount[LEVER:TURN])
        if state.oriented:  # by a compass that may be far off, or before an outage
            return Search(0.0, ODDS, lever, in_map)
        east, north = state.x[VELOCITY : VELOCITY + 2]
        rolls = self.context.settings.motion.no_side_slip
        if rolls and in_map and state.travels():
            course = math.atan2(north, east) - euler.from_quaternion(state.q)[2]
            return Search(course, 1.0, lever, in_map)
        return Search(0.0, 1.0, lever, in_map)
