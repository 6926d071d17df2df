"""What an epoch tells the ledger. Times are in seconds from the start of the run."""

from __future__ import annotations

from typing import Literal, NamedTuple


class Update(NamedTuple):
    aid: str
    t: float
    messages: int
    nis: float  #: per axis
    ratio: float  #: of the NIS to its gate


class Event(NamedTuple):
    """A `reset` to a sensor, its lasting `disagreement` with others, or the filter's `restart`."""

    aid: str
    kind: Literal["reset", "disagreement", "restart"]
    others: str = ""
