"""The motion of a rigid body, with velocity and rate in its own frame.

    p' = R v        v' = Rᵀ g + f / m - w × v
    R' = R hat(w)   w' = I⁻¹ (τ - w × I w)

A state is a row of 13 numbers. A sample adds `w'`, the specific force at the centre, and the
actuators.
"""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import jitable, kernel
from inertial_nav.dynamics.forces import actuator_wrench, fluid_wrench, ground_wrench, tyre_wrench
from inertial_nav.dynamics.model import Model
from inertial_nav.geometry.quaternion import multiply, normalize, to_matrix
from inertial_nav.geometry.so3 import hat
from inertial_nav.samples import Array

POSITION, QUATERNION, VELOCITY, RATE = slice(0, 3), slice(3, 7), slice(7, 10), slice(10, 13)
SPECIFIC_FORCE, ACTUATORS = slice(16, 19), slice(19, None)

#: The longest Runge-Kutta step, s.
LONGEST_STEP = 0.005


@jitable
def _slope(model: Model, state: Array, actuators: Array, wind: Array) -> tuple[Array, Array]:
    """The derivative of `state`, and the specific force."""
    p, q, v, w = state[0:3], state[3:7], state[7:10], state[10:13]
    R, spin = to_matrix(q), hat(w)
    up = R[2]
    wrench = actuator_wrench(model, actuators, v) + fluid_wrench(model, up, v - wind @ R, w)
    if len(model.tyres):
        wrench += tyre_wrench(model, actuators, v, w)
    height = p[2] - model.ground - model.slope @ p
    if height < 0.01 + math.sqrt(model.inertia[2, 2] / model.mass):  # near its feet
        wrench += ground_wrench(model, height, up, up - model.slope @ R, v, w)
    gravity = -model.gravity * up
    if model.gravitational_parameter > 0.0:
        gravity -= (p @ R) * (model.gravitational_parameter / (p @ p) ** 1.5)

    carried = spin @ v
    acceleration = (gravity + wrench[:3] / model.mass - carried) * model.free[:3]
    turning = model.inverse_inertia @ (wrench[3:] - spin @ (model.inertia @ w)) * model.free[3:]
    q_rate = multiply(q, np.array((0.5 * w[0], 0.5 * w[1], 0.5 * w[2], 0.0)))
    return np.concatenate((R @ v, q_rate, acceleration, turning)), acceleration + carried - gravity


@kernel
def propagate(
    model: Model, state: Array, actuators: Array, commands: Array, wind: Array, period: float
) -> Array:
    """Step `state` and `actuators` in place, a `period` for each row of `commands`.

    Returns a sample for the end of each period. The actuators' lag is solved exactly.
    """
    steps = int(math.ceil(period / LONGEST_STEP - 1e-9))
    h = period / steps
    decay = math.exp(-0.5 * h / model.lag) if model.lag > 0.0 else 0.0
    samples = np.empty((len(commands), 19 + len(actuators)))
    for row in range(len(commands)):
        command = commands[row]
        for _ in range(steps):
            first = actuators if model.lag > 0.0 else command
            middle = command + (actuators - command) * decay
            last = command + (middle - command) * decay
            k1, _force = _slope(model, state, first, wind)
            k2, _force = _slope(model, state + 0.5 * h * k1, middle, wind)
            k3, _force = _slope(model, state + 0.5 * h * k2, middle, wind)
            k4, _force = _slope(model, state + h * k3, last, wind)
            state += h / 6.0 * (k1 + 2.0 * (k2 + k3) + k4)
            _assign(state[3:7], normalize(state[3:7]))
            _assign(actuators, last)
        slope, force = _slope(model, state, actuators, wind)
        _assign(samples[row], np.concatenate((state, slope[10:13], force, actuators)))
    return samples


@jitable
def _assign(target: Array, source: Array) -> None:
    """`target[:] = source`, which would take numba seconds to compile."""
    for index in range(len(target)):
        target[index] = source[index]
