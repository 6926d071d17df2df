"""The estimator's output topics, written to a bag at the rate at which the node sends them."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from inertial_nav.navigation.outputs.results import Track
from inertial_nav.recordings import BagWriter
from inertial_nav.recordings.published import links, published
from inertial_nav.recordings.recording import gather, split_batch
from inertial_nav.samples import SECOND, Batch, Messages, StaticTransform, same_topic
from inertial_nav.settings.root import Settings

if TYPE_CHECKING:
    from inertial_nav.navigation import Estimator


class OutputBag:
    """Stands in for `Estimator.process`, and pauses it at each tick to take the estimate."""

    def __init__(self, writer: BagWriter, estimator: Estimator, settings: Settings) -> None:
        self._writer, self._estimator, self._settings = writer, estimator, settings
        self._period_ns = round(SECOND / settings.output.rate)
        self._last_tick: int | None = None

    def process(self, batch: Batch) -> Track:
        """The rows of `batch`, as `Estimator.process` gives them."""
        output, frames = self._settings.output, self._settings.frames
        tracks, moving = [], []
        written: list[Messages | StaticTransform] = [
            item for item in batch if isinstance(item, StaticTransform)
        ]
        for arrival in self._ticks(batch):
            due, batch = split_batch(batch, arrival + 1)
            tracks.append(self._estimator.process(due))
            estimate = self._estimator.estimate()
            if estimate is not None and len(tracks[-1]):
                arrivals = np.array([arrival])
                messages = published(estimate, frames, self._estimator.origin).values()
                written += [dataclasses.replace(each, arrival_ns=arrivals) for each in messages]
                wanted = (output.map_tf is not False, output.odom_tf)
                both = zip(links(estimate, frames), wanted, strict=True)
                moving += [
                    (estimate.stamp_ns, dataclasses.replace(link, arrival_ns=arrival))
                    for link, is_wanted in both
                    if is_wanted
                ]
        tracks.append(self._estimator.process(batch))
        self._writer.write(gather(written), moving)
        return Track.join(tracks)

    def _ticks(self, batch: Batch) -> list[int]:
        """The arrival of the first IMU message in each period."""
        imu = [
            item.arrival_ns
            for item in batch
            if isinstance(item, Messages) and same_topic(item.topic, self._settings.imu.topic)
        ]
        if not imu:
            return []
        arrivals = np.sort(np.concatenate(imu))
        periods, first = np.unique(arrivals // self._period_ns, return_index=True)
        fresh = first[periods != self._last_tick]
        self._last_tick = int(periods[-1])
        return list(arrivals[fresh].tolist())
