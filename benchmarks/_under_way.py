"""A recording, as if its robot had been switched on part of the way through."""

import numpy as np
from scipy.spatial.transform import Rotation

from inertial_nav.navigation import Estimator, Track
from inertial_nav.samples import SECOND, Messages

_STARTS, _APART = 20, 5 * SECOND  # the most in one recording, and the least time between them
_LENGTH, _SETTLING = 50 * SECOND, 30 * SECOND  # of each run, and of its part that is not scored
_KNOWN = np.radians(5.0)  # sigma, within which the whole run's attitude can serve as the truth


def track_of(batches, settings):
    estimator = Estimator(settings)
    return Track.join([estimator.process(batch) for batch in batches])


def starts(batches, whole):
    """The seconds at which each start is made, and its batch. `whole` is the track of all."""
    items = [item for batch in batches for item in batch]
    first, last = whole.stamp_ns[0], whole.stamp_ns[-1] - _LENGTH
    apart = max((last - first) // _STARTS, _APART)
    for start in range(first + apart, last + 1, apart):
        scored = np.searchsorted(whole.stamp_ns, start + _SETTLING)
        if np.linalg.norm(whole.sigma[scored, 3:]) < _KNOWN:
            yield (start - first) / SECOND, [_within(item, start) for item in items]


def _within(item, start):
    if not isinstance(item, Messages):
        return item
    return item.take((item.stamp_ns >= start) & (item.stamp_ns < start + _LENGTH))


def score(track, whole):
    """The median angle from the whole run's attitude, in degrees and in sigmas."""
    late = track.stamp_ns > track.stamp_ns[0] + _SETTLING
    same = np.searchsorted(whole.stamp_ns, track.stamp_ns[late]).clip(max=len(whole) - 1)
    own, other = map(Rotation.from_quat, (track.quaternion[late], whole.quaternion[same]))
    angle = (own * other.inv()).magnitude()
    sigma = np.linalg.norm(np.hstack((track.sigma[late, 3:], whole.sigma[same, 3:])), axis=1)
    return {"error": np.degrees(np.median(angle)), "error_over_sigma": np.median(angle / sigma)}


def is_sure_and_wrong(run):
    return run["error"] > 10.0 and run["error_over_sigma"] > 3.0
