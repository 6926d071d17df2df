"""Raw sensor streams, and a way to run them through the conditioner in any batches."""

import numpy as np

from inertial_nav.navigation.inputs.conditioning import Conditioner
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, Messages
from inertial_nav.settings.loader import build

START = 1_700_000_000 * SECOND
MS = SECOND // 1000


def times(seconds, rate, start=START):
    return start + np.round(np.arange(round(seconds * rate)) * SECOND / rate).astype(np.int64)


def imu(stamps, arrivals=None, force=(0, 0, STANDARD_GRAVITY), noise=0.01, topic="imu", **fields):
    """An IMU at rest, unless `force` says otherwise."""
    jitter = np.random.default_rng(0).normal(0, noise, (len(stamps), 3))
    fields.setdefault("orientation_covariance", 0 if "orientation" in fields else [-1] + [0] * 8)
    force = np.asarray(force) + jitter
    return Messages.of(topic, "Imu", stamps, arrivals, linear_acceleration=force, **fields)


def fixes(stamps, arrivals=None):
    geodetic = np.arange(len(stamps))[:, None] * 1e-6 + [48, 2, 0]
    return Messages.of("fix", "NavSatFix", stamps, arrivals, geodetic=geodetic)


def condition(streams, settings=None, cuts=()):
    """Each role's output, and the conditioner. `cuts` are the arrival times that part batches."""
    conditioner = Conditioner(build(settings or {}))
    out = {role: [messages.take(slice(0))] for role, messages in streams.items()}
    edges = {role: [0, *m.arrival_ns.searchsorted(cuts), len(m)] for role, m in streams.items()}
    for batch in range(len(cuts) + 1):
        for role in sorted(streams, key=lambda role: (role != "accelerometer", role != "imu")):
            block = streams[role].take(slice(*edges[role][batch : batch + 2]))
            if (result := conditioner.apply(block, role)) is not None:
                out[role].append(result)
    return {role: Messages.join(blocks) for role, blocks in out.items()}, conditioner


def codes(conditioner):
    return {finding.code: finding for finding in conditioner.findings()}
