"""One flight or drive, from arming until the actuators are off again."""

from __future__ import annotations

import math

from inertial_nav.control import safety
from inertial_nav.control.command import Phase, Status
from inertial_nav.control.drives import Drive, Tilting
from inertial_nav.control.envelope import Envelope
from inertial_nav.control.follower import Follower
from inertial_nav.control.guidance import Guidance
from inertial_nav.control.landing import Landing
from inertial_nav.control.lift import SCALE
from inertial_nav.control.routes import Route
from inertial_nav.control.steps import Body, Moment, Step
from inertial_nav.control.tracker import Tracker
from inertial_nav.control.watch import Progress
from inertial_nav.findings import Finding
from inertial_nav.samples import Array
from inertial_nav.settings.controller import Control

#: How long the rotors take from rest to the thrust that should hover, s.
_SPOOL = 1.0
#: A change of climb which shows that it is off the ground, m/s.
_AIRBORNE = 0.2
#: The share of `failsafe.distance` by which a base may fall behind before its reference waits.
_LEASH = 0.6


class Flight:
    """The phases, and the failsafes that lead from one to the next."""

    def __init__(
        self, drive: Drive, law: Tracker | Follower, control: Control, route: Route, spool: bool
    ) -> None:
        """With `spool`, an aircraft stands on the ground, and its thrust comes on gradually."""
        self._drive, self._law, self._control = drive, law, control
        self._aircraft = law if drive.flies and isinstance(law, Tracker) else None
        self._envelope = None
        if self._aircraft is not None and isinstance(drive, Tilting):
            self._envelope = Envelope(drive, self._aircraft.lift)
        self.guidance = Guidance(route, control, drive.axes)
        self.goal: tuple[Array, float] | None = None  #: one that is yet to be made for
        self.over = False
        self.fault: Finding | None = None
        self.status: Status = "tracking"
        self._progress = Progress(drive)
        self._spooled: float | None = 0.0 if spool and self._aircraft else None
        self._first_climb: float | None = None
        self._landing: Landing | None = None
        self._resumes = False  # whether the landing ends if the estimate comes back
        self._astray = False  # whether feedback has been seen to do no good
        self._joined = False
        self._stepped = 0.0
        law.reset()

    @property
    def phase(self) -> Phase:
        if self._landing is not None:
            return "landing"
        rising = self._spooled is not None or self.guidance.climbing
        return "taking_off" if rising else "tracking"

    @property
    def slowed(self) -> bool:
        """Whether it is on a route that is too fast for it."""
        return (
            self.phase == "tracking"
            and self.guidance.pace < 1.0
            and self.guidance.destination is None
        )

    def configure(self, control: Control) -> None:
        self._control = self.guidance.control = control
        if self._landing is not None:
            self._landing.control = control

    def land(self) -> None:
        """Bring an aircraft down where it is, and stop any other vehicle."""
        self._resumes = False
        if self._aircraft is None or self._spooled is not None:
            self.over = True
        elif self._landing is None:
            self._landing = Landing(self._aircraft, self._control, self._drive.axes)

    def resume(self) -> None:
        """Give up a landing that was asked for, unless it is on the ground already."""
        if self._landing is not None and self.fault is None and not self._landing.touching:
            self._landing, self._joined = None, False

    def interrupt(self, fault: Finding, now: float) -> None:
        """There is no estimate to act on. An aircraft that is on the ground stays there.

        What was armed by hand does not set off again by itself after a long break.
        """
        grounded = self._spooled is not None or (self._landing and self._landing.touching)
        manual = self._control.arming == "manual"
        if grounded or (manual and now - self._stepped > self._control.failsafe.time):
            self.over, self.fault = True, self.fault or fault

    def step(self, body: Body, moment: Moment, lost: Finding | None, adrift: bool) -> Step | None:
        """The next step, or None once it is over.

        `lost` is why the position is not to be steered by, and `adrift` is true if nor is the
        velocity.
        """
        if moment.afresh:
            self._joined = False
            self._law.restart()
        self._stepped = moment.now
        self._mind(lost)
        if self.over:
            return None
        if self._landing is not None:
            return self._come_down(self._landing, body, moment, adrift)
        if self._aircraft is not None and (share := self._spool(body, moment)) is not None:
            return self._aircraft.stand(body, moment, share)
        step = self._track(body, moment)
        return None if self.over else step

    def _mind(self, lost: Finding | None) -> None:
        """Begin to land on a lost estimate, and go on with the route if it comes back in time."""
        if lost is not None and self.fault is None:
            resumes = self._landing is None
            self.land()
            self.fault, self._resumes = lost, resumes
        elif lost is None and self._resumes:
            fault, self.fault = self.fault, None
            self.resume()
            self.fault, self._resumes = (None if self._landing is None else fault), False

    def _spool(self, body: Body, moment: Moment) -> float | None:
        """The share of its weight that the thrust is to carry, or None once it is flying."""
        if self._spooled is None or self._aircraft is None:
            return None
        if self._first_climb is None:
            self._first_climb = float(body.velocity[2])
        self._spooled += moment.elapsed / _SPOOL
        gain, lift = body.velocity[2] - self._first_climb, self._aircraft.lift
        if gain > _AIRBORNE and self._spooled > 0.5:  # it is lighter than was thought
            lift.scale = max(lift.scale * (self._spooled - 0.2), SCALE[0])
        if abs(gain) > _AIRBORNE or self._spooled >= 1.0:
            self._spooled = None
        return self._spooled

    def _track(self, body: Body, moment: Moment) -> Step:
        guidance = self.guidance
        if not self._joined:
            guidance.join(moment.clock, body.position, body.velocity, body.turn)
            self._joined = True
        if self.goal is not None:
            guidance.go_to(*self.goal)
            self.goal = None
        if self._envelope is not None:
            guidance.set_pace(self._envelope.pace(guidance.route))
            guidance.most_acceleration = self._envelope.acceleration
        leash = _LEASH * safety.distance(self._control)
        waits = isinstance(self._law, Follower) and guidance.wait(
            moment.clock, body.position, leash
        )
        if self._aircraft is not None and guidance.climbing:  # the ground may be holding it
            self._aircraft.unwind(keep_wind=True)
        target = guidance.advance(moment.clock, body.position[2])
        step = self._law.step(target, guidance.destination, body, moment)
        self._judge(step, body, moment, waits)
        return step

    def _come_down(self, landing: Landing, body: Body, moment: Moment, adrift: bool) -> Step | None:
        if self.fault is not None:
            landing.distrust(velocity_too=adrift or self._astray)
        step = landing.step(body, moment)
        self._judge(step, body, moment, waits=False)
        self.over |= landing.done
        return None if self.over else step

    def _judge(self, step: Step, body: Body, moment: Moment, waits: bool) -> None:
        """Set the status by the error, and give up on one that cannot be closed."""
        control, distance = self._control, math.hypot(*step.error.tolist())
        held_down = self.phase == "taking_off" and step.error[2] > 0.5 * control.takeoff
        behind = waits or held_down or distance > safety.distance(control)
        stuck = self._progress.fails(step.error, body, moment.elapsed, behind, control)
        lagging = distance > safety.distance(control) or self._progress.stalled or self.slowed
        self.status = "lagging" if lagging else "arrived" if step.arrived else "tracking"
        if self._aircraft is not None and self._progress.has_tipped(
            step.turn.R, body, moment.elapsed
        ):
            self.over, self.fault = True, safety.TIPPED
        elif stuck and self.fault is None:
            self.land()
            self.fault, self._astray = safety.off_course(distance), True
        if self.fault is not None:
            self.status = "failsafe"
