"""The present estimate of a run, and the ways to move it: ahead in time, or to a given pose."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from inertial_nav.compiled import kernel
from inertial_nav.geometry import scalars
from inertial_nav.geometry.blocks import floats, place, product, symmetrise, transposed
from inertial_nav.geometry.quaternion import (
    about_vertical,
    conjugate,
    multiply,
    rotate,
    to_matrix,
)
from inertial_nav.navigation.filter.hypotheses import heading_between
from inertial_nav.navigation.filter.imu_signal import (
    NOISE,
    ROUGHNESS,
    UNSEEN,
    UNSEEN_FORCE,
    UNSEEN_TURN,
)
from inertial_nav.navigation.filter.kinematics import (
    MAP_POSITION,
    OWN_ACCELERATION,
    OWN_RATE,
    OWN_VELOCITY,
    QUATERNION,
    frame_jacobian,
    frame_motion,
)
from inertial_nav.navigation.filter.run import Run
from inertial_nav.navigation.filter.state import (
    ATTITUDE,
    CORE,
    MISALIGNMENT,
    POSITION,
    SWAY,
    VELOCITY,
    YAW,
)
from inertial_nav.navigation.filter.strapdown import AT_ACCELERATION, AT_RATE, AT_VELOCITY
from inertial_nav.navigation.outputs.results import INTEGRITY, UNPLACED, Estimate
from inertial_nav.navigation.outputs.track import (
    LAG,
    ODOM_HEADING,
    ODOM_VARIANCE,
    ahead,
    level,
    turned,
)
from inertial_nav.samples import SECOND, Array


@kernel
def _describe(
    row: Array, x: Array, P: Array, base: Array, gravity: float, margin: Array, odom: Array
) -> tuple[Array, Array]:
    """The base frame's motion at a trace row, and the covariances of pose, twist and `odom` pose.

    The motion holds specific force in place of acceleration. `margin` adds to the first two.
    """
    values, misalignment = floats(row), scalars.vector(floats(x), MISALIGNMENT)
    position, q = ahead(values, base[LAG])
    velocity, rates = scalars.vector(values, AT_VELOCITY), scalars.vector(values, AT_RATE)
    east, north, up, modelled = scalars.quaternion(values, AT_ACCELERATION)
    then = (0.0, *position, *velocity, *q, *rates, east, north, up + gravity, modelled)
    motion = np.array(frame_motion(then, scalars.exp(misalignment), floats(base)))
    J = frame_jacobian(then, misalignment, floats(base))[:, :CORE].copy()
    whole = product(J, transposed(product(J, P)))
    symmetrise(whole, np.ones(len(J)))

    covariances = np.zeros((3, 6, 6))
    place(covariances[0], 0, 0, whole[:6, :6])
    place(covariances[1], 0, 0, whole[OWN_VELOCITY:, OWN_VELOCITY:])
    drift = odom[ODOM_VARIANCE:]
    across, tilt = max(drift[0], drift[1]), max(whole[3, 3], whole[4, 4])
    for i, variance in enumerate((across, across, drift[2], tilt, tilt, drift[3])):
        covariances[0, i, i] += margin[i]
        covariances[1, i, i] += margin[6 + i]
        covariances[2, i, i] = variance + 1e-9
    return motion, covariances


@kernel
def _in_odom(position: Array, q: Array, odom: Array) -> tuple[Array, Array, Array]:
    """A pose in `map` as seen from `odom`, and `q_map_odom`."""
    q_map_odom = about_vertical(odom[ODOM_HEADING])
    back = conjugate(q_map_odom)
    offset = np.array((position[0] - odom[0], position[1] - odom[1], position[2] - odom[2]))
    return rotate(back, offset), multiply(back, q), q_map_odom


def present(run: Run, provisional: bool = False) -> Estimate:
    """At the newest IMU sample, with the last update's covariance. Not ready if `provisional`."""
    state, row, odom = run.timeline.states[0], run.output.trace[-1], run.output.odom.copy()
    ready, margin = run.output.ready and not provisional, np.zeros(12)
    margin[:6] = run.output.verdict.margin
    gyro_noise = sum(run.signal[first : first + 3] for first in (UNSEEN, NOISE, ROUGHNESS))
    margin[9:] = gyro_noise / run.sample_period
    if not ready:
        margin[:3] = UNPLACED
    motion, covariances = _describe(
        row, state.x, state.P, run.context.base, state.gravity, margin, odom
    )
    position, q = motion[MAP_POSITION : MAP_POSITION + 3], motion[QUATERNION:]
    velocity, rate = motion[OWN_VELOCITY:OWN_RATE], motion[OWN_RATE:OWN_ACCELERATION]
    if run.context.settings.motion.planar:
        q = level(q)
        position[2] = odom[2] = velocity[2] = rate[0] = rate[1] = 0.0
    odom_position, odom_q, q_map_odom = _in_odom(position, q, odom)
    return Estimate(
        stamp_ns=run.newest_ns,
        position=position,
        quaternion=q,
        body_velocity=velocity,
        angular_velocity=rate,
        specific_force=motion[OWN_ACCELERATION:QUATERNION],
        pose_covariance=covariances[0],
        twist_covariance=covariances[1],
        odom_position=odom_position,
        odom_quaternion=odom_q,
        odom_covariance=covariances[2],
        map_odom_position=odom[:3],
        map_odom_quaternion=q_map_odom,
        ready=ready,
        integrity=INTEGRITY[run.output.verdict.integrity],
    )


