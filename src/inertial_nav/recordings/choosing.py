"""The choice among a recording's topics, with their frames in view."""

from __future__ import annotations

from inertial_nav.findings import Finding
from inertial_nav.recordings.recording import Recording
from inertial_nav.samples import same_topic
from inertial_nav.settings.ownership import AMBIGUOUS, Survey
from inertial_nav.settings.root import Settings
from inertial_nav.settings.streams import awaits_frame, choose


def choose_in(recording: Recording, settings: Settings) -> tuple[Settings, list[Finding]]:
    """`choose`, after reading as far as the first message of each topic whose frames matter."""
    survey, topics = Survey(), recording.topics
    batches = recording.batches(each for each in topics if topics[each] in (*AMBIGUOUS, "Imu"))
    while True:
        chosen, findings = choose(settings, topics, survey=survey)
        taken = {each.topic for each in findings if each.code == "stream_chosen"}
        poses = [each.topic for each in chosen.sensors.values() if awaits_frame(each)]
        taken |= {each for each in topics for pose in poses if same_topic(each, pose)}
        unseen = any(topics[topic] in AMBIGUOUS for topic in taken - survey.frames.keys())
        if not unseen or (batch := next(batches, None)) is None:
            return chosen, findings
        survey.add(batch)
