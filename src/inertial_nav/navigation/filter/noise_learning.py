"""Learning the strength of the process noise from the innovations, by recursive maximum likelihood.

Each source's level θ is the log of a factor on its modelled variance. The updates give the score
and the Fisher information of θ, and a Gauss-Newton step follows them, as a scalar Kalman filter
would. The score holds both of the signs of too little noise: innovations that are too large, and
corrections that keep pointing the same way.
"""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.geometry.blocks import floats
from inertial_nav.navigation.filter.layout import IMU_SOURCES
from inertial_nav.navigation.filter.update import (
    END,
    FIRST,
    GAIN,
    JACOBIAN,
    NOTES,
    OF_IMU,
    OF_OTHERS,
    PULL,
    PULLS,
    WEIGHT,
    joseph,
)
from inertial_nav.samples import Array

MEMORY = 300.0  #: s in which a level that nothing shows goes back to its prior
LONGEST_STEP = 2.0  #: the factor on a variance, within which a gradient holds


@jitable
def stepped(level: float, variance: float, score: float, information: float) -> tuple[float, float]:
    """A level and its variance, after a Gauss-Newton step."""
    variance /= 1.0 + variance * max(information, 0.0)
    longest = math.log(LONGEST_STEP)
    return level + min(max(variance * score, -longest), longest), variance


@jitable
def differentiate(
    part: Array, slope: Array, log: Array, count: int, trusted: int
) -> tuple[float, float]:
    """Carry one source's ∂P and ∂x through all logged updates. Returns its score and information.

    An update's log likelihood has the derivative νᵀ H ∂x + ½ νᵀ ∂S ν - ½ tr ∂S, where the
    innovation ν is white and ∂S = H ∂P Hᵀ. Earlier updates of the epoch have changed ∂x.
    """
    H, gain, notes = (
        log[JACOBIAN, :count],
        log[GAIN, :count],
        floats(log[NOTES, :count, : OF_OTHERS + 1]),
    )
    spread = H @ part
    dS = spread @ H.T
    changes, taken = floats(dS), floats(H @ slope)
    score = information = 0.0
    for i in range(count):
        note, change, moved = notes[i], changes[i], taken[i]
        own = later = squares = 0.0
        for k in range(count):
            if k < note[FIRST]:
                moved += change[k] * notes[k][PULL] * notes[k][WEIGHT]
            elif k < note[END]:
                own, squares = own + change[k] * notes[k][PULL], squares + change[k] ** 2
            else:
                later += change[k] * notes[k][PULL] * notes[k][WEIGHT]
        score += note[trusted] * (note[PULL] * (moved + 0.5 * own) - 0.5 * change[i])
        information += note[trusted] * (moved**2 + 0.5 * squares)
        taken[i] = moved + own + later
    slope += np.ones(count) @ (spread * log[PULLS, :count]) - np.asarray(taken) @ gain
    joseph(part, spread, dS, gain)
    return score, information


@kernel
def learn(
    level: Array,
    variance: Array,
    parts: Array,
    slopes: Array,
    log: Array,
    count: int,
    sources: Array,
    span: float,
) -> tuple[Array, Array]:
    """The levels and their variances after an epoch, whose updates are `count` rows of `log`.

    `parts` and `slopes` are updated in place. `sources` has a `Source` in each row.
    """
    levels, variances, priors = floats(level.copy()), floats(variance.copy()), floats(sources)
    kept, score, information = math.exp(-span / MEMORY), 0.0, 0.0
    for j in range(len(level)):
        if count:
            trusted = OF_IMU if j < IMU_SOURCES else OF_OTHERS
            score, information = differentiate(parts[j], slopes[j], log, count, trusted)
        sigma, least, most = priors[j][0], priors[j][1], priors[j][2]
        prior = sigma**2 + (variances[j] - sigma**2) * kept**2
        new, variances[j] = stepped(levels[j] * kept, prior, score, information)
        levels[j] = min(max(new, least), most)
    return np.asarray(levels), np.asarray(variances)
