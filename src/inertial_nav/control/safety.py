"""When an estimate cannot be controlled on, and what to put out instead."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.samples import SECOND, Array
from inertial_nav.settings.controller import Control

#: No position, velocity or rate is believed beyond this.
LARGEST = 1e9

_CURE = "An armed vehicle is on its safe output until the estimate is usable again."

NOT_READY = Finding("estimate_not_ready", "error", "", "The estimator is not ready.", _CURE)
NOT_FINITE = Finding("estimate_not_finite", "error", "", "The estimate is not finite.", _CURE)
TIPPED = Finding(
    "tipped_over",
    "error",
    "",
    "The aircraft lay on its side, so its thrust was cut.",
    "Check the order and spin of its rotors, the IMU's mount and controller.latency.",
)


class Estimated(Protocol):
    """What the controller needs of a `State`, or of the estimator's `Estimate`.

    It also reads `pose_covariance`, `twist_covariance` and `integrity`, where there are any.
    """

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


def unusable(estimate: Estimated | None, now_ns: int, control: Control) -> Finding | None:
    """Why nothing at all can be done with `estimate`, if so."""
    if estimate is None or not estimate.ready:
        return NOT_READY
    if too_old := stale(estimate.stamp_ns, now_ns, control):
        return too_old
    numbers = [estimate.position, estimate.body_velocity, estimate.angular_velocity]
    size = math.hypot(*np.concatenate(numbers).tolist())
    is_rotation = 0.5 < math.hypot(*estimate.quaternion.tolist()) < 2.0
    return None if size < LARGEST and is_rotation else NOT_FINITE


def stale(stamp_ns: int, now_ns: int, control: Control) -> Finding | None:
    """The finding for an estimate that is too old, or that comes from the future."""
    age = (now_ns - stamp_ns) / SECOND
    if abs(age) <= control.timeout:
        return None
    message = (
        f"The estimate is {age:.2f} s old, against a controller.timeout of {control.timeout:g} s. "
        "Check the estimator, its IMU and use_sim_time."
    )
    return Finding("estimate_stale", "error", "", message, _CURE)


def lost(evidence: str) -> Finding:
    """The finding for an estimate whose position is not to be steered by."""
    cure = "An aircraft lands, and any other vehicle stops. Check the sensors of position."
    return Finding("estimate_lost", "error", "", f"The estimate is lost. {evidence}", cure)


def unsure(evidence: str) -> Finding:
    """The finding for an estimate that has yet to be good enough to start on."""
    cure = "Nothing starts until it has. If that lasts, check the sensors of position or velocity."
    return Finding(
        "estimate_unsure", "warning", "", f"The estimate has not settled. {evidence}", cure
    )


def off_course(error: float) -> Finding:
    """The finding for a tracking error that was not being closed."""
    message = f"The vehicle was {error:.2f} m from its reference and got no nearer, so it gave up."
    cure = (
        "Check that it is free to move, the order and sense of its actuators, and the estimate's "
        "heading. Then arm it again."
    )
    return Finding("off_course", "error", "", message, cure)


def too_fast(pace: float) -> Finding:
    """The finding for a route that is flown at a share of its own speed."""
    message = (
        f"The reference needs more thrust than there is, and is flown at {pace:.0%} of its speed."
    )
    return Finding("reference_too_fast", "warning", "", message, "Slow it, or lighten the load.")


def distance(control: Control) -> float:
    """The tracking error beyond which a vehicle is lagging, m."""
    return control.failsafe.distance or 5.0 * control.tolerance


def require_same_wiring(control: Control, before: Control) -> None:
    """Refuse a change of what cannot change at run time."""
    for name in ("output", "arming"):
        if getattr(control, name) != getattr(before, name):
            raise InputError(f"controller.{name} is read at start-up. Start the controller again.")


def safe_output(control: Control, lower: Array, upper: Array) -> Array:
    """The configured safe output, within the actuators' limits."""
    if len(control.safe_output) not in (1, len(lower)):
        raise InputError(
            f"controller.safe_output has {len(control.safe_output)} values. Give one for all "
            f"actuators, or one for each of the {len(lower)}."
        )
    return np.clip(np.array(control.safe_output, float), lower, upper)
