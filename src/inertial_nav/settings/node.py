"""Settings of the node."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NodeSettings:
    pass
