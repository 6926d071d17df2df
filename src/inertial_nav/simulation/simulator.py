"""The simulated vehicle: actuators in; sensor messages, the truth and markers out."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.dynamics import rigid_body as body
from inertial_nav.dynamics.model import Model
from inertial_nav.dynamics.records import Joints, Shape, State
from inertial_nav.dynamics.vehicles import model_of
from inertial_nav.errors import InputError
from inertial_nav.geometry import euler, quaternion
from inertial_nav.samples import SECOND, Array, StaticTransform
from inertial_nav.settings.root import Settings
from inertial_nav.settings.vehicles import Helicopter, Multirotor, Rover, Satellite
from inertial_nav.simulation.autopilot import Autopilot
from inertial_nav.simulation.instruments import instruments_of, random_stream
from inertial_nav.simulation.shapes import shapes_of
from inertial_nav.simulation.stepping import SteppedSimulator

#: Frequencies of the gusts, rad/s, and the height above the ground of the full wind, m.
_GUSTS = np.geomspace(0.1, 3.0, 8)
_WIND_HEIGHT = 2.0


def true_model(settings: Settings) -> Model:
    """The vehicle as it really is, which is not quite what the controller is told."""
    simulation, model = settings.simulator, model_of(settings.vehicle, settings.world)
    if len(model.tyres):
        model.tyres[:, 1] *= simulation.wheel_scale
    flies = isinstance(settings.vehicle, Multirotor | Helicopter)
    slope = np.tan([*simulation.slope, 0.0])
    return model._replace(
        mass=model.mass * simulation.mass_scale,
        buoyancy=model.buoyancy * simulation.mass_scale,
        inertia=model.inertia * simulation.inertia_scale,
        inverse_inertia=model.inverse_inertia / simulation.inertia_scale,
        ground=float(simulation.xyz[2] - slope @ simulation.xyz) if flies else -math.inf,
        slope=slope,
    )


class Simulator(SteppedSimulator):
    """One rigid body with its sensors, stepped at the IMU's rate."""

    def __init__(self, settings: Settings) -> None:
        self._settings, simulation = settings, settings.simulator
        self._model = true_model(settings)
        instruments = instruments_of(settings)

        if self._model.gravitational_parameter and not any(simulation.xyz):
            raise InputError("simulator.xyz puts the satellite at the planet's centre. Move it.")
        attitude = euler.to_quaternion(simulation.rpy)
        if self._model.ground > -math.inf and any(simulation.slope):  # it starts on its feet
            dx, dy, _ = self._model.slope
            lean = quaternion.normalize(np.array([dy, -dx, 0.0, 1.0 + math.hypot(dx, dy, 1.0)]))
            attitude = quaternion.multiply(lean, attitude)
        velocity = self._model.free[:3] * simulation.velocity
        self._state = np.concatenate([simulation.xyz, attitude, velocity, np.zeros(3)])
        self._autopilot, bounds = None, (self._model.lower, self._model.upper)
        if settings.controller.output == "attitude" and isinstance(settings.vehicle, Multirotor):
            random = random_stream(simulation.seed, "autopilot")
            self._autopilot = Autopilot(simulation.autopilot, self._model, random)
            bounds = np.array([-1.0, -1.0, -1.0, -1.0, 0.0]), np.ones(5)
        super().__init__(simulation, instruments, *bounds)
        self._actuators, self._commanded, self._wheel_angle = np.zeros((3, len(self._model.lower)))
        random = random_stream(simulation.seed, "world")
        self._gust_phase = random.uniform(0.0, math.tau, (3, len(_GUSTS)))

    def warm_up(self) -> None:
        """Compile or load the kernels now."""
        Simulator(self._settings).advance(self._period_ns)

    def truth(self) -> State:
        """The true state now."""
        state = self._state.copy()
        pose = state[body.POSITION], state[body.QUATERNION]
        return State(self._now_ns, *pose, state[body.VELOCITY], state[body.RATE])

    def joints(self) -> Joints | None:
        """The wheels, relative to the body, where the vehicle has any."""
        if not isinstance(self._settings.vehicle, Rover | Satellite):
            return None
        rover = isinstance(self._settings.vehicle, Rover)
        names = ("left_wheel", "right_wheel") if rover else ("reaction_wheel",)
        return Joints(self._now_ns, names, self._wheel_angle, self._wheel_speed())

    def static_transforms(self) -> list[StaticTransform]:
        """The mounts of the sensors."""
        return [instrument.mount for instrument in self._instruments]

    def transforms(self) -> list[StaticTransform]:
        """Moving links, of which a rigid body has none."""
        return []

    def shapes(self) -> list[Shape]:
        """Markers of the vehicle."""
        return shapes_of(self._settings)

    def _take_steps(self, commands: Array) -> Array:
        period = self._period_ns / SECOND
        samples = self._propagate(commands, period)
        self._now_ns += len(commands) * self._period_ns
        if not math.hypot(*self._state.tolist()) < 1e12:
            raise InputError(
                f"The simulation diverged at {self._seconds():.2f} s: the vehicle's forces are too "
                "stiff for its mass and inertia. Check those, or raise simulator.imu.rate."
            )
        if isinstance(self._settings.vehicle, Rover | Satellite):
            self._turn_wheels(commands, period)
        return samples

    def _propagate(self, commands: Array, period: float) -> Array:
        parts, wind = (self._model, self._state, self._actuators), self._wind()
        if self._autopilot is None:
            return body.propagate(*parts, commands, wind, period)
        samples = []
        for setpoint in commands:
            thrusts = self._autopilot.mix(setpoint, self._state, period)
            samples.append(body.propagate(*parts, thrusts[None], wind, period))
        return np.concatenate(samples)

    def _turn_wheels(self, commands: Array, period: float) -> None:
        self._commanded += period * commands.sum(axis=0)
        self._wheel_angle = self._wheel_angle + period * len(commands) * self._wheel_speed()

    def _wheel_speed(self) -> Array:
        vehicle = self._settings.vehicle
        if not isinstance(vehicle, Satellite):
            return self._actuators.copy()
        impulse = self._commanded - self._model.lag * self._actuators  # the lag, integrated
        return -impulse / vehicle.wheel_inertia - self._state[body.RATE][2]

    def _wind(self) -> Array:
        simulation = self._settings.simulator
        wind = np.array(simulation.wind, float)
        if not simulation.gust_sigma and not any(simulation.wind):
            return wind
        if simulation.gust_sigma:
            waves = np.sin(_GUSTS * self._seconds() + self._gust_phase).sum(axis=1)
            wind += waves * (1.0, 1.0, 0.5) * (simulation.gust_sigma * math.sqrt(2 / len(_GUSTS)))
        height = self._state[2] - self._model.ground - self._model.slope @ self._state[:3]
        return wind * min(max(height / _WIND_HEIGHT, 0.0), 1.0)
