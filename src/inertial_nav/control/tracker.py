"""One step of control: positioner, orientator, the body's inverse dynamics, and allocation."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.control.drag import Drag
from inertial_nav.control.drives import Drive
from inertial_nav.control.guidance import Target
from inertial_nav.control.laws import Orientator, Positioner
from inertial_nav.control.lift import Lift
from inertial_nav.control.motion import Turn, limited, shifted
from inertial_nav.control.response import Response
from inertial_nav.control.steps import STILL, Body, Moment, Step, standing
from inertial_nav.dynamics.forces import fluid_wrench
from inertial_nav.dynamics.model import Model
from inertial_nav.geometry.so3 import exp, hat
from inertial_nav.samples import Array
from inertial_nav.settings.controller import Control

_NO_TWIST = np.zeros(6)
#: The rate above which the thrust turns too far between estimates for drag to show, rad/s.
_TUMBLING = 3.0
#: The most that a bandwidth may be, times the delay that its loop was not designed for, rad.
_ATTITUDE_MARGIN, _AUTOPILOT_MARGIN = 0.6, 0.3


@kernel
def _recalled(position: Array, lead: float, axes: Array) -> Array:
    """Position and velocity `lead` earlier, to compare like times, and the acceleration to come."""
    wanted = shifted(position, -lead)
    for axis in range(3):
        wanted[2, axis] = position[2, axis]
    return wanted * axes


@kernel
def _needed(
    model: Model, scale: float, R: Array, acceleration: Array, v: Array, w: Array
) -> tuple[Array, Array]:
    """The force that gives `acceleration` in `map`, and the wrench that holds `v` and `w`."""
    holding = -fluid_wrench(model, R[2], v, w)
    holding[3:] += hat(w) @ (model.inertia @ w)
    return scale * model.mass * (acceleration @ R + model.gravity * R[2]) + holding[:3], holding


class Tracker:
    """Makes a vehicle follow a target, by its actuators or through its autopilot."""

    def __init__(self, drive: Drive, control: Control) -> None:
        self._drive, self._model, self._control = drive, drive.model, control
        self._autopilot = control.output == "attitude"
        self.response, self.lift = (
            Response(drive.model.lag, control, drive.tilts),
            Lift(drive.model),
        )
        self.drag = Drag()
        self.reset()

    @property
    def ahead(self) -> float:
        """How long a command takes to have its effect, s."""
        return self.response.ahead

    def configure(self, control: Control) -> None:
        self._positioner.gains, self._orientator.gains = control.position, control.attitude
        self._control = self.response.control = control

    def reset(self) -> None:
        """Begin a new flight, with what earlier ones showed of the vehicle."""
        self._positioner = Positioner(self._control.position)
        self._orientator = Orientator(self._control.attitude)
        self._arrived = self._at_full_thrust = False
        self.restart()

    def restart(self) -> None:
        """Go on after a break."""
        self.response.restart()
        self.lift.restart()
        self.drag.restart()
        self._velocity = STILL

    def unwind(self, keep_wind: bool) -> None:
        """Drop the positioner's integral: the vertical part, or all of it."""
        self._positioner.integral = self._positioner.integral * (keep_wind, keep_wind, 0.0)

    def step(
        self,
        target: Target,
        destination: Array | None,
        body: Body,
        moment: Moment,
        believed: Array | None = None,
    ) -> Step:
        """The actuators for `target`.

        `believed` is 2×3: 1 for each axis of position and of velocity that is to be fed back.
        """
        drive, model = self._drive, self._model
        R, rate = self._observe(body, moment, airborne=drive.flies)
        self._back_off(moment.elapsed)
        position = target.position()
        self._note_arrival(destination, position, body)
        wanted = _recalled(position, moment.lead, drive.axes[:3])
        error = wanted[0] - body.position * drive.axes[:3]
        if believed is not None:
            seen = np.where(believed, (body.position, body.velocity), wanted[:2])
            body = Body(seen[0], seen[1], body.turn)
        nominal = drive.nominal(target, self.drag.coefficient)

        acceleration, velocity = self._translation(wanted, body, R)
        body_velocity = (body.velocity + moment.lead * wanted[2]) @ R
        force, holding = _needed(model, self.lift.scale, R, acceleration, body_velocity, rate)
        if drive.tilts:
            force[:2] += self.lift.scale * model.mass * self.drag.coefficient * body_velocity[:2]
            turn, force, cut = self._lean(nominal, R, force)
        else:
            turn, cut = drive.steer(nominal, R @ force, velocity, self._arrived), False

        turning = self._orientator.acceleration(turn, R, rate)
        twist = _NO_TWIST
        if drive.steers:
            turn_rate = rate + turning / self._orientator.derivative_gain
            twist = np.concatenate([velocity @ R, turn_rate])
        wrench = np.concatenate([force, self._torque(turning, holding[3:])])
        actuators, given, saturated = drive.allocate(wrench, twist, body_velocity[0])
        if saturated and drive.flies and not drive.tilts:
            actuators, given = drive.lift_first(wrench, R[2])

        self._note_command(moment, given - holding)
        self._at_full_thrust = saturated and force[2] > given[2]
        lacking = model.inverse_inertia @ (wrench - given)[3:]
        short = saturated or self._autopilot or float(lacking @ lacking) > 1e-2
        parked = self._arrived and drive.steers
        self._positioner.integrate(moment.elapsed, saturated or cut or parked)
        self._orientator.integrate(moment.elapsed, short)
        attitude = None
        if self._autopilot:  # which follows with a lag, and so is led by as much
            attitude = turn.R @ exp(self._control.autopilot_lag * turn.rate)
        saturated = saturated or cut
        return Step(
            actuators, given, position, nominal, error, saturated, self._arrived, None, attitude
        )

    def stand(self, body: Body, moment: Moment, share: float) -> Step:
        """Carry a `share` of an aircraft's weight, and leave its attitude to the ground."""
        R, rate = self._observe(body, moment, airborne=False)
        up = np.array([0.0, 0.0, 1.0]) if self._drive.tilts else R[2]
        torque = self._torque(-self._orientator.derivative_gain * rate, STILL)
        wrench = share * np.concatenate([self.lift.weight * up, torque])
        actuators, given, _ = self._drive.allocate(wrench, _NO_TWIST, 0.0)
        self._note_command(moment, given)
        # An autopilot that is told the attitude that it has only damps its rate, likewise.
        attitude = body.turn.R if self._autopilot else None
        return Step(actuators, given, *standing(body), attitude=attitude)

    def _observe(self, body: Body, moment: Moment, airborne: bool) -> tuple[Array, Array]:
        """Learn from the estimate, and give the attitude and rate when the command takes effect."""
        learns = airborne and not self._autopilot
        answer = self.response.observe(moment.stamp, body.turn.rate, learns)
        if answer is not None and self._drive.flies:
            self._weigh(body, body.turn.R @ answer[0], answer[1], airborne)
        self._velocity = body.velocity
        return self.response.predict(body.turn.R, moment.now)

    def _weigh(self, body: Body, pushed: Array, dt: float, airborne: bool) -> None:
        """Compare the force over mass that was commanded with what the body has felt."""
        lift = self.lift
        felt = (body.velocity - self._velocity) / dt + (0.0, 0.0, self._model.gravity)
        # The bound keeps a jump of the estimate from passing for an acceleration.
        unexplained = limited(felt - pushed / lift.scale, 3.0 * self._model.gravity + 1e-9)
        lift.feel(felt[2], pushed[2], dt)
        if airborne:
            lift.learn(unexplained, pushed, dt, may_grow=not self._at_full_thrust)
        if airborne and self._drive.tilts and math.hypot(*body.turn.rate.tolist()) < _TUMBLING:
            self.drag.observe(unexplained, body.velocity, body.turn.R[:, 2], dt)

    def _back_off(self, elapsed: float) -> None:
        """Slow both loops for a delay that was not declared, and for steps that come seldom."""
        control = self._control
        late = self.response.fit.suspected + max(elapsed - 1.0 / control.rate, 0.0)
        if self._autopilot:
            pace = _AUTOPILOT_MARGIN / (control.position.bandwidth * (control.autopilot_lag + late))
        else:
            pace = _ATTITUDE_MARGIN / max(control.attitude.bandwidth * late, 1e-9)
        self._positioner.pace = self._orientator.pace = min(pace, 1.0) if self._drive.flies else 1.0

    def _translation(self, wanted: Array, body: Body, R: Array) -> tuple[Array, Array]:
        """The acceleration to have, and the velocity to steer by, in `map`."""
        drive, positioner = self._drive, self._positioner
        acceleration = positioner.acceleration(wanted, body.position, body.velocity, drive.flies)
        if not drive.steers:
            return acceleration, wanted[1]
        velocity = positioner.velocity(wanted)
        if drive.steerage and not self._arrived:  # it must keep moving to be able to turn
            lacking = max(1.5 * drive.steerage - float(velocity @ R[:, 0]), 0.0) * R[:, 0]
            acceleration = positioner.derivative_gain * (velocity + lacking - body.velocity)
        return acceleration, velocity

    def _lean(self, nominal: Turn, R: Array, force: Array) -> tuple[Turn, Array, bool]:
        """The attitude that gives `force`, the force to give meanwhile, and whether it was cut."""
        lift = self.lift
        wanted, share = lift.bounded(R @ force)
        turn, force = self._drive.steer(nominal, wanted, STILL, False), wanted @ R
        if share < 1.0:
            if wanted[2] > 0.0 and R[2, 2] > 0.5:
                force[2] = wanted[2] / R[2, 2]  # all of the lift, at the tilt that it has
            return Turn(turn.R, share * turn.rate, share * turn.acceleration), force, True
        if force[2] > 0.3 * lift.weight:
            swing = self._positioner.tilt_rate(R, force / (lift.scale * self._model.mass))
            turn = Turn(turn.R, turn.rate + swing, turn.acceleration)
        return turn, force, False

    def _torque(self, turning: Array, holding: Array) -> Array:
        if self._autopilot:
            return STILL
        return self._model.inertia @ turning / self.response.fit.effectiveness + holding

    def _note_command(self, moment: Moment, net: Array) -> None:
        """Tell the response what a command leaves to accelerate the body."""
        model = self._model
        by_torque = not (self._autopilot or self._drive.rolls)
        turning = model.inverse_inertia @ net[3:] * model.free[3:] if by_torque else STILL
        self.response.commanded(moment.now, np.concatenate([net[:3] / model.mass, turning]))

    def _note_arrival(self, destination: Array | None, reference: Array, body: Body) -> None:
        if destination is None:
            self._arrived = False
            return
        tolerance = self._control.tolerance
        reach = tolerance * (2.0 if self._arrived else 1.0)
        slow = math.hypot(*reference[1].tolist()) < tolerance
        self._arrived = slow and math.dist(destination, body.position) < reach
