"""What the controller keeps an eye on: whether its estimate holds, and whether it gets anywhere."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from inertial_nav.control import safety
from inertial_nav.control.drives import Drive
from inertial_nav.control.safety import Estimated
from inertial_nav.control.steps import Body
from inertial_nav.findings import Finding
from inertial_nav.samples import SECOND, Array
from inertial_nav.settings.controller import Control

#: The span over which the growth of a sigma is taken, s.
_SPAN = 5.0
#: How long a covariance may be wide, as when a filter resets, before that counts, s.
_SPIKE = 0.5
#: How long a lost estimate must be sound again before it is flown on, s.
_RECOVERY = 1.0
#: The least growth in the variance of a turn rate that nothing measures, rad²/s³.
_UNMEASURED = 1e-3
#: The slowest approach that counts as one, m/s.
_CREEP = 0.02
#: How far it may move away from its reference, in units of `failsafe.distance`.
_FLYAWAY = 4.0
#: An aircraft has tipped over beyond this cosine, below this speed in m/s, after this time in s.
_TIPPED, _STILL, _LYING = 0.5, 0.5, 0.5


def _variances(estimate: Estimated, name: str) -> Array:
    """The diagonal of a covariance, which an estimate need not have."""
    covariance = getattr(estimate, name, None)
    return np.zeros(6) if covariance is None else covariance.diagonal()


def _is_extrapolated(estimate: Estimated, before: Estimated) -> bool:
    """Whether nothing has measured the turning since `before`.

    Wheels that stand or roll straight repeat it exactly too, but its variance then settles.
    """
    if estimate.quaternion.tolist() != before.quaternion.tolist():
        return False
    elapsed = (estimate.stamp_ns - before.stamp_ns) / SECOND
    now, then = (_variances(each, "twist_covariance")[5] for each in (estimate, before))
    repeats = np.array_equal(estimate.angular_velocity, before.angular_velocity)
    return repeats and bool(now - then > _UNMEASURED * elapsed > 0.0)


class Trust:
    """Judges an estimate by its own word and its covariance."""

    def __init__(self, drive: Drive) -> None:
        self._flies = drive.flies
        self._axes = np.flatnonzero((1, 0, 0) if drive.steers else drive.axes[:3])
        self.doubt: Finding | None = None  #: what is wrong with it now
        self.lost: Finding | None = None  #: the same, once that is to be acted on
        self.adrift = False  #: whether its velocity is in doubt too
        self._measured: Estimated | None = None
        self._newest: Estimated | None = None
        self._coasting = False
        self._sigmas: deque[tuple[int, float, float]] = deque()
        self._drifting = self._was_sound = False
        self._changed_ns = self._sure_ns = 0

    def measured(self, estimate: Estimated | None) -> Estimated | None:
        """`estimate`, or the last that was measured if this one only extrapolates it.

        Its attitude stands still while the vehicle's does not, and feedback would act on that.
        """
        before, self._newest = self._newest, estimate
        if estimate is None or before is None:
            self._coasting = False
        elif estimate.stamp_ns != before.stamp_ns:
            self._coasting = _is_extrapolated(estimate, before)
        if not self._coasting:
            self._measured = estimate
        return self._measured

    def judge(self, estimate: Estimated, now_ns: int, control: Control) -> None:
        evidence, failsafe = self._evidence(estimate, control), control.failsafe
        self._was_sound |= not evidence
        doubt = (safety.lost if self._was_sound else safety.unsure)(evidence) if evidence else None
        if (doubt is None) != (self.doubt is None) or now_ns < self._changed_ns:
            self._changed_ns = now_ns
        self.doubt, lasted = doubt, (now_ns - self._changed_ns) / SECOND
        if lasted >= (_RECOVERY if doubt is None else failsafe.patience):
            self.lost = doubt

    def _evidence(self, estimate: Estimated, control: Control) -> str:
        """Why the estimate is not to be steered by, or nothing."""
        failsafe = control.failsafe
        velocity = math.sqrt(
            abs(_variances(estimate, "twist_covariance")[self._axes].max(initial=0))
        )
        vague = velocity > failsafe.velocity_sigma
        drifting = self._flies and self._drifts(estimate, velocity, failsafe.drift)
        if not (vague or drifting):
            self._sure_ns = estimate.stamp_ns
        elif self._was_sound and abs(estimate.stamp_ns - self._sure_ns) < _SPIKE * SECOND:
            vague = drifting = False
        self.adrift = vague
        if getattr(estimate, "integrity", "good") == "lost":
            return "The estimator reports that it is lost."
        if self.adrift:
            return "Its velocity is less sure than controller.failsafe.velocity_sigma."
        if drifting:
            return "Its position grows unsure faster than controller.failsafe.drift."
        return ""

    def _drifts(self, estimate: Estimated, velocity: float, most: float) -> bool:
        """Whether only the IMU carries the position: then its sigma and the velocity's run away."""
        position = math.sqrt(abs(_variances(estimate, "pose_covariance")[:3].max()))
        sigmas, stamp_ns = self._sigmas, estimate.stamp_ns
        while sigmas and not 0 <= stamp_ns - sigmas[0][0] <= _SPAN * SECOND:
            sigmas.popleft()
        sigmas.append((stamp_ns, position, velocity))
        _, position_then, velocity_then = sigmas[0]
        if position > max(position_then + most, 2.0 * position_then):
            self._drifting |= velocity > 1.5 * velocity_then
        elif position <= 1.1 * position_then:
            self._drifting = False
        return self._drifting


class Progress:
    """Tells a vehicle that is merely behind its reference from one that is stuck or astray."""

    def __init__(self, drive: Drive) -> None:
        self._steers = drive.steers
        self._stuck = self._away = 0.0  # s without approach, and m moved the wrong way
        self._lying = 0.0  # s

    @property
    def stalled(self) -> bool:
        return self._stuck > 1.0

    def has_tipped(self, wanted: Array, body: Body, dt: float) -> bool:
        """Whether an aircraft lies still, far from the attitude `wanted`, and so is down."""
        askew = float(wanted[:, 2] @ body.turn.R[:, 2]) < _TIPPED
        still = math.hypot(*body.velocity.tolist()) < _STILL
        self._lying = self._lying + dt if askew and still else 0.0
        return self._lying > _LYING

    def fails(self, error: Array, body: Body, dt: float, behind: bool, control: Control) -> bool:
        """Whether to give up. What goes the right way makes up for half as much of the wrong."""
        if not behind:
            self._stuck = self._away = 0.0
            return False
        approach = float(body.velocity @ error) / max(math.hypot(*error.tolist()), 1e-9)
        weight = -0.5 if approach > _CREEP else 1.0
        self._stuck = max(self._stuck + weight * dt, 0.0)
        self._away = max(self._away + weight * abs(approach) * dt, 0.0)
        about_turn = math.pi / control.limits.turn_rate if self._steers else 0.0
        return (
            self._stuck > control.failsafe.time + about_turn
            or self._away > _FLYAWAY * safety.distance(control)
        )
