"""Many recordings, each into a folder of its own."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from inertial_nav.errors import InputError
from inertial_nav.replay import cluster, workers
from inertial_nav.replay.job import Job, title_of
from inertial_nav.results.summary import read_summary


@dataclass(frozen=True)
class Outcome:
    """What became of one recording: a summary, or the cause of its failure."""

    name: str
    summary: dict[str, Any] | None = None
    failure: str = ""
    skipped: bool = False  #: it was finished already


def folder_names(recordings: Sequence[Path]) -> list[str]:
    """A different name for each: its own, with as many of its folders' as tell it from the rest."""
    paths = [Path(os.path.abspath(recording)) for recording in recordings]
    names = [title_of(path) for path in paths]
    for depth in range(1, max(len(path.parts) for path in paths) + 1):
        uses = Counter(name.casefold() for name in [*names, "index.html", "summary.json"])
        names = [
            name if uses[name.casefold()] == 1 else "-".join(path.parts[1:][-depth:])
            for name, path in zip(names, paths, strict=True)
        ]
    uses = Counter(name.casefold() for name in names)
    return [name if uses[name.casefold()] == 1 else f"{name}-{n}" for n, name in enumerate(names)]


def replay_all(jobs: Sequence[Job], count: int, scheduler: str | None) -> Iterator[Outcome]:
    """Each job's outcome as it comes, on `count` processes or on a Dask cluster."""
    waiting = []
    for job in jobs:
        if summary := _finished(job):
            yield Outcome(job.out.name, summary, skipped=True)
        else:
            waiting.append(job)
    if scheduler and waiting:
        results = cluster.on_cluster(_attempt, waiting, scheduler)
    else:
        results = workers.on_processes(_attempt, waiting, count)
    for index, result in results:
        if isinstance(result, workers.Lost):
            result = Outcome(waiting[index].out.name, failure=f"The run was lost: {result.cause}.")
        yield result


def _finished(job: Job) -> dict[str, Any] | None:
    """The summary of an earlier run of the same job, if all its files are still there."""
    summary = read_summary(job.out)
    try:
        if summary is None or summary.get("fingerprint") != job.fingerprint():
            return None
    except OSError:
        return None
    return summary if all((job.out / str(name)).is_file() for name in summary["files"]) else None


def _attempt(job: Job) -> Outcome:
    from inertial_nav.replay.single import Replay

    try:
        Replay(job).run(lambda _: cluster.stop_if_cancelled())
    except InputError as error:
        return Outcome(job.out.name, failure=str(error))
    except Exception as error:  # a fault of ours in one run must not cost the others
        cause = f"{type(error).__name__}: {error}. Replay it alone for the details."
        return Outcome(job.out.name, failure=cause)
    return Outcome(job.out.name, read_summary(job.out))
