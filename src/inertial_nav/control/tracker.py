"""One step of control: positioner, orientator, the body's inverse dynamics, and allocation."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from inertial_nav.control.drives import Drive
from inertial_nav.control.guidance import Target
from inertial_nav.control.laws import Orientator, Positioner
from inertial_nav.control.motion import Turn, shifted
from inertial_nav.dynamics.forces import fluid_wrench
from inertial_nav.geometry import euler, quaternion, so3
from inertial_nav.samples import Array
from inertial_nav.settings.controller import Control

_STILL = np.zeros(3)


class Body(NamedTuple):
    """The estimate as the controller uses it. Position and velocity are in `map`."""

    position: Array
    velocity: Array
    turn: Turn


class Step(NamedTuple):
    actuators: Array
    wrench: Array
    saturated: bool
    arrived: bool
    position: Array  #: the jet of the reference
    turn: Turn  #: its attitude


class Tracker:
    """Makes a vehicle follow a target."""

    def __init__(self, drive: Drive, control: Control) -> None:
        self._drive, self._model = drive, drive.model
        self._positioner = Positioner(control.position)
        self._orientator = Orientator(control.attitude)
        self._tolerance = control.tolerance
        self._arrived = False
        self._under_way = np.zeros(3)  # corrections of rate that the estimate does not show yet

    def configure(self, control: Control) -> None:
        self._positioner.gains, self._orientator.gains = control.position, control.attitude
        self._tolerance = control.tolerance

    def observe(self, position: Array, q: Array, body_velocity: Array, rate: Array) -> Body:
        """An estimate, without the motions that the vehicle cannot have."""
        R = quaternion.to_matrix(quaternion.normalize(q))
        if self._model.free[3]:
            return Body(position, R @ body_velocity, Turn(R, rate, _STILL))
        R, moves = euler.to_matrix((0.0, 0.0, math.atan2(R[1, 0], R[0, 0]))), self._drive.axes[:3]
        turn = Turn(R, rate * self._model.free[3:], _STILL)
        return Body(position * moves, R @ body_velocity * moves, turn)

    def step(
        self, target: Target, destination: Array | None, body: Body, lead: float, elapsed: float
    ) -> Step:
        """The actuators for `target`, which is `lead` seconds later than `body`."""
        drive, model = self._drive, self._model
        position, nominal = target.position(), drive.nominal(target)
        R, rate = self._predicted(body.turn, nominal, lead)
        self._note_arrival(destination, position, body)

        wanted = shifted(position, -lead)  # errors compare like times; the feedforward looks ahead
        wanted[2] = position[2]
        wanted *= drive.axes[:3]
        acceleration = self._positioner.acceleration(wanted, body.position, body.velocity)
        if drive.tilts:
            acceleration = self._positioner.as_thrust(acceleration, R[:, 2], model.gravity)
        velocity = self._positioner.velocity(wanted)
        if drive.steerage and not self._arrived:  # it must keep moving to be able to turn
            lacking = max(1.5 * drive.steerage - velocity @ R[:, 0], 0.0) * R[:, 0]
            acceleration = self._positioner.derivative_gain * (velocity + lacking - body.velocity)
        body_velocity = (body.velocity + lead * wanted[2]) @ R
        fluid = fluid_wrench(model, R[2], body_velocity, rate)
        force = model.mass * (acceleration @ R + model.gravity * R[2]) - fluid[:3]

        turn = drive.steer(nominal, R @ force, velocity, self._arrived)
        if drive.tilts:
            turn = turn._replace(rate=turn.rate + self._tilt_rate(R, force / model.mass))
        turning = self._orientator.acceleration(turn, R, rate)
        torque = model.inertia @ turning + so3.hat(rate) @ (model.inertia @ rate) - fluid[3:]

        wrench = np.concatenate([force, torque])
        twist = np.concatenate([velocity @ R, rate + turning / self._orientator.derivative_gain])
        actuators, given, saturated = drive.allocate(wrench, twist, body_velocity[0])

        shortfall = model.inverse_inertia @ (torque - given[3:])
        correction = turning - shortfall - nominal.acceleration - self._orientator.integral
        memory = min(elapsed / max(lead, 1e-3), 1.0)
        self._under_way += memory * (correction * model.free[3:] - self._under_way)
        self._positioner.integrate(elapsed, saturated or (self._arrived and drive.parks))
        self._orientator.integrate(elapsed, saturated or bool(shortfall @ shortfall > 1e-2))
        return Step(actuators, given, saturated, self._arrived, position, nominal)

    def _predicted(self, turn: Turn, nominal: Turn, lead: float) -> tuple[Array, Array]:
        """Attitude and rate `lead` seconds on, given the commands that are still taking effect."""
        gain = lead * (nominal.acceleration + self._under_way)
        return turn.R @ so3.exp(lead * (turn.rate + 0.5 * gain)), turn.rate + gain

    def _tilt_rate(self, R: Array, thrust: Array) -> Array:
        """The rate at which the positioner's correction swings the wanted `thrust` round."""
        if thrust[2] < 0.3 * self._model.gravity:
            return _STILL
        x, y, _ = self._positioner.jerk(R[:, :2] @ thrust[:2]) @ R
        return np.array([-y, x, 0.0]) / math.hypot(*thrust.tolist())

    def _note_arrival(self, destination: Array | None, reference: Array, body: Body) -> None:
        if destination is None:
            self._arrived = False
            return
        reach = self._tolerance * (2.0 if self._arrived else 1.0)
        slow = math.hypot(*reference[1].tolist()) < self._tolerance
        self._arrived = slow and math.dist(destination, body.position) < reach
