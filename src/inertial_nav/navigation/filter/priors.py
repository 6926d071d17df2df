"""Learning how large the constant errors are: biases, hard iron and lever arms.

A Gaussian prior that is several times too narrow keeps a filter sure and wrong for minutes. So the
states of a group share a prior variance σ² that is itself estimated, by evidence
maximisation:

    σ² ← (w σ₀² + |x - x₀|²) / (w + γ),    γ = Σ (1 - Pᵢᵢ / σ²).

γ counts the states that the data have determined, so a group that nothing observes keeps its σ₀.
Changing a constant's prior is exactly a measurement x = x₀ of information 1/σ²_new - 1/σ²_old,
which may be negative.
"""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry.blocks import subtract_outer
from inertial_nav.navigation.filter.layout import Layout, Prior
from inertial_nav.navigation.filter.noise_learning import LONGEST_STEP
from inertial_nav.navigation.filter.state import CORE, WIDE, Memory, State
from inertial_nav.navigation.filter.update import given
from inertial_nav.samples import Array, Stamps

# With the velocity prior alone, the robot's own motion would be put down to errors of the IMU.
_UNAIDED = 0.3**2

_VARIANCES: Memory[tuple[float, ...]] = Memory(())


def _nominal(prior: Prior, layout: Layout) -> float:
    return prior.variance * (_UNAIDED if prior.needs_aid and not layout.aided else 1.0)


def begin(state: State, layout: Layout) -> None:
    """Give the first state its priors."""
    _VARIANCES[state] = tuple(_nominal(prior, layout) for prior in layout.priors)
    for prior, variance in zip(layout.priors, _VARIANCES[state], strict=True):
        np.fill_diagonal(state.P[prior.states, prior.states], variance)


def release(state: State, layout: Layout, first: int) -> None:
    """Stop revising the group that starts at `first`, whose states have jumped."""
    _VARIANCES[state] = tuple(
        math.inf if prior.states.start == first else variance
        for prior, variance in zip(layout.priors, _variances(state, layout), strict=True)
    )


def revise(state: State, error: Array, layout: Layout, held: Stamps, now: float) -> None:
    """Take a step toward the best prior of each group. `error` is the correction so far."""
    variances = _variances(state, layout)
    P, noise, moved = state.P, state.noise, state.x - layout.initial
    remaining = P.diagonal()  # a view, which follows each revision
    for k, (prior, old) in enumerate(zip(layout.priors, variances, strict=True)):
        group, nominal = prior.states, _nominal(prior, layout)
        off, left = (moved[group] + error[group]).tolist(), remaining[group].tolist()
        drift = layout.diffusion.item(group.start) * now  # which the prior knows nothing of
        determined = sum(max(1.0 - each / (old + drift), 0.0) for each in left)
        new = nominal + (math.hypot(*off) ** 2 - determined * nominal) / (prior.weight + determined)
        if prior.weight >= 1.0:  # where the configured sigma counts for much, it is the least
            new = max(new, nominal)
        if not layout.aided and group.start < CORE:
            new = nominal if prior.needs_aid else min(new, nominal)
        new = min(max(new, old / LONGEST_STEP), old * LONGEST_STEP, WIDE**2 * nominal)
        # A state that a reset has left wider than its prior has no information to give up.
        inflated = max(left) > math.sqrt(LONGEST_STEP) * (old + drift)
        if old < math.inf and abs(new / old - 1.0) > 0.1 and not inflated:
            information = 1.0 / (new + drift) - 1.0 / (old + drift)
            for i in range(group.start, group.stop):
                _reweigh(P, noise.parts, noise.slopes, error, held, i, moved.item(i), information)
            variances[k] = new
    _VARIANCES[state] = tuple(variances)


def _variances(state: State, layout: Layout) -> list[float]:
    known = _VARIANCES[state]
    return [*known, *(prior.variance for prior in layout.priors[len(known) :])]


@kernel
def _reweigh(
    P: Array,
    parts: Array,
    slopes: Array,
    error: Array,
    held: Stamps,
    index: int,
    off: float,
    information: float,
) -> None:
    """Measure one state to be at its initial value, from which it is `off` before `error`."""
    row = given(held, P, P[index : index + 1].copy())
    gain = row * (information / (1.0 + information * row[0, index]))
    error -= (off + error[index]) * gain[0]
    subtract_outer(P, gain, 0.5 * row)
    for j in range(len(parts) if information > 0.0 else 0):  # what is added is due to the prior
        part = parts[j]
        subtract_outer(part, gain, part[index : index + 1] - 0.5 * part[index, index] * gain)
        slopes[j] -= slopes[j, index] * gain[0]
