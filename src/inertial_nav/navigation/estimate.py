"""The present estimate of a run, and the ways to move it: ahead in time, or to a given pose."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from inertial_nav.geometry import quaternion
from inertial_nav.navigation import output
from inertial_nav.navigation.aids.heading_search import SETTLED
from inertial_nav.navigation.hypotheses import heading_between
from inertial_nav.navigation.imu_signal import NOISE, ROUGHNESS, UNSEEN_FORCE, UNSEEN_RATE
from inertial_nav.navigation.kinematics import (
    MAP_POSITION,
    OWN_ACCELERATION,
    OWN_RATE,
    OWN_VELOCITY,
    QUATERNION,
)
from inertial_nav.navigation.results import Estimate
from inertial_nav.navigation.run import UNPLACED, Run
from inertial_nav.navigation.state import ATTITUDE, POSITION, VELOCITY, YAW
from inertial_nav.samples import SECOND, Array

_UP = np.array((0.0, 0.0, 1.0))


def present(run: Run, provisional: bool = False) -> Estimate:
    """At the newest IMU sample, with the last update's covariance. Not ready if `provisional`."""
    state, row, odom = run.timeline.states[0], run.trace[-1], run.odom
    motion, covariance = output.describe(row, state.x, state.P, run.context.base)
    position, q = motion[MAP_POSITION : MAP_POSITION + 3], motion[QUATERNION:]
    velocity, rate = motion[OWN_VELOCITY:OWN_RATE], motion[OWN_RATE:OWN_ACCELERATION]
    weight = quaternion.rotate(quaternion.conjugate(q), _UP * state.gravity)
    odom_position = odom[:3].copy()
    if run.context.settings.motion.planar:
        q = output.level(q)
        position[2] = odom_position[2] = velocity[2] = rate[0] = rate[1] = 0.0

    ready = run.ready and not provisional
    doubt = run.doubt if ready else np.maximum(run.doubt, (UNPLACED,) * 3 + (0.0,) * 3)
    twist_covariance = covariance[OWN_VELOCITY:, OWN_VELOCITY:]
    white = np.maximum(run.signal[NOISE : NOISE + 3], run.signal[ROUGHNESS : ROUGHNESS + 3])
    twist_covariance[3:, 3:] += np.diag(white / run.sample_period)
    q_map_odom = quaternion.exp(_UP * odom[output.ODOM_HEADING])
    back = quaternion.conjugate(q_map_odom)
    tilt = max(covariance[3, 3], covariance[4, 4])
    drift = odom[output.ODOM_VARIANCE : output.ODOM_VARIANCE + 4] + 1e-6
    across = max(drift[0], drift[1])
    return Estimate(
        run.zero_ns + round(row[0] * SECOND),
        position,
        q,
        velocity,
        rate,
        motion[OWN_ACCELERATION:QUATERNION] + weight,
        covariance[:6, :6] + np.diag(doubt),
        twist_covariance,
        quaternion.rotate(back, position - odom_position),
        quaternion.multiply(back, q),
        np.diag((across, across, drift[2], tilt, tilt, drift[3])),
        odom_position,
        q_map_odom,
        ready,
    )


def coasted(estimate: Estimate, stamp_ns: int) -> Estimate:
    """Straight on at the same velocity, as the filter itself crosses a gap in the IMU."""
    dt = max(stamp_ns - estimate.stamp_ns, 0) / SECOND
    travel = estimate.body_velocity * dt
    speed_variance = estimate.twist_covariance.diagonal()[:3].max()
    swept = (travel @ travel) * (estimate.odom_covariance[3, 3] + UNSEEN_RATE * dt / 3.0)
    position = speed_variance * dt**2 + UNSEEN_FORCE * dt**3 / 3.0 + swept
    growth = np.diag([position] * 3 + [UNSEEN_RATE * dt] * 3)
    return replace(
        estimate,
        stamp_ns=max(stamp_ns, estimate.stamp_ns),
        position=estimate.position + quaternion.rotate(estimate.quaternion, travel),
        odom_position=estimate.odom_position + quaternion.rotate(estimate.odom_quaternion, travel),
        pose_covariance=estimate.pose_covariance + growth,
        odom_covariance=estimate.odom_covariance + growth,
        twist_covariance=estimate.twist_covariance
        + np.diag([UNSEEN_FORCE * dt] * 3 + [UNSEEN_RATE * dt] * 3),
    )


def move(run: Run, position: Array, q: Array, variance: Array) -> None:
    """Put the base frame at a position and heading in `map`, with variances of x, y, z and yaw.

    Tilt stays as gravity shows it, and all that the filter has learnt of its sensors is kept.
    """
    now, layout = present(run), run.context.layout
    before = run.timeline.states[0].grown(layout)
    angle = heading_between(q, now.quaternion)
    turn = quaternion.exp(_UP * angle)
    R, x = quaternion.to_matrix(turn), before.x.copy()
    x[POSITION : POSITION + 3] = position + R @ (x[POSITION : POSITION + 3] - now.position)
    x[VELOCITY : VELOCITY + 3] = R @ x[VELOCITY : VELOCITY + 3]
    x[layout.yaw_offsets] -= angle
    x[layout.height_offsets] -= position[2] - now.position[2]

    # Errors of position and heading are replaced. Offsets keep what is known of their sums with them.
    M, fresh = np.eye(len(x)), np.zeros((len(x), 4))
    M[VELOCITY : VELOCITY + 3, VELOCITY : VELOCITY + 3] = R
    M[ATTITUDE : ATTITUDE + 3, ATTITUDE : ATTITUDE + 3] = R
    replaced = [POSITION, POSITION + 1, POSITION + 2, YAW]
    M[replaced], fresh[replaced, range(4)] = 0.0, 1.0
    M[layout.height_offsets, POSITION + 2] = M[layout.yaw_offsets, YAW] = 1.0
    fresh[layout.height_offsets, 2] = fresh[layout.yaw_offsets, 3] = -1.0
    P = M @ before.P @ M.T + (fresh * variance) @ fresh.T
    state = before.successor(x, quaternion.multiply(turn, before.q), 0.5 * (P + P.T))
    state.placed = state.oriented = state.memory[SETTLED] = True
    state.turn = None
    run.replace_state(state)
