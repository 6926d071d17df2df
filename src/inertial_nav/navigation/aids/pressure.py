"""Height from a barometer, or depth from a pressure gauge in water."""

from __future__ import annotations

import numpy as np

from inertial_nav.navigation.aids.base import Context, SensorAid
from inertial_nav.navigation.aids.channel import Miss
from inertial_nav.navigation.aids.rows import average, table, variances
from inertial_nav.navigation.filter.kinematics import MAP_POSITION
from inertial_nav.navigation.filter.layout import Layout
from inertial_nav.navigation.filter.state import VELOCITY, WIDE
from inertial_nav.navigation.filter.step import Measurement, Step
from inertial_nav.samples import STANDARD_GRAVITY, Array, Messages
from inertial_nav.settings.sensors import Pressure

_DENSITY = {"fresh_water": 997.0, "sea_water": 1025.0}  # kg/m³

_HEIGHT, _VARIANCE = slice(1, 2), slice(2, 3)  # columns of a row

# The standard atmosphere's troposphere: height = _CEILING (1 - (p / _SEA_LEVEL) ** _EXPONENT).
_SEA_LEVEL, _CEILING, _EXPONENT = 101325.0, 44330.77, 0.190263


class Heights(SensorAid[Pressure]):
    """Reads `height + offset`. In air the offset is unknown and drifts with the weather.

    In water the surface is at zero height, unless another sensor has already placed the robot.
    """

    fault_time = 2.0  # a gust

    def __init__(self, name: str, context: Context, settings: Pressure) -> None:
        super().__init__(name, context, settings)
        self.world = context.settings.world
        self.in_air = self.world.fluid == "air"
        self.sigma = settings.height_sigma or (0.3 if self.in_air else 0.02)
        self.essential = not (self.in_air or context.settings.motion.planar)

    def allocate(self, layout: Layout) -> None:
        super().allocate(layout)
        self.offset = layout.add(
            0.0, walk=0.02 if self.in_air else 0.001, source=layout.add_source()
        )
        layout.height_offsets.append(self.offset)

    def read(self, messages: Messages, times: Array) -> Array:
        pressure = messages.field("fluid_pressure")
        if self.in_air:
            pressure = np.where((pressure > 1e4) & (pressure < 2e5), pressure, np.nan)
            ratio = (pressure / _SEA_LEVEL) ** _EXPONENT
            height, slope = _CEILING * (1.0 - ratio), _CEILING * _EXPONENT * ratio / pressure
        else:
            slope = np.array(1.0 / (_DENSITY[self.world.fluid] * STANDARD_GRAVITY))
            height = (self.world.surface_pressure - pressure) * slope
            height[np.abs(height) > 2e4] = np.nan
        stated = np.clip(messages.field("variance"), -1.0, 1e100)
        stated = np.where(stated > 0.0, stated * slope**2, stated)
        usable = not self.context.settings.motion.planar
        return table(times, height, variances(self.settings, stated, height, self.sigma, usable))

    def acquire(self, step: Step, rows: Array) -> bool:
        state = step.state
        motions, _, _ = step.locate(self.mount, rows[-1:], self.delay)
        off = rows[-1, _HEIGHT].item() - motions[0, MAP_POSITION + 2] - state.x[self.offset]
        sigma = WIDE * np.sqrt(rows[-1, _VARIANCE].item())
        if self.in_air or state.placed:
            state.x[self.offset] += off
            step.inflate(self.offset, sigma)
        else:
            step.shift(np.array((0.0, 0.0, off)), np.array((0.0, 0.0, sigma)), self.offset)
        return True

    def reset(self, step: Step, rows: Array, part: int, H: Array, miss: Miss) -> bool:
        (off,) = miss.last
        witnessed = self.witnesses(step, "places")
        if witnessed or self.in_air:  # the air's pressure can step, and a robot's height cannot
            step.inflate(self.offset, off)
        else:
            step.shift(np.zeros(3), np.array((0.0, 0.0, off)), self.offset)
        if not witnessed:
            step.blame_imu(H, np.array(miss.last))
            step.inflate(VELOCITY + 2, off / miss.lasted)
        return True

    def quietest(self, step: Step, part: int, stated: float) -> float:
        return min(self.sigma**2 / stated, 1.0)

    def widen(self, margin: Array, part: int, squares: Array) -> None:
        margin[2] += squares[0]

    def measure(self, step: Step, rows: Array) -> list[Measurement]:
        step.state.height_sensed = step.end
        motions, _, J = step.locate(self.mount, rows, self.delay)
        height = slice(MAP_POSITION + 2, MAP_POSITION + 3)
        residuals = rows[:, _HEIGHT] - motions[:, height] - step.state.x[self.offset]
        residual, variance = average(residuals, rows, _VARIANCE.start)
        H = J[height]
        H[0, self.offset] = 1.0
        return [Measurement(residual, H, variance)]
