"""The controller: an estimate in, actuators out."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.compiled import kernel
from inertial_nav.control import safety
from inertial_nav.control.command import Command
from inertial_nav.control.drives import drive_of
from inertial_nav.control.guidance import Guidance
from inertial_nav.control.routes import Route, route_of
from inertial_nav.control.tracker import Tracker
from inertial_nav.dynamics.records import Shape, State
from inertial_nav.dynamics.vehicles import model_of
from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.geometry import euler, quaternion
from inertial_nav.samples import SECOND, Array
from inertial_nav.settings.root import Settings

#: No position, velocity or rate is believed beyond this.
_LARGEST = 1e9

_from_matrix = kernel(quaternion.from_matrix)


class Estimated(Protocol):
    """What the controller reads of a `State`, or of the estimator's `Estimate`."""

    @property
    def stamp_ns(self) -> int: ...
    @property
    def position(self) -> Array: ...
    @property
    def quaternion(self) -> Array: ...
    @property
    def body_velocity(self) -> Array: ...
    @property
    def angular_velocity(self) -> Array: ...
    @property
    def ready(self) -> bool: ...


class Controller:
    """Flies, drives or points the vehicle of `settings` along its reference, or to goals."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._control = settings.controller
        self._model = model_of(settings.vehicle, settings.world)
        self._drive = drive_of(settings.vehicle, self._model)
        self._safe_output = safety.safe_output(self._control, self._model.lower, self._model.upper)
        self._tracker = Tracker(self._drive, self._control)
        self._guidance = Guidance(route_of(self._control), self._control, self._drive.axes)
        self._goal: tuple[Array, float] | None = None
        self._outline: tuple[Route, Shape] | None = None
        self._start_ns: int | None = None
        self._last: Command | None = None
        self._reference: State | None = None

    def warm_up(self) -> None:
        """Compile or load the kernels now, rather than at the first estimate."""
        twin, still = Controller(self._settings), np.zeros(3)
        twin.set_goal((1.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0))
        for now_ns in (0, 1000):
            twin.update(State(now_ns, still, np.append(still, 1.0), np.ones(3), still), now_ns)

    def start(self, start_ns: int) -> None:
        """Set the zero of the reference's clock. Otherwise it is the first ready estimate."""
        if self._last is not None and self._start_ns is not None:
            self._guidance.shift_clock((self._start_ns - start_ns) / SECOND)
        self._start_ns = start_ns

    def configure(self, settings: Settings) -> None:
        """Take new `controller` settings at run time. Unusable ones change nothing."""
        control = settings.controller
        safe_output = safety.safe_output(control, self._model.lower, self._model.upper)
        if control.reference != self._control.reference:
            self._guidance.follow(route_of(control))
        self._control, self._safe_output = control, safe_output
        self._guidance.control = control
        self._tracker.configure(control)

    def set_goal(self, position: ArrayLike, orientation: ArrayLike) -> None:
        """Go to a place in `map`, and take the yaw of an xyzw quaternion.

        A height of exactly zero, which is all that RViz's tool sends, keeps the present one.
        """
        place, q = np.array(position, float), np.array(orientation, float)
        if (place.shape, q.shape) != ((3,), (4,)) or not np.abs([*place, *q]).max() < _LARGEST:
            raise InputError("The goal is ignored: it needs a finite position and quaternion.")
        length = math.hypot(*q)
        self._goal = place, euler.from_quaternion(q / length)[2] if length > 1e-6 else 0.0

    def update(self, estimate: Estimated | None, now_ns: int) -> Command | None:
        """The command for now. None until the first usable estimate; after that, always one."""
        fault = self._fault(estimate, now_ns)
        if estimate is not None and fault is None:
            self._last = self._track(estimate, now_ns)
        elif self._last is not None:
            self._last = Command(
                now_ns, self._safe_output.copy(), np.zeros(6), status="safe", fault=fault
            )
        return self._last

    def shapes(self) -> list[Shape]:
        """The route, and a platform at the reference where attitude is free."""
        frame, route = self._settings.frames.map, self._guidance.route
        if self._outline is None or self._outline[0] is not route:
            points = tuple((x, y, z) for x, y, z in route.outline().tolist())
            line = Shape("line", frame, (0.02, 0, 0), colour=(1, 0.75, 0.1, 0.6), points=points)
            self._outline = route, line
        shapes = [self._outline[1]] if len(self._outline[1].points) > 1 else []
        if self._drive.axes.all() and self._reference is not None:
            q = self._reference.quaternion
            x, y, z = self._reference.position + quaternion.rotate(q, np.array([0.0, 0.0, -0.15]))
            pose = (x, y, z), (q[0], q[1], q[2], q[3])
            shapes.append(Shape("box", frame, (2.4, 2.4, 0.04), *pose, (1, 0.75, 0.1, 0.5)))
        return shapes

    def _track(self, estimate: Estimated, now_ns: int) -> Command:
        if self._start_ns is None:
            self._start_ns = now_ns
        # The command is made for the time at which it will have taken effect.
        ahead = self._model.lag + self._control.latency + 0.5 / self._control.rate
        effect_ns = now_ns + round(ahead * SECOND)
        seconds = (effect_ns - self._start_ns) / SECOND
        parts = estimate.position, estimate.quaternion, estimate.body_velocity
        body = self._tracker.observe(*parts, np.array(estimate.angular_velocity, float))

        last = self._last
        elapsed = math.inf if last is None else (now_ns - last.stamp_ns) / SECOND
        if last is None or last.status == "safe" or not 0 <= elapsed <= self._control.timeout:
            self._guidance.join(seconds, body.position, body.velocity, body.turn)
            elapsed = 0.0
        if self._goal is not None:
            self._guidance.go_to(*self._goal)
            self._goal = None
        target = self._guidance.advance(seconds)

        lead = (effect_ns - estimate.stamp_ns) / SECOND
        step = self._tracker.step(target, self._guidance.destination, body, lead, elapsed)
        self._reference = State(
            effect_ns,
            step.position[0],
            _from_matrix(step.turn.R),
            step.position[1] @ step.turn.R,
            step.turn.rate,
        )
        return Command(
            now_ns,
            step.actuators,
            step.wrench,
            self._reference,
            "arrived" if step.arrived else "tracking",
            step.saturated,
        )

    def _fault(self, estimate: Estimated | None, now_ns: int) -> Finding | None:
        """Why `estimate` cannot be flown on, if it cannot."""
        if estimate is None or not estimate.ready:
            return safety.NOT_READY
        if stale := safety.stale(estimate.stamp_ns, now_ns, self._control):
            return stale
        numbers = [estimate.position, estimate.body_velocity, estimate.angular_velocity]
        size = math.hypot(*np.concatenate(numbers).tolist())
        is_rotation = 0.5 < math.hypot(*estimate.quaternion.tolist()) < 2.0
        return None if size < _LARGEST and is_rotation else safety.NOT_FINITE
