"""A linear-quadratic regulator that balances a mechanism on its estimated joints."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.control import safety
from inertial_nav.control.command import Command, Phase
from inertial_nav.dynamics.records import Joints, Shape
from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.kalman import discretize_then_linearize
from inertial_nav.mechanisms.models import Mechanism, mechanism_of
from inertial_nav.samples import SECOND, Array
from inertial_nav.settings.mechanism import BallAndBeam, CartPole
from inertial_nav.settings.root import Settings

#: A far set point is approached as if it were this many position tolerances away.
_FARTHEST = 8.0


def lqr(F: Array, G: Array, Q: Array, R: Array) -> Array:
    """The gain `K` for which `u = -K x` minimises the sum of `xᵀ Q x + uᵀ R u`."""
    from scipy.linalg import solve_discrete_are

    cost = solve_discrete_are(F, G, Q, R)
    return np.linalg.solve(R + G.T @ cost @ G, G.T @ cost @ F)


def _gain(model: Mechanism, tolerances: Array, dt: float) -> Array:
    """By Bryson's rule, for the effort that is added to the one that holds the mechanism."""
    F, G = discretize_then_linearize(
        lambda x, u: model.rates(x, u[0] + model.holding_effort(x[0])), np.zeros(4), 0.0, dt
    )
    try:
        return lqr(F, G, np.diag(tolerances**-2), np.array([[(0.1 * model.limit) ** -2]]))[0]
    except ValueError as error:
        raise InputError(
            "No regulator can balance this mechanism. Check its masses, its length and "
            "mechanism.tolerances, or raise controller.rate."
        ) from error


class Balancer:
    """Holds the first joint at a set point and the second at zero. Idle where nothing drives."""

    def __init__(self, settings: Settings) -> None:
        self._model = mechanism_of(settings)
        self._rig: CartPole | BallAndBeam | None = None
        self._last: Command | None = None
        self._target = 0.0
        self._control = settings.controller
        self._phase: Phase = "tracking" if self._control.arming == "auto" else "disarmed"
        if self._control.output != "actuators":
            raise InputError("controller.output must be `actuators` for a mechanism.")
        self.configure(settings)

    def warm_up(self) -> None:
        """Nothing is compiled."""

    def start(self, start_ns: int) -> None:
        """A set point has no clock."""

    def configure(self, settings: Settings) -> None:
        """Take new settings at run time. Unusable ones change nothing."""
        rig, control = settings.mechanism, settings.controller
        safety.require_same_wiring(control, self._control)
        limit = np.array([self._model.limit])
        safe_output = safety.safe_output(control, -limit, limit)[0]
        if isinstance(rig, CartPole | BallAndBeam) and rig.control:
            gain = _gain(self._model, np.array(rig.tolerances), 1.0 / control.rate)
            if self._rig is None or rig.set_point != self._rig.set_point:
                self._target = self._reachable(rig.set_point, "mechanism.set_point")
            self._rig, self._gain = rig, gain
        else:
            self._rig = None
        self._control, self._safe_output, self._base = control, safe_output, settings.frames.base

    def arm(self) -> None:
        """Balance from the next usable estimate on."""
        self._phase = "tracking"

    def disarm(self) -> None:
        """Give no effort until `arm`."""
        self._phase = "disarmed"

    def land(self) -> None:
        """Give no effort until `arm`: a mechanism has no gentler way to rest."""
        self._phase = "landed" if self._phase == "tracking" else self._phase

    def learnt(self) -> dict[str, float]:
        """It learns nothing."""
        return {}

    def set_goal(self, position: ArrayLike, orientation: ArrayLike) -> None:
        """Take the goal's x as the set point."""
        self._target = self._reachable(float(np.ravel(position)[0]), "The goal's x")

    def update(self, estimate: Joints | None, now_ns: int) -> Command | None:
        """The command for now. None until the first usable estimate; after that, always one."""
        if self._rig is None:
            return None
        fault = self._fault(estimate, now_ns)
        if self._phase != "tracking" and (fault is None or self._last is not None):
            self._last = Command(
                now_ns, np.zeros(1), np.zeros(6), status="idle", fault=fault, phase=self._phase
            )
        elif estimate is not None and fault is None:
            self._last = self._command(now_ns, self._effort(self._rig, estimate, now_ns))
        elif self._last is not None:
            self._last = self._command(now_ns, self._safe_output, fault)
        return self._last

    def shapes(self) -> list[Shape]:
        """The mechanism as it is estimated."""
        return self._model.ghost(self._base)

    def _effort(self, rig: CartPole | BallAndBeam, estimate: Joints, now_ns: int) -> float:
        x = np.concatenate((estimate.position, estimate.velocity))
        lead = (now_ns - estimate.stamp_ns) / SECOND + self._control.latency
        if lead > 0.0 and self._last is not None:
            x = self._model.step(x, lead, self._last.actuators[0])
        holding, farthest = self._model.holding_effort(x[0]), _FARTHEST * rig.tolerances[0]
        x[0] = min(max(x[0] - self._target, -farthest), farthest)
        return holding - float(self._gain @ x)

    def _command(self, now_ns: int, wanted: float, fault: Finding | None = None) -> Command:
        effort = min(max(wanted, -self._model.limit), self._model.limit)
        wrench = np.zeros(6)
        wrench[self._model.wrench_axis] = effort
        if fault is not None:
            return Command(now_ns, np.array([effort]), wrench, status="safe", fault=fault)
        return Command(now_ns, np.array([effort]), wrench, saturated=effort != wanted)

    def _fault(self, estimate: Joints | None, now_ns: int) -> Finding | None:
        if estimate is None or estimate.names != self._model.names:
            return safety.NOT_READY
        numbers = [*estimate.position, *estimate.velocity]
        if len(numbers) != len(self._model.start) or not math.hypot(*numbers) < 1e6:
            return safety.NOT_FINITE
        return safety.stale(estimate.stamp_ns, now_ns, self._control)

    def _reachable(self, target: float, name: str) -> float:
        if not abs(target) < self._model.reach:
            reach = self._model.reach
            where = f"within ±{reach:g} m" if math.isfinite(reach) else "finite"
            raise InputError(f"{name} is {target:g}, which is out of reach. It must be {where}.")
        return target
