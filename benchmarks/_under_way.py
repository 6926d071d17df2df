"""A case with GNSS outages, as if its robot had been switched on part of the way through."""

import shutil

import numpy as np

from inertial_nav.recordings.recording import split_batch
from inertial_nav.samples import SECOND, Messages

SHARES = (0.2, 0.35, 0.5, 0.65)  #: of the recording, that are left out in turn
_GRACE = 15.0  # s after the first fix, in which no outage that is scored may begin
_APART = 4.0  # s between rows of the truth that belong to different outages


def cut(case_folder, batches, share, folder):
    """The later batches, whose truth is written to `folder`. None if no outage is left."""
    blocks = [item for batch in batches for item in batch if isinstance(item, Messages)]
    arrivals = np.concatenate([block.arrival_ns for block in blocks])
    start = arrivals.min() + int(share * np.ptp(arrivals))
    later = []
    for batch in batches:
        before, after = split_batch(batch, start + 1)
        later.append([*(link for link in before if not isinstance(link, Messages)), *after])
    fixes = [b.stamp_ns[b.arrival_ns > start] for b in blocks if b.kind == "NavSatFix"]
    first_fix = np.concatenate(fixes).min(initial=np.iinfo(np.int64).max) / SECOND

    header, *lines = (case_folder / "truth.csv").read_text(encoding="utf-8").splitlines()
    times = np.array([float(line.partition(",")[0]) for line in lines])
    begins = np.diff(times, prepend=-np.inf) > _APART
    scored = np.flatnonzero(begins & (times > first_fix + _GRACE))
    if not len(scored):
        return None
    folder.mkdir()
    shutil.copy(case_folder / "case.json", folder)
    (folder / "truth.csv").write_text("\n".join([header, *lines[scored[0] :]]), encoding="utf-8")
    return later
