"""When an estimate cannot be controlled on, and what to put out instead."""

from __future__ import annotations

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.samples import SECOND, Array
from inertial_nav.settings.controller import Control

_CURE = "The actuators are at controller.safe_output until it is usable again."

NOT_READY = Finding("estimate_not_ready", "error", "", "The estimator is not ready.", _CURE)
NOT_FINITE = Finding("estimate_not_finite", "error", "", "The estimate is not finite.", _CURE)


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


def safe_output(control: Control, lower: Array, upper: Array) -> Array:
    """The configured safe output, within the actuators' limits."""
    if len(control.safe_output) not in (1, len(lower)):
        raise InputError(
            f"controller.safe_output has {len(control.safe_output)} values. Give one for all "
            f"actuators, or one for each of the {len(lower)}."
        )
    return np.clip(np.array(control.safe_output, float), lower, upper)
