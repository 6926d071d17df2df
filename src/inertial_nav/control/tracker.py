"""One step of control: positioner, orientator, the body's inverse dynamics, and allocation."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.control.drives import Drive
from inertial_nav.control.guidance import Target
from inertial_nav.control.laws import Orientator, Positioner
from inertial_nav.control.motion import Turn, shifted
from inertial_nav.dynamics.forces import fluid_wrench
from inertial_nav.dynamics.model import Model
from inertial_nav.geometry import euler
from inertial_nav.geometry.quaternion import normalize, to_matrix
from inertial_nav.geometry.so3 import exp, hat
from inertial_nav.samples import Array
from inertial_nav.settings.controller import Control

_STILL, _NO_TWIST = np.zeros(3), np.zeros(6)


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


@kernel
def _predicted(R: Array, rate: Array, acceleration: Array, lead: float) -> tuple[Array, Array]:
    gain = lead * acceleration
    return R @ exp(lead * (rate + 0.5 * gain)), rate + gain


@kernel
def _recalled(position: Array, lead: float, axes: Array) -> Array:
    """Position and velocity `lead` earlier, to compare like times, and the acceleration to come."""
    wanted = shifted(position, -lead)
    for axis in range(3):
        wanted[2, axis] = position[2, axis]
    return wanted * axes


@kernel
def _needed(model: Model, R: Array, acceleration: Array, v: Array, w: Array) -> tuple[Array, Array]:
    """The force that gives `acceleration` in `map`, and the torque that holds the rate `w`."""
    fluid = fluid_wrench(model, R[2], v, w)
    force = model.mass * (acceleration @ R + model.gravity * R[2]) - fluid[:3]
    return force, hat(w) @ (model.inertia @ w) - fluid[3:]


@kernel
def _remember(mean: Array, model: Model, asked: Array, lacking: Array, share: float) -> bool:
    """Move `mean` toward the angular acceleration that was given. True if that fell short."""
    shortfall = model.inverse_inertia @ lacking[3:]
    mean += share * ((asked - shortfall) * model.free[3:] - mean)
    return float(shortfall @ shortfall) > 1e-2


@kernel
def _in_map(q: Array, body_velocity: Array) -> tuple[Array, Array]:
    R = to_matrix(normalize(q))
    return R, R @ body_velocity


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
        R, velocity = _in_map(np.array(q, float), np.array(body_velocity, float))
        if self._model.free[3]:
            return Body(position, velocity, Turn(R, rate, _STILL))
        R, moves = euler.to_matrix((0.0, 0.0, math.atan2(R[1, 0], R[0, 0]))), self._drive.axes[:3]
        turn = Turn(R, rate * self._model.free[3:], _STILL)
        return Body(position * moves, R @ body_velocity * moves, turn)

    def step(
        self, target: Target, destination: Array | None, body: Body, lead: float, elapsed: float
    ) -> Step:
        """The actuators for `target`, which is `lead` seconds later than `body`."""
        drive, model = self._drive, self._model
        position, nominal = target.position(), drive.nominal(target)
        expected = nominal.acceleration + self._under_way
        R, rate = _predicted(body.turn.R, body.turn.rate, expected, lead)
        self._note_arrival(destination, position, body)

        wanted = _recalled(position, lead, drive.axes[:3])
        acceleration, velocity = self._translation(wanted, body, R)
        body_velocity = (body.velocity + lead * wanted[2]) @ R
        force, holding = _needed(model, R, acceleration, body_velocity, rate)

        turn = drive.steer(nominal, R @ force, velocity, self._arrived)
        if drive.tilts and force[2] > 0.3 * model.mass * model.gravity:
            swing = self._positioner.tilt_rate(R, force / model.mass)
            turn = Turn(turn.R, turn.rate + swing, turn.acceleration)
        turning = self._orientator.acceleration(turn, R, rate)
        torque = model.inertia @ turning + holding

        twist = _NO_TWIST
        if drive.steers:
            turn_rate = rate + turning / self._orientator.derivative_gain
            twist = np.concatenate([velocity @ R, turn_rate])
        wrench = np.concatenate([force, torque])
        actuators, given, saturated = drive.allocate(wrench, twist, body_velocity[0])

        asked = turning - nominal.acceleration - self._orientator.integral
        share = min(elapsed / max(lead, 1e-3), 1.0)
        short = _remember(self._under_way, model, asked, wrench - given, share)
        self._positioner.integrate(elapsed, saturated or (self._arrived and drive.steers))
        self._orientator.integrate(elapsed, saturated or short)
        return Step(actuators, given, saturated, self._arrived, position, nominal)

    def _translation(self, wanted: Array, body: Body, R: Array) -> tuple[Array, Array]:
        """The acceleration to have, and the velocity to steer by, in `map`."""
        drive, positioner = self._drive, self._positioner
        acceleration = positioner.acceleration(wanted, body.position, body.velocity)
        if drive.tilts:
            return positioner.as_thrust(acceleration, R[:, 2], self._model.gravity), wanted[1]
        velocity = positioner.velocity(wanted)
        if drive.steerage and not self._arrived:  # it must keep moving to be able to turn
            lacking = max(1.5 * drive.steerage - float(velocity @ R[:, 0]), 0.0) * R[:, 0]
            acceleration = positioner.derivative_gain * (velocity + lacking - body.velocity)
        return acceleration, velocity

    def _note_arrival(self, destination: Array | None, reference: Array, body: Body) -> None:
        if destination is None:
            self._arrived = False
            return
        reach = self._tolerance * (2.0 if self._arrived else 1.0)
        slow = math.hypot(*reference[1].tolist()) < self._tolerance
        self._arrived = slow and math.dist(destination, body.position) < reach
