"""From a wanted wrench to actuators within their limits, and whether that can be done at all."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.samples import Array

AXES = ("force along x", "force along y", "force along z", "roll", "pitch", "yaw")

#: Weight of torque against force, each as a share of what the actuators can give.
_PRIORITY = 300.0
#: The least share of its range that an actuator must have left, each way, at rest.
_RESERVE = 0.02


class Allocator:
    """Solves `effect @ actuators = wrench` on the given axes. At a limit, force gives way first."""

    def __init__(self, effect: Array, axes: Sequence[int], lower: Array, upper: Array) -> None:
        from scipy.optimize import lsq_linear  # now, rather than at the first saturation

        self._least_squares = lsq_linear
        self.effect, self.lower, self.upper = effect, lower, upper
        self._axes = list(axes)
        self._span = upper - lower
        scaled = effect[self._axes] * self._span
        _require_rank(scaled, self._axes)
        self._inverse = np.zeros((len(lower), 6))
        self._inverse[:, self._axes] = self._span[:, None] * np.linalg.pinv(scaled)
        self._weights = np.where(np.array(axes) >= 3, _PRIORITY, 1.0) / np.abs(scaled).sum(axis=1)
        # The last rows choose the least effort among equally good answers.
        self._system = np.vstack([self._weights[:, None] * scaled, 1e-4 * np.eye(len(lower))])

    def solve(self, wrench: Array, reach: Array | None = None) -> tuple[Array, bool]:
        """The actuators, and whether they fall short. `reach` scales their limits."""
        lower, upper = self.lower, self.upper
        if reach is not None:
            lower, upper = lower * reach, upper * reach
        actuators = self._inverse @ wrench
        if not np.count_nonzero((actuators < lower) | (upper < actuators)):
            return actuators, False
        wanted = np.concatenate([self._weights * wrench[self._axes], np.zeros(len(lower))])
        bounds = (lower / self._span, upper / self._span)
        shares = self._least_squares(self._system, wanted, bounds, method="bvls").x
        shortfall = (self._system @ shares - wanted)[: len(self._axes)]
        return np.clip(shares * self._span, lower, upper), bool(np.abs(shortfall).max() > 1e-4)

    def room(self, wrench: Array, more: Array) -> float:
        """The share of `more` that can be added to `wrench` before an actuator is at its limit."""
        base, change = self._inverse @ wrench, self._inverse @ more
        left = np.where(change > 0.0, self.upper - base, base - self.lower)
        return float(np.clip((left / np.maximum(np.abs(change), 1e-12)).min(), 0.0, 1.0))

    def trim(self, wrench: Array, task: str) -> Array:
        """Actuators that give `wrench` with the most to spare. Refuses if there is too little."""
        from scipy.optimize import linprog

        count, span = len(self.lower), self._span[:, None]
        best = linprog(
            np.append(np.zeros(count), -1.0),
            A_ub=np.block([[-np.eye(count), span], [np.eye(count), span]]),
            b_ub=np.concatenate([-self.lower, self.upper]),
            A_eq=np.hstack([self.effect[self._axes], np.zeros((len(self._axes), 1))]),
            b_eq=wrench[self._axes],
            bounds=(None, None),
        )
        if best.success and best.x[-1] >= _RESERVE:
            return np.array(best.x[:-1])
        ends = self.effect[2] * np.array([self.lower, self.upper])
        least, most = ends.min(axis=0).sum(), ends.max(axis=0).sum()
        spare = _RESERVE * (most - least)
        if wrench[2] > 0 and not least + spare < wrench[2] < most - spare:
            reason = (
                f"it weighs {wrench[2]:.3g} N, and its lift runs from {least:.3g} to {most:.3g} N. "
                "Check vehicle.mass, and the actuators' limits and directions."
            )
        else:
            reason = (
                "its torques balance only with an actuator at or past a limit. Check that the "
                "rotors surround the centre of mass, that both spins occur, and their limits."
            )
        raise InputError(f"The vehicle cannot {task}: {reason}")

    def authority(self, trim: Array, axis: int) -> float:
        """How much the actuators can add to `trim` on one axis, either way."""
        room = np.minimum(self.upper - trim, trim - self.lower)
        return float(1.0 / np.max(np.abs(self._inverse[:, axis]) / room))


def _require_rank(effect: Array, axes: list[int]) -> None:
    """Refuse actuators that cannot drive each of `axes` on its own."""
    lengths = np.linalg.norm(effect, axis=1)
    dead = [AXES[axis] for axis, n in zip(axes, lengths, strict=True) if n <= 1e-9 * lengths.max()]
    directions, strengths, _ = np.linalg.svd(effect / np.maximum(lengths, 1e-300)[:, None])
    if dead:
        reason = f"no actuator gives {' or '.join(dead)}"
    elif len(strengths) < len(axes):
        reason = f"{len(strengths)} actuators cannot drive {len(axes)} axes"
    elif strengths[-1] < 1e-3:
        tied = [AXES[axis] for axis, x in zip(axes, directions[:, -1], strict=True) if abs(x) > 0.1]
        reason = f"its actuators cannot change {' and '.join(tied)} separately"
    else:
        return
    raise InputError(
        f"The vehicle cannot be controlled: {reason}. Check each rotor's xyz, direction and spin."
    )
