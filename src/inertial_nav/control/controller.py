"""The controller: an estimate in, a command out."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.control import safety
from inertial_nav.control.command import Command, Phase
from inertial_nav.control.drives import drive_of
from inertial_nav.control.flight import Flight
from inertial_nav.control.outputs import Outputs, law_of
from inertial_nav.control.routes import Route, route_of
from inertial_nav.control.safety import LARGEST, Estimated
from inertial_nav.control.steps import Body, Moment, body_of
from inertial_nav.control.tracker import Tracker
from inertial_nav.control.watch import Trust
from inertial_nav.dynamics.records import Shape, State
from inertial_nav.dynamics.vehicles import model_of
from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.geometry import euler, quaternion
from inertial_nav.samples import SECOND, Array
from inertial_nav.settings.root import Settings


class Controller:
    """Flies, drives or points the vehicle of `settings` along its reference, or to goals."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._control = control = settings.controller
        self._model = model_of(settings.vehicle, settings.world)
        self._drive = drive_of(settings.vehicle, self._model)
        self._safe_output = safety.safe_output(control, self._model.lower, self._model.upper)
        self._law = law_of(settings.vehicle, self._drive, control)
        self._outputs = Outputs(self._drive, self._law, control.output)
        self._trust = Trust(self._drive)
        self._route = route_of(control)
        self._goal: tuple[Array, float] | None = None
        self._outline: tuple[Route, Shape] | None = None
        self._start_ns: int | None = None
        self._zero_ns = 0  # of the present flight's own times
        self._last: Command | None = None

        self._flight: Flight | None = None
        self._arming = control.arming == "auto"  # whether a flight is to begin
        self._resting: Phase = "disarmed"  # the phase while there is none
        self._ended_by: Finding | None = None
        self._has_flown = self._has_timed_out = False

    def warm_up(self) -> None:
        """Compile or load the kernels now, rather than at the first estimate."""
        control = replace(self._control, arming="auto", land_at=None)
        twin, still = Controller(replace(self._settings, controller=control)), np.zeros(3)
        twin.set_goal((1.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0))
        for now_ns in (0, 1000, 2000):
            twin.update(State(now_ns, still, np.append(still, 1.0), np.ones(3), still), now_ns)

    def start(self, start_ns: int) -> None:
        """Set the zero of the reference's clock. Otherwise it is when the first flight begins."""
        if self._flight is not None and self._start_ns is not None:
            self._flight.guidance.shift_clock((self._start_ns - start_ns) / SECOND)
        self._start_ns = start_ns

    def configure(self, settings: Settings) -> None:
        """Take new `controller` settings at run time. Unusable ones change nothing."""
        control = settings.controller
        safety.require_same_wiring(control, self._control)
        safe_output = safety.safe_output(control, self._model.lower, self._model.upper)
        if control.reference != self._control.reference:
            self._route = route_of(control)
            if self._flight is not None:
                self._flight.guidance.follow(self._route)
        self._has_timed_out &= control.land_at == self._control.land_at
        self._control, self._safe_output = control, safe_output
        self._law.configure(control)
        if self._flight is not None:
            self._flight.configure(control)

    def arm(self) -> None:
        """Begin a flight at the next sound estimate, or give up a landing that was asked for."""
        if self._flight is None:
            self._arming = True
        else:
            self._flight.resume()

    def disarm(self) -> None:
        """Turn the actuators off at once, in the air too, until `arm`."""
        self._end("disarmed", None)

    def land(self) -> None:
        """Bring an aircraft down where it is and cut its thrust. Any other vehicle stops."""
        self._arming, self._goal = False, None
        if self._flight is not None:
            self._flight.land()

    def set_goal(self, position: ArrayLike, orientation: ArrayLike) -> None:
        """Go to a place in `map`, and take the yaw of an xyzw quaternion.

        A height of exactly zero, which is all that RViz's tool sends, keeps the present one.
        """
        place, q = np.array(position, float), np.array(orientation, float)
        if (place.shape, q.shape) != ((3,), (4,)) or not np.abs([*place, *q]).max() < LARGEST:
            raise InputError("The goal is ignored: it needs a finite position and quaternion.")
        if self._flight is not None and self._flight.phase == "landing":
            raise InputError("The goal is ignored: the vehicle is landing. Arm it again first.")
        length = math.hypot(*q)
        self._goal = place, euler.from_quaternion(q / length)[2] if length > 1e-6 else 0.0
        if self._control.arming == "auto" and self._resting == "landed" and not self._ended_by:
            self._arming = self._flight is None

    def update(self, estimate: Estimated | None, now_ns: int) -> Command | None:
        """The command for now. None until the first usable estimate; after that, always one."""
        estimate = self._trust.measured(estimate)
        fault = safety.unusable(estimate, now_ns, self._control)
        if estimate is not None and fault is None:
            self._trust.judge(estimate, now_ns, self._control)
            self._last = self._act(estimate, now_ns)
        elif self._last is not None:
            self._last = self._hold_off(None, fault, now_ns)
        return self._last

    def learnt(self) -> dict[str, float]:
        """What an aircraft's flights have shown: scales of thrust and torque, latency and drag."""
        if not (self._drive.flies and isinstance(self._law, Tracker)):
            return {}
        lift, response = self._law.lift, self._law.response
        return {
            "thrust_scale": float(lift.scale),
            "torque_scale": float(1.0 / response.fit.effectiveness),
            "latency": float(response.delay),
            "extra_drag": float(self._law.drag.coefficient),
        }

    def shapes(self) -> list[Shape]:
        """The route, and a platform at the reference where attitude is free."""
        frame = self._settings.frames.map
        route = self._route if self._flight is None else self._flight.guidance.route
        if self._outline is None or self._outline[0] is not route:
            points = tuple((x, y, z) for x, y, z in route.outline().tolist())
            line = Shape("line", frame, (0.02, 0, 0), colour=(1, 0.75, 0.1, 0.6), points=points)
            self._outline = route, line
        shapes = [self._outline[1]] if len(self._outline[1].points) > 1 else []
        reference = None if self._last is None else self._last.reference
        if self._drive.axes.all() and reference is not None:
            q = reference.quaternion
            x, y, z = reference.position + quaternion.rotate(q, np.array([0.0, 0.0, -0.15]))
            pose = (x, y, z), (q[0], q[1], q[2], q[3])
            shapes.append(Shape("box", frame, (2.4, 2.4, 0.04), *pose, (1, 0.75, 0.1, 0.5)))
        return shapes

    def _act(self, estimate: Estimated, now_ns: int) -> Command:
        parts = estimate.position, estimate.quaternion, estimate.body_velocity
        body, trust = body_of(self._drive, *parts, estimate.angular_velocity), self._trust
        if self._arming and not (trust.doubt or trust.lost):
            self._begin(now_ns)
        flight = self._flight
        if flight is None or (trust.lost and not self._drive.flies):
            return self._hold_off(body, trust.lost or trust.doubt, now_ns)

        effect_ns = now_ns + round(self._law.ahead * SECOND)
        moment = self._moment(estimate.stamp_ns, now_ns, effect_ns)
        if self._goal is not None:
            flight.goal, self._goal = self._goal, None
        land_at = self._control.land_at
        if land_at is not None and moment.clock >= land_at and not self._has_timed_out:
            self._has_timed_out = True
            flight.land()
        step = flight.step(body, moment, trust.lost, trust.adrift)
        if step is None:
            return self._hold_off(body, None, now_ns)
        command = self._outputs.of(step, now_ns, effect_ns)
        fault = flight.fault or trust.doubt
        if fault is None and flight.slowed:
            fault = safety.too_fast(flight.guidance.pace)
        return replace(command, status=flight.status, phase=flight.phase, fault=fault)

    def _moment(self, stamp_ns: int, now_ns: int, effect_ns: int) -> Moment:
        if self._start_ns is None:
            self._start_ns = now_ns
        last = self._last
        elapsed = math.inf if last is None else (now_ns - last.stamp_ns) / SECOND
        stopped = last is None or last.status in ("safe", "idle")
        afresh = stopped or not 0 <= elapsed <= self._control.timeout
        return Moment(
            now=(now_ns - self._zero_ns) / SECOND,
            stamp=(stamp_ns - self._zero_ns) / SECOND,
            lead=(effect_ns - stamp_ns) / SECOND,
            elapsed=0.0 if afresh else elapsed,
            clock=(effect_ns - self._start_ns) / SECOND,
            afresh=afresh,
        )

    def _hold_off(self, body: Body | None, fault: Finding | None, now_ns: int) -> Command:
        """The command while there is no control: the safe output in a flight, or else nothing."""
        flight = self._flight
        if flight is not None and fault is not None:
            flight.interrupt(fault, (now_ns - self._zero_ns) / SECOND)
        if flight is not None and flight.over:
            self._end("landed", flight.fault)
        elif flight is not None:
            command = self._outputs.safe(self._safe_output, now_ns)
            return replace(command, status="safe", phase=flight.phase, fault=fault)
        command = self._outputs.idle(body, now_ns)
        return replace(command, status="idle", phase=self._resting, fault=fault or self._ended_by)

    def _begin(self, now_ns: int) -> None:
        if self._ended_by is not None:  # what a failed flight taught is not to be relied on
            self._law = law_of(self._settings.vehicle, self._drive, self._control)
            self._outputs = Outputs(self._drive, self._law, self._control.output)
        # What arms itself at start-up may be in the air already, and so has its thrust at once.
        spool = self._control.arming == "manual" or self._has_flown
        self._flight = Flight(self._drive, self._law, self._control, self._route, spool)
        self._arming, self._has_flown, self._ended_by, self._zero_ns = False, True, None, now_ns

    def _end(self, phase: Phase, fault: Finding | None) -> None:
        self._flight, self._resting, self._ended_by = None, phase, fault
        self._arming, self._goal = False, None
