"""One recording, from its files to its result."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

from inertial_nav.checks import LiveChecker
from inertial_nav.errors import InputError
from inertial_nav.findings import Finding, gravest_first
from inertial_nav.navigation import Estimator
from inertial_nav.navigation.outputs.results import Track
from inertial_nav.recordings import BagWriter, open_recording
from inertial_nav.recordings.choosing import choose_in
from inertial_nav.recordings.recording import count_messages
from inertial_nav.replay.job import Job, title_of
from inertial_nav.results import Output, summarize
from inertial_nav.results.metrics import Errors
from inertial_nav.results.timeline import Timeline
from inertial_nav.samples import SECOND, Batch, same_topic
from inertial_nav.settings.loader import dump

if TYPE_CHECKING:
    from inertial_nav.replay.reference import Reference
    from inertial_nav.replay.report import ReportMaterial

#: Remarks that may explain why a recording gives nothing.
_TELLING = ("topics_skipped", "columns_chosen")
#: Shares of the IMU's messages that gave a pose: too few to be a result, and to pass unremarked.
_NEXT_TO_NOTHING, _SPARSE = 0.1, 0.5
_FEWEST_POSES = 10
_ROWS_AT_ONCE = 16_384


class Replay:
    """Opens the inputs and chooses the streams when it is made; `run` does the rest.

    Attributes:
        settings: The job's, with the topics filled in.
        counts: How many messages there are on each topic that is read.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self._recording = open_recording(job.recording, job.settings)
        self.settings, self._choices = choose_in(self._recording, job.settings)
        for finding in [*self._choices, *self._recording.findings]:
            if finding.code == "imu_incomplete" and finding.level != "info":
                raise self._refusal(str(finding), [])
            if finding.level == "error":
                raise self._refusal(str(finding), self._recording.findings)
        self.counts = {topic: self._recording.counts[topic] for _, topic in self.streams()}
        self._reference: Reference | None = None
        if job.reference is not None:
            from inertial_nav.replay import reference

            self._reference = reference.Reference(job.reference)
        self._estimator = Estimator(self.settings, smooth=job.smooth)
        self._checker = LiveChecker(self.settings)
        self._material: ReportMaterial | None = None
        if job.report:
            from inertial_nav.replay import report

            self._material = report.ReportMaterial(self._estimator)

    def streams(self) -> list[tuple[str, str]]:
        """Each sensor that has messages in the recording, with its topic."""
        imu = self.settings.imu
        roles = [("imu", imu.topic), ("accelerometer", imu.accelerometer_topic)]
        roles += [
            (name, each.topic) for name, each in self.settings.sensors.items() if each.enabled
        ]
        return [
            (role, topic)
            for role, name in roles
            for topic in self._recording.topics
            if name and same_topic(topic, name)
        ]

    def run(self, advance: Callable[[int], object] = lambda messages: None) -> dict[str, Any]:
        """Write the result, and return its summary. `advance` is told of each batch's size."""
        job = self._job
        inputs = [job.recording, *job.protected, *([job.reference] if job.reference else [])]
        with Output(job.out, inputs) as output:
            output.summary.update(recording=str(job.recording), fingerprint=job.fingerprint())
            config = dump(self.settings)
            output.write_text("config.yaml", config)
            compared = self._filter(output, advance)
            errors = self._compare(compared, output, "errors")
            findings = self._findings(output.timeline)
            findings += self._shortfall(output.summary["poses"], findings)

            if job.smooth:
                self._smooth(output)
            learnt = self._estimator.learnt()
            output.write_text("learnt.yaml", dump(learnt))
            output.summary.update(summarize(self._estimator, findings))
            if self._material is not None:
                from inertial_nav.report import Run

                run = Run(
                    title_of(job.recording),
                    f"Replay of {', '.join(self.counts)}",
                    poses=output.summary["poses"],
                    errors=errors,
                    health=self._estimator.health(),
                    findings=findings,
                    learnt=learnt,
                    config=config,
                )
                output.write_text("report.html", self._material.html(run, output.timeline.shift_ns))
        return output.summary

    def _filter(self, output: Output, advance: Callable[[int], object]) -> Track:
        """Write the causal track. Returns the rows that the reference needs."""
        compared, ends, poses = [], [], 0
        with self._processor(output) as process:
            for batch in self._recording.batches(self.counts):
                track = output.add_track(process(batch))
                self._checker.add(batch)
                poses += len(track)
                ends += [*track.stamp_ns[:1], *track.stamp_ns[-1:]]
                if self._reference is not None and ends:
                    self._reference.check_start(ends[0])
                    compared.append(self._reference.around(track))
                if self._material is not None:
                    self._material.add(batch, track, output.timeline.shift_ns)
                advance(count_messages(batch))
        output.summary.update(
            poses=poses,
            duration=float(ends[-1] - ends[0]) / SECOND if ends else 0.0,
            restarts=[
                {"t": time / SECOND, "shift": shift / SECOND}
                for time, shift in output.timeline.restarts
            ],
        )
        return Track.join(compared)

    @contextlib.contextmanager
    def _processor(self, output: Output) -> Iterator[Callable[[Batch], Track]]:
        if not self._job.bag:
            yield self._estimator.process
            return
        from inertial_nav.replay.bag import OutputBag

        with BagWriter(output.path("bag")) as writer:
            yield OutputBag(writer, self._estimator, self.settings).process

    def _smooth(self, output: Output) -> None:
        """Write the smoothed track a part at a time, so that it is never copied whole."""
        whole, timeline, compared = self._estimator.smoothed(), Timeline(), []
        for start in range(0, max(len(whole), 1), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            track = timeline.admit(Track(whole.stamp_ns[rows], whole.values[rows]))
            output.write_tum("smoothed.tum", track.stamp_ns, track.values[:, :7], append=start > 0)
            if self._reference is not None and "errors" in output.summary:
                compared.append(self._reference.around(track))
            if self._material is not None:
                self._material.smoothed.add(track)
        self._compare(Track.join(compared), output, "smoothed_errors")

    def _compare(self, track: Track, output: Output, key: str) -> Errors | None:
        if self._reference is None or not len(track):
            return None
        align = self._job.align == "always"
        if self._job.align == "auto":
            align = not self._reference.is_in_map(self._estimator, self.settings)
        errors = self._reference.errors(track, self._estimator.origin, align)
        if errors is not None:
            output.summary[key] = {**errors.summary(), "aligned": align}
        return errors

    def _findings(self, timeline: Timeline) -> list[Finding]:
        own = self._estimator.findings()
        said = {(each.code, each.topic) for each in own}
        return [
            *self._recording.findings,
            *self._choices,
            *(self._reference.findings if self._reference else ()),
            *own,
            *(each for each in self._checker.finish() if (each.code, each.topic) not in said),
            *timeline.findings(),
        ]

    def _shortfall(self, poses: int, findings: list[Finding]) -> list[Finding]:
        """Refuse a track of next to nothing, and remark on one that misses much."""
        topic = next((topic for role, topic in self.streams() if role == "imu"), "")
        count, hint = self.counts.get(topic, 0), "`inertial-nav check` may tell why."
        if not poses:
            cause = f"The estimator never started on {topic or ', '.join(self.counts)}."
            raise self._refusal(cause, findings, hint)
        message = f"Of {count:,} messages on {topic}, {poses:,} gave a pose."
        if poses < _NEXT_TO_NOTHING * count:
            raise self._refusal(message, findings, hint)
        if poses < max(_SPARSE * count, _FEWEST_POSES):
            message += " That is too few to be the whole run."
            return [Finding("output_sparse", "warning", topic, message, hint)]
        return []

    def _refusal(self, message: str, findings: Iterable[Finding], hint: str = "") -> InputError:
        """An error that carries the likeliest cause among `findings`."""
        telling = sorted(
            (each for each in findings if each.level != "info" or each.code in _TELLING),
            key=gravest_first,
        )
        cause = telling[0] if telling else hint
        return InputError(f"{self._job.recording}: {message} {cause}".strip())
