"""Satellite position fixes and velocities."""

from __future__ import annotations

from typing import Any

import numpy as np

from inertial_nav.geometry import geodesy
from inertial_nav.navigation.aids import creep
from inertial_nav.navigation.aids.base import Standing
from inertial_nav.navigation.aids.gnss_wander import Wander
from inertial_nav.navigation.aids.heading_search import MapAid
from inertial_nav.navigation.aids.rows import AXES, average, chosen, split, table, variances
from inertial_nav.navigation.filter.kinematics import MAP_POSITION, MAP_VELOCITY
from inertial_nav.navigation.filter.state import NEVER, Layout
from inertial_nav.navigation.filter.step import Measurement, Step
from inertial_nav.samples import Array, Messages
from inertial_nav.settings.sensors import Gnss, GnssVelocity

_APPROXIMATED, _UNDERSTATED = 1, 2.0**2  # drivers that have only HDOP take it for metres
_HEIGHT_PATIENCE = 10.0  # s


class Fixes(MapAid[Gnss]):
    """Reads `position + wander`. Rows are `t, geodetic(3), variances(3)`; no altitude is inf."""

    places = True
    delay_walk = 0.03  # a receiver keeps its own time, from which the IMU's clock drifts
    noise_range = (0.02, 25.0)  # of the white part, which starts as all that is stated

    def allocate(self, layout: Layout) -> None:
        super().allocate(layout)
        self.wander = Wander(self.name, layout)

    def read(self, messages: Messages, times: Array) -> Array:
        settings, fix = self.settings, messages.field("geodetic").copy()
        valid = (messages.field("status")[:, 0] >= 0) & fix[:, :2].any(axis=1)
        valid &= (np.abs(fix[:, 0]) <= 90.0) & (np.abs(fix[:, 1]) <= 360.0)
        fix[~(np.abs(fix[:, 2]) < 1e5), 2] = np.inf
        axes = chosen(settings.axes, AXES[:3])
        axes[2] &= not self.context.settings.motion.planar
        sigma = settings.position_sigma * np.array((1.0, 1.0, 2.0))
        covariance = messages.field("position_covariance")
        variance = variances(settings, covariance, fix.copy(), sigma, axes)
        variance[~valid] = np.inf
        variance[messages.field("position_covariance_type")[:, 0] == _APPROXIMATED] *= _UNDERSTATED
        return table(times, fix, variance)

    def in_map(self, rows: Array) -> Array:
        """The fixes in `map`, whose origin the first of them sets unless a datum has."""
        context, fixes = self.context, rows[:, 1:4]
        known = np.isfinite(fixes)
        if context.origin is None:
            context.origin = geodesy.LocalFrame(fixes.item(0, 0), fixes.item(0, 1), 0.0)
            context.origin_has_altitude = False
        if not context.origin_has_altitude and known[:, 2].any():
            origin, altitude = context.origin, fixes[known[:, 2]].item(0, 2)
            context.origin = geodesy.LocalFrame(origin.latitude, origin.longitude, altitude)
            context.origin_has_altitude = True
        return context.origin.to_enu(np.where(known, fixes, context.origin.altitude))

    def acquire(self, step: Step, rows: Array, last: Standing | None) -> bool:
        state = step.state
        if self.outvoted(step, "places"):
            self.in_map(rows)
            return last is None
        self._move_to(step, rows, (True, True, True))
        state.placed = True
        if self.context.settings.world.gravity is None and self.context.origin is not None:
            state.gravity = geodesy.gravity(rows[0, 1], self.context.origin.altitude)
        self.recover(step, last)
        return True

    def _move_to(self, step: Step, rows: Array, axes: Any) -> None:
        motions, _, _ = step.locate(self.mount, rows, self.delay)
        used = (rows[-1, 4:7] < np.inf) & axes
        offset = self.in_map(rows)[-1] - motions[-1, MAP_POSITION : MAP_POSITION + 3]
        sigma = 10.0 + 10.0 * np.sqrt(rows[-1, 4:7])
        step.shift(np.where(used, offset, 0.0), np.where(used, sigma, 0.0))
        if used[2]:
            step.state.memory[self.name, "height"] = step.end

    def prepare(self, step: Step, rows: Array) -> None:
        super().prepare(step, rows)
        memory, stated = step.state.memory, rows[-1, 4:7]
        if self.wander.drift(step, np.sqrt(np.where(stated < np.inf, stated, 0.0))):
            memory[self.name] = memory[self.name]._replace(noise=1.0)
        creep.watch(self, step, stated[:2], lambda: self.in_map(rows)[-1])
        # Height is gated apart, so it is acquired apart: after long rejection or a long absence.
        agreed = step.state.memory.get((self.name, "height"), NEVER)
        lost = (
            step.end - agreed > _HEIGHT_PATIENCE
            and step.end - step.state.memory[self.name].fused < 2.0
        )
        if lost and rows[-1, 6] < np.inf and not self.outvoted(step, "places"):
            self._move_to(step, rows, (False, False, True))

    def measure(self, step: Step, rows: Array, noise: float) -> list[Measurement]:
        motions, _, J = step.locate(self.mount, rows, self.delay)
        wander, H = self.wander.offset(step)
        position = slice(MAP_POSITION, MAP_POSITION + 3)
        residuals = self.in_map(rows) - motions[:, position] - wander
        residual, variance = average(residuals, rows[:, 4:7] * noise)
        return split(Measurement(residual, J[position] + H, variance), 2)

    def review(self, step: Step, measurements: list[Measurement]) -> None:
        self.wander.settle(step)
        for residual, H, variance in measurements:
            expected = np.abs(((H @ step.state.P) * H).sum(axis=1)) + variance
            misfit = (residual - H @ step.error) / np.sqrt(expected)
            if len(misfit) == 2:
                self.wander.learn(step, misfit)
            elif misfit[0] ** 2 < self.gates[1]:
                step.state.memory[self.name, "height"] = step.end


class Velocities(MapAid[GnssVelocity]):
    """The antenna's velocity east, north and up."""

    def read(self, messages: Messages, times: Array) -> Array:
        settings, velocity = self.settings, messages.field("linear").copy()
        axes = chosen(settings.axes, AXES[:3])
        covariance = messages.field("twist_covariance")
        variance = variances(settings, covariance, velocity, settings.velocity_sigma, axes)
        variance[(np.abs(velocity) > 600.0).any(axis=1)] = np.inf
        return table(times, velocity, variance)

    def acquire(self, step: Step, rows: Array, last: Standing | None) -> bool:
        if last is not None and self.outvoted(step, "places"):
            return False
        self.recover(step, last)
        return True

    def measure(self, step: Step, rows: Array, noise: float) -> list[Measurement]:
        motions, _, J = step.locate(self.mount, rows, self.delay)
        velocity = slice(MAP_VELOCITY, MAP_VELOCITY + 3)
        residual, variance = average(rows[:, 1:4] - motions[:, velocity], rows[:, 4:7] * noise)
        return [Measurement(residual, J[velocity], variance)]
