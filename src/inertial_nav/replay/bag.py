"""The estimator's output topics, written to a bag at the rate at which the node sends them."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from inertial_nav.navigation.outputs.results import Track
from inertial_nav.recordings import BagWriter
from inertial_nav.recordings.published import Outputs
from inertial_nav.recordings.recording import gather, split_batch
from inertial_nav.samples import SECOND, Batch, Messages, StaticTransform, same_topic
from inertial_nav.settings.root import Settings

if TYPE_CHECKING:
    from inertial_nav.navigation import Estimator


class OutputBag:
    """Stands in for `Estimator.process`, and pauses it at each tick to take the estimate."""

    def __init__(self, writer: BagWriter, estimator: Estimator, settings: Settings) -> None:
        self._writer, self._estimator, self._settings = writer, estimator, settings
        self._outputs = Outputs(settings)
        self._period_ns = round(SECOND / settings.output.rate)
        self._last_tick: int | None = None

    def process(self, batch: Batch) -> Track:
        """The rows of `batch`, as `Estimator.process` gives them."""
        tracks, moving = [], []
        written: list[Messages | StaticTransform] = [
            item for item in batch if isinstance(item, StaticTransform)
        ]
        for arrival in self._ticks(batch):
            due, batch = split_batch(batch, arrival + 1)
            tracks.append(self._process(due))
            estimate = self._estimator.estimate()
            if estimate is not None and len(tracks[-1]):
                arrivals = np.array([arrival])
                self._outputs.show(estimate)
                messages = self._outputs.messages(self._estimator.origin)
                written += [dataclasses.replace(each, arrival_ns=arrivals) for each in messages]
                moving += [
                    (estimate.stamp_ns, dataclasses.replace(link, arrival_ns=arrival))
                    for link in self._outputs.links()
                ]
        tracks.append(self._process(batch))
        self._writer.write(gather(written), moving)
        return Track.join(tracks)

    def _process(self, batch: Batch) -> Track:
        for item in batch:
            if isinstance(item, StaticTransform):
                self._outputs.add_link(item)
        return self._estimator.process(batch)

    def _ticks(self, batch: Batch) -> list[int]:
        """The arrival of the first IMU message in each period; failing one, of another message."""
        blocks = [item for item in batch if isinstance(item, Messages) and len(item)]
        if not blocks:
            return []
        imu = [each for each in blocks if same_topic(each.topic, self._settings.imu.topic)]
        arrivals = np.concatenate(
            [
                np.sort(np.concatenate([b.arrival_ns for b in some]))
                for some in (imu, blocks)
                if some
            ]
        )
        periods, first = np.unique(arrivals // self._period_ns, return_index=True)
        fresh = first[periods != self._last_tick]
        self._last_tick = int(periods[-1])
        return list(arrivals[fresh].tolist())