def coasted(estimate: Estimate, stamp_ns: int) -> Estimate:
    """Straight on at the same velocity."""
    dt = max(stamp_ns - estimate.stamp_ns, 0) / SECOND
    travel = estimate.body_velocity * dt
    speed_variance = estimate.twist_covariance.diagonal()[:3].max()
    rate = estimate.angular_velocity
    turned = (rate @ rate) * dt**2 + UNSEEN_TURN * dt**3 / 3.0  # which going straight leaves out
    swept = (travel @ travel) * (estimate.odom_covariance[3, 3] + turned / 4.0)
    position = speed_variance * dt**2 + UNSEEN_FORCE * dt**3 / 3.0 + swept
    growth = np.diag([position] * 3 + [turned] * 3)
    return replace(
        estimate,
        stamp_ns=max(stamp_ns, estimate.stamp_ns),
        position=estimate.position + rotate(estimate.quaternion, travel),
        odom_position=estimate.odom_position + rotate(estimate.odom_quaternion, travel),
        pose_covariance=estimate.pose_covariance + growth,
        odom_covariance=estimate.odom_covariance + growth,
        twist_covariance=estimate.twist_covariance
        + np.diag([UNSEEN_FORCE * dt] * 3 + [UNSEEN_TURN * dt] * 3),
    )


def set_pose(run: Run, position: Array, q: Array, variance: Array, in_odom: bool) -> None:
    """Put the base frame at a position and heading, in `map` or in `odom`."""
    if not (in_odom and any(aid.places for aid in run.context.sensors)):
        _move(run, position, q, variance)
    if in_odom:
        now = present(run)
        heading = heading_between(now.quaternion, q)
        run.output.odom[:3] = now.position - turned(position, heading)
        run.output.odom[ODOM_HEADING] = heading
        run.output.odom[ODOM_VARIANCE : ODOM_VARIANCE + 4] = variance


def _move(run: Run, position: Array, q: Array, variance: Array) -> None:
    """Put the base frame at a position and heading in `map`, with variances of x, y, z and yaw.

    Tilt stays as gravity shows it, and all that the filter has learnt of its sensors is kept.
    """
    run.catch_up()
    now, layout = present(run), run.context.layout
    before = run.timeline.states[0].grown(layout)
    angle = heading_between(q, now.quaternion)
    turn = about_vertical(angle)
    R, x = to_matrix(turn), before.x.copy()
    x[POSITION : POSITION + 3] = position + R @ (x[POSITION : POSITION + 3] - now.position)
    for first in (VELOCITY, SWAY):
        x[first : first + 3] = R @ x[first : first + 3]
    x[layout.yaw_offsets] -= angle
    x[layout.height_offsets] -= position[2] - now.position[2]

    # Errors of position and heading are replaced. Their sums with the offsets are kept.
    M, fresh = np.eye(len(x)), np.zeros((len(x), 4))
    for first in (VELOCITY, ATTITUDE, SWAY):
        place(M, first, first, R)
    replaced = [POSITION, POSITION + 1, POSITION + 2, YAW]
    M[replaced], fresh[replaced, range(4)] = 0.0, 1.0
    M[layout.height_offsets, POSITION + 2] = M[layout.yaw_offsets, YAW] = 1.0
    fresh[layout.height_offsets, 2] = fresh[layout.yaw_offsets, 3] = -1.0
    P = M @ before.P @ M.T + (fresh * variance) @ fresh.T
    noise = replace(layout.first_noise(), level=before.noise.level)
    state = before.successor(x, multiply(turn, before.q), 0.5 * (P + P.T), noise)
    state.placed = state.oriented = state.heading_settled = True
    state.turn = None
    run.replace_state(state)
