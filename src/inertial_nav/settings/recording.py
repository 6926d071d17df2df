"""Settings of the recording."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RecordingSettings:
    pass
