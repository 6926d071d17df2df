"""Calibrated magnetic field in tesla."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.navigation.inputs.conditioning.notes import Notes
from inertial_nav.navigation.inputs.conditioning.vectors import (
    calibrate,
    rescale,
    squared_norms,
    within,
)
from inertial_nav.samples import Messages
from inertial_nav.settings.inputs import TESLA, MagnetometerInput
from inertial_nav.settings.schema import ZERO

# The Earth's field is 25 to 65 µT, and hard iron can make that ten times more.
_READS_UNDER = {"tesla": 5e-3, "gauss": 5.0, "microtesla": 3e3, "nanotesla": math.inf}
_WEAKEST, _STRONGEST = 1e-6, _READS_UNDER["tesla"]
_MESSAGES_TO_RECONSIDER = 20


class Field:
    """Drops zeros, applies the calibration, and tells the units from the strength."""

    def __init__(self, settings: MagnetometerInput, notes: Notes) -> None:
        self._settings = settings
        self._notes = notes
        self._factor = TESLA.get(settings.units, math.nan)
        self._implausible = 0

    def apply(self, messages: Messages) -> Messages:
        field = messages.field("magnetic_field")
        if np.count_nonzero(field) < field.size and not (filled := field.any(axis=1)).all():
            self._notes.say(
                "magnetometer_zero",
                "warning",
                "The magnetic field is all zeros. Such messages are not fused.",
                f"Turn the magnetometer on in its driver, or set `{self._notes.section}.enabled: "
                "false`.",
            )
            messages = messages.take(np.flatnonzero(filled))
            field = messages.field("magnetic_field")
        if self._settings.hard_iron != ZERO:
            field -= self._settings.hard_iron
        calibrate(messages, "magnetic_field", self._settings.soft_iron)
        start = 0
        if len(messages) and self._settings.units == "auto":
            strengths = np.sqrt(squared_norms(field))
            if math.isnan(self._factor) and 0 < strengths[0] < math.inf:
                self._decide(strengths[0])
            if within(strengths, _WEAKEST / self._factor, _STRONGEST / self._factor):
                self._implausible = 0
            else:
                for row, strength in enumerate(strengths.tolist()):
                    if self._reconsiders(strength):
                        rescale(messages.take(slice(start, row)), "magnetic_field", self._factor)
                        start = row
                        self._decide(strength)
        rescale(
            messages.take(slice(start, None)) if start else messages, "magnetic_field", self._factor
        )
        return messages

    def _plausible(self, strength: float) -> bool:
        return _WEAKEST / self._factor < strength < _STRONGEST / self._factor

    def _reconsiders(self, strength: float) -> bool:
        if not 0 < strength < math.inf:
            return False
        self._implausible = 0 if self._plausible(strength) else self._implausible + 1
        return math.isnan(self._factor) or self._implausible >= _MESSAGES_TO_RECONSIDER

    def _decide(self, strength: float) -> None:
        units = next(name for name, limit in _READS_UNDER.items() if strength < limit)
        self._factor, self._implausible = TESLA[units], 0
        self._notes.retract("magnetometer_units")
        if units != "tesla":
            self._notes.say(
                "magnetometer_units",
                "warning",
                f"The field's strength is {strength:.4g}, so it is read as {units}, not tesla.",
                f"Publish tesla, or set `{self._notes.section}.units: {units}`.",
            )
