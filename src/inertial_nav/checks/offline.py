"""The checks, over a whole recording."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inertial_nav.checks.advice import Advice, advise, merged
from inertial_nav.checks.examination import Examination, finish
from inertial_nav.checks.proof import prove
from inertial_nav.findings import gravest_first
from inertial_nav.recordings.choosing import choose_in
from inertial_nav.recordings.recording import Recording, count_messages
from inertial_nav.samples import Batch, Messages, StaticTransform
from inertial_nav.settings.root import Settings

#: Examined at one time: this bounds the memory, and is many minutes at any usual rate.
_SPAN_MESSAGES = 250_000


@dataclass(frozen=True)
class Diagnosis:
    advice: list[Advice]  #: the gravest first
    settings: Settings  #: with the topics filled in, and all that can be mended
    preset: str | None  #: the one that the data called for, if any


def check_recording(recording: Recording, settings: Settings, proved: bool = True) -> Diagnosis:
    """Judge a recording as `settings` would have it read.

    With `proved`, a mend is kept only if the filter bears it out.
    """
    settings, choices = choose_in(recording, settings)
    examination = Examination(settings)
    for span in _spans(recording):
        before = examination.settings
        with np.errstate(all="ignore"):
            finish(examination.examine(span))
            if proved:
                prove(examination, span, before)
    fix = "Its publisher was not running, or its QoS did not match the recorder's."
    advice = [
        *examination.advice.values(),
        *(
            advise("topic_dead", "warning", topic, "It was recorded, but has no messages.", fix)
            for topic, count in recording.counts.items()
            if not count
        ),
        *(
            Advice(each)
            for each in [*recording.findings, *choices]
            if (each.code, each.topic) not in examination.advice
        ),
    ]
    advice.sort(key=lambda each: gravest_first(each.finding))
    return Diagnosis(advice, examination.settings, merged(advice).get("preset"))


def _spans(recording: Recording) -> Iterator[Batch]:
    """Of equal size, so that the last is not too short to judge."""
    size = recording.message_count / (1 + recording.message_count // _SPAN_MESSAGES)
    span: list[Messages | StaticTransform] = []
    for batch in recording.batches():
        span += batch
        if count_messages(span) >= size:
            yield span
            span = []
    if span:
        yield span
