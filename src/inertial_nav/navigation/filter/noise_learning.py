"""Learning the strength of the process noise from the innovations, by recursive maximum likelihood.

Each source's level θ is the log of a factor on its modelled variance. The update gives the score
and the Fisher information of θ, and a Gauss-Newton step follows them, as a scalar Kalman filter
would. The score holds both of the signs of too little noise: innovations that are too large, and
corrections that keep pointing the same way.
"""

from __future__ import annotations

import math

from inertial_nav.compiled import jitable, kernel
from inertial_nav.navigation.filter.update import INFORMATION, SCORE
from inertial_nav.samples import Array

_MEMORY = 300.0  # s in which a level that nothing shows goes back to its prior
_LONGEST_STEP = math.log(2.0)  # the gradient holds for about a factor of two


@jitable
def stepped(level: float, variance: float, score: float, information: float) -> tuple[float, float]:
    """A level and its variance, after a Gauss-Newton step."""
    variance /= 1.0 + variance * max(information, 0.0)
    return level + min(max(variance * score, -_LONGEST_STEP), _LONGEST_STEP), variance


@kernel
def adapt(
    level: Array, variance: Array, evidence: Array, sources: Array, span: float
) -> tuple[Array, Array]:
    """The levels and their variances after an epoch. `sources` has a `Source` in each row."""
    level, variance, kept = level.copy(), variance.copy(), math.exp(-span / _MEMORY)
    for j in range(len(level)):
        sigma, least, most = sources[j, 0], sources[j, 1], sources[j, 2]
        prior = sigma**2 + (variance[j] - sigma**2) * kept**2
        new, variance[j] = stepped(
            level[j] * kept, prior, evidence[SCORE, j], evidence[INFORMATION, j]
        )
        level[j] = min(max(new, least), most)
    return level, variance
