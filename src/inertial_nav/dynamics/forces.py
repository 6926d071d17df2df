"""The wrenches on a vehicle, in its own frame. `v` and `w` are its velocity and rate there."""

from __future__ import annotations

import math

import numpy as np

from inertial_nav.compiled import jitable
from inertial_nav.dynamics.model import Model
from inertial_nav.samples import Array

#: Natural frequency of an aircraft on its feet, rad/s. It is critically damped.
FEET_FREQUENCY = 40.0
FEET_FRICTION = 0.8


@jitable
def actuator_wrench(model: Model, actuators: Array, v: Array) -> Array:
    """Rotors, propellers, fins and reaction wheels."""
    return (
        model.effect[0] @ actuators
        + model.effect[1] @ (actuators * np.abs(actuators))
        + model.effect[2] @ (actuators * (v[0] * abs(v[0])))
    )


@jitable
def fluid_wrench(model: Model, up: Array, v: Array, w: Array) -> Array:
    """Drag and buoyancy. `v` is relative to the fluid, and `up` is the world's z."""
    speed = math.sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2])
    wrench = np.empty(6)
    for axis in range(3):
        resistance = model.drag[0, axis] + model.drag[1, axis] * speed
        wrench[axis] = model.buoyancy * up[axis] - resistance * v[axis]
        wrench[3 + axis] = -model.drag[2, axis] * w[axis]
    wrench[3] -= model.righting * up[1]
    wrench[4] += model.righting * up[0]
    return wrench


@jitable
def tyre_wrench(model: Model, wheel_speeds: Array, v: Array, w: Array) -> Array:
    """Grip, which opposes each tyre's slip over the ground and levels off as that grows."""
    wrench = np.zeros(6)
    for wheel in range(len(model.tyres)):
        y, radius, grip, slip_speed = model.tyres[wheel]
        along, across = radius * wheel_speeds[wheel] - (v[0] - w[2] * y), -v[1]
        stiffness = grip / math.sqrt(along * along + across * across + slip_speed * slip_speed)
        wrench[0] += stiffness * along
        wrench[1] += stiffness * across
        wrench[5] -= stiffness * along * y
    return wrench


@jitable
def ground_wrench(
    model: Model, height: float, up: Array, across: Array, v: Array, w: Array
) -> Array:
    """Four sprung feet in the body's x-y plane, which carry it at a `height` of zero.

    `across` is the gradient of that height, which is `up` on level ground. The feet push straight
    up, as they do on any slope on which they grip.
    """
    wrench = np.zeros(6)
    least = min(model.inertia[0, 0], model.inertia[1, 1], model.inertia[2, 2])
    reach = math.sqrt(least / model.mass)  # so that it rocks no faster than it bounces
    damping = 0.5 * model.mass * FEET_FREQUENCY
    for x, y in ((reach, 0.0), (-reach, 0.0), (0.0, reach), (0.0, -reach)):
        depth = model.gravity / FEET_FREQUENCY**2 - height - across[0] * x - across[1] * y
        if depth <= 0.0:
            continue
        foot = np.array((v[0] - w[2] * y, v[1] + w[2] * x, v[2] + w[0] * y - w[1] * x))
        rising = foot @ across
        normal = max(damping * (0.5 * FEET_FREQUENCY * depth - rising), 0.0)
        sliding = foot - rising * up
        hold = min(damping, FEET_FRICTION * normal / (math.sqrt(sliding @ sliding) + 1e-12))
        fx, fy, fz = normal * up - hold * sliding
        wrench += np.array((fx, fy, fz, y * fz, -x * fz, x * fy - y * fx))
    return wrench
