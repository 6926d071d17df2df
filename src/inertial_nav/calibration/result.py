"""What a calibration gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.report import Plot


@dataclass(frozen=True)
class Calibration:
    values: Mapping[str, Any]  #: settings of the sensor that was calibrated
    notes: Sequence[str]  #: how well it went, in sentences
    plots: Sequence[Plot] = ()


def rounded(values: ArrayLike, digits: int = 6) -> list[float]:
    """A flat list, rounded to `digits` of its largest element."""
    flat = np.ravel(values).astype(float)
    places = digits - 1 - int(np.floor(np.log10(np.abs(flat).max() or 1)))
    return [round(value, places) + 0.0 for value in flat.tolist()]
