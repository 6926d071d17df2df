"""What sets vehicles apart in control: the attitude that they need to move, and allocation."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.control.allocation import Allocator
from inertial_nav.control.guidance import Target
from inertial_nav.control.lift import most_lift
from inertial_nav.control.motion import Turn, nose_along, thrust_along
from inertial_nav.dynamics.model import Model
from inertial_nav.geometry import euler
from inertial_nav.samples import Array
from inertial_nav.settings import vehicles


class Drive:
    """Actuators that give any wrench on their axes, so that attitude is free of position."""

    #: Whether it must point where it is going.
    steers = False
    #: Whether it must tilt to accelerate.
    tilts = False
    #: Whether it is commanded by its speeds, and not by forces.
    rolls = False
    #: Whether its actuators carry its weight.
    flies = False
    #: The least speed at which it answers its helm, m/s.
    steerage = 0.0

    def __init__(self, model: Model, axes: list[int], effect: Array | None = None) -> None:
        self.model = model
        #: 1 for each of x, y, z, roll, pitch and yaw in which the vehicle can be led.
        self.axes = np.isin(np.arange(6), axes).astype(float)
        effect = model.effect[0] if effect is None else effect
        self.allocator = Allocator(effect, axes, model.lower, model.upper)

    def nominal(self, target: Target, drag: float = 0.0) -> Turn:
        """The attitude of a vehicle that is exactly on `target`, with more `drag` in 1/s."""
        return target.turn()

    def steer(self, nominal: Turn, force: Array, velocity: Array, parked: bool) -> Turn:
        """The attitude that gives `force`, or that moves at `velocity`. Both are in `map`."""
        return nominal

    def allocate(self, wrench: Array, twist: Array, speed: float) -> tuple[Array, Array, bool]:
        """Actuators, the wrench that they give, and whether that falls short.

        `twist` is the same demand as velocities, if the vehicle steers, and `speed` its own.
        """
        actuators, saturated = self.allocator.solve(wrench)
        return actuators, self.allocator.effect @ actuators, saturated

    def lift_first(self, wrench: Array, up: Array) -> tuple[Array, Array]:
        """Actuators and their wrench, with no more of the level force than leaves the lift."""
        level = np.concatenate([wrench[:3] - (wrench[:3] @ up) * up, np.zeros(3)])
        rest = wrench - level
        actuators, _ = self.allocator.solve(rest + self.allocator.room(rest, level) * level)
        return actuators, self.allocator.effect @ actuators


class Omnidirectional(Drive):
    """Rotors that give any wrench, and carry the weight at any attitude."""

    flies = True

    def __init__(self, model: Model) -> None:
        super().__init__(model, [0, 1, 2, 3, 4, 5])
        self.allocator.trim(_weight(model), "hover")


class Gliding(Drive):
    """A base that rolls in any direction. Its actuators are its twist."""

    rolls = True

    def __init__(self, model: Model) -> None:
        super().__init__(model, [0, 1, 5], np.eye(6)[:, [0, 1, 5]])


@kernel
def _flying(motion: Array, drag: float, gravity: float) -> tuple[Array, Array, Array]:
    """The parts of the turn whose thrust gives a 5×6 jet of `motion`, against linear `drag`."""
    thrust = motion[2:, :3] + drag * motion[1:4, :3]
    thrust[0, 2] += gravity
    return thrust_along(thrust, motion[:3, 5].copy())


@kernel
def _leaning(force: Array, R_nominal: Array, least: float, yaw: float) -> Array:
    """The attitude that gives `force`. A correction must not turn it over to push the other way."""
    along = R_nominal[:, 2].copy()
    x, y, z = force + max(least - float(force @ along), 0.0) * along
    thrust = np.array(((x, y, z), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)))
    return thrust_along(thrust, np.array((yaw, 0.0, 0.0)))[0]


class Tilting(Drive):
    """Thrust along z alone: the vehicle tilts it to move. It can pitch through any angle."""

    tilts = flies = True

    def __init__(self, model: Model) -> None:
        super().__init__(model, [2, 3, 4, 5])
        self.axes = np.array([1.0, 1.0, 1.0, 0.0, 0.0, 1.0])
        trim = self.allocator.trim(_weight(model), "hover")
        # Yaw is weak, and would otherwise spend all the thrust, and the roll and pitch, on itself.
        self._most_yaw = 0.7 * self.allocator.authority(trim, 5)
        self._hover, self._most = model.mass * model.gravity, most_lift(model)
        #: The angular acceleration that it has for roll and pitch at hover, rad/s².
        self.agility = min(
            self.allocator.authority(trim, 3 + i) / model.inertia[i, i] for i in (0, 1)
        )
        #: Its linear drag across the thrust, 1/s.
        self.drag = model.drag[0, :2].mean() / model.mass
        self._motion = np.zeros((5, 6))

    def nominal(self, target: Target, drag: float = 0.0) -> Turn:
        self._motion = target.route + target.offset
        return Turn(*_flying(self._motion, self.drag + drag, self.model.gravity))

    def steer(self, nominal: Turn, force: Array, velocity: Array, parked: bool) -> Turn:
        least = 0.2 * self.model.mass * self.model.gravity
        R = _leaning(force, nominal.R, least, self._motion[0, 5])
        return Turn(R, nominal.rate, nominal.acceleration)

    def allocate(self, wrench: Array, twist: Array, speed: float) -> tuple[Array, Array, bool]:
        room = min(
            wrench[2] / max(self._hover, 1e-9),
            (self._most - wrench[2]) / (self._most - self._hover),
        )
        most_yaw = self._most_yaw * min(max(room, 0.2), 1.0)
        wrench[5] = min(max(wrench[5], -most_yaw), most_yaw)
        return super().allocate(wrench, twist, speed)


class Steered(Drive):
    """Motion along x alone: the vehicle points where it is to go."""

    steers = True
    #: Below this speed, m/s, a velocity has no direction worth following.
    CRAWL = 0.05
    #: The steepest climb or dive, rad.
    STEEPEST = 0.6

    def nominal(self, target: Target, drag: float = 0.0) -> Turn:
        velocity = target.position()[1:4]
        if math.hypot(velocity[0, 0], velocity[0, 1]) < self.CRAWL:
            return target.turn()
        return Turn(*nose_along(velocity))

    def steer(self, nominal: Turn, force: Array, velocity: Array, parked: bool) -> Turn:
        if parked:
            return nominal
        east, north, up = velocity.tolist()
        climb = min(max(math.atan2(up, math.hypot(east, north)), -self.STEEPEST), self.STEEPEST)
        R = euler.to_matrix((0.0, -climb, math.atan2(north, east)))
        return Turn(R, nominal.rate, nominal.acceleration)


class Finned(Steered):
    """A propeller, and fins whose effect grows as the square of speed."""

    steerage = 0.3

    def __init__(self, model: Model) -> None:
        self._most = model.upper[0]
        # The allocator's unknowns are u |u| / most for the propeller, and u v |v| for each fin.
        super().__init__(model, [0, 3, 4, 5], model.effect[1] * self._most + model.effect[2])
        self.axes = np.array([1.0, 1.0, 1.0, 0.0, 0.0, 1.0])

    def allocate(self, wrench: Array, twist: Array, speed: float) -> tuple[Array, Array, bool]:
        pressure = max(abs(speed), self.steerage) ** 2
        reach = np.array([1.0, pressure, pressure, pressure])
        solution, saturated = self.allocator.solve(wrench, reach)
        actuators = solution / math.copysign(pressure, speed + 0.1 * self.steerage)
        actuators[0] = math.copysign(math.sqrt(abs(solution[0]) * self._most), solution[0])
        return actuators, self.allocator.effect @ solution, saturated or speed < self.steerage


class Wheeled(Steered):
    """Two wheels whose speeds are commanded, so that it is the twist that is allocated."""

    rolls = True

    def __init__(self, model: Model) -> None:
        y, radius = model.tyres[:, 0], model.tyres[:, 1]
        rolling = np.zeros((6, 2))
        rolling[0], rolling[5] = radius / 2, -radius / (2 * y)
        super().__init__(model, [0, 5], rolling)
        self.axes = np.array([1.0, 1.0, 0.0, 0.0, 0.0, 1.0])

    def allocate(self, wrench: Array, twist: Array, speed: float) -> tuple[Array, Array, bool]:
        twist[0] = max(twist[0], 0.0)  # it turns to face its way, rather than reverse
        actuators, saturated = self.allocator.solve(twist)
        return actuators, wrench * (1.0, 0.0, 0.0, 0.0, 0.0, 1.0), saturated


def _weight(model: Model) -> Array:
    return np.array([0.0, 0.0, model.mass * model.gravity, 0.0, 0.0, 0.0])


def drive_of(vehicle: vehicles.Vehicle, model: Model) -> Drive:
    """The drive of `vehicle`. One that cannot be controlled is refused, with the reason."""
    match vehicle:
        case vehicles.Multirotor(fully_actuated=True):
            drive: Drive = Omnidirectional(model)
        case vehicles.Hovercraft():
            drive = Drive(model, [0, 1, 5])
            drive.allocator.trim(np.zeros(6), "keep still")
        case vehicles.Satellite():
            drive = Drive(model, [5])
        case vehicles.Torpedo():
            drive = Finned(model)
        case vehicles.Rover():
            drive = Wheeled(model)
        case vehicles.Holonomic():
            drive = Gliding(model)
        case _:
            drive = Tilting(model)
    return drive
