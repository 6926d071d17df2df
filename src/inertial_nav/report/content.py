"""What a page is made of. Every string is plain text; `markup` escapes it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from inertial_nav.findings import Finding
from inertial_nav.navigation.outputs.results import Health, Innovations, Track
from inertial_nav.results.metrics import Errors


@dataclass(frozen=True)
class Headline:
    """A figure at the top of the page."""

    label: str
    value: str
    note: str = ""
    met: bool | None = None  #: whether it meets its goal, if it has one


@dataclass(frozen=True)
class Series:
    """One curve, at any rate: it is thinned to what a screen shows. NaN breaks a line."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "dots"] = "line"
    band: ArrayLike | None = None  #: 3 sigma, shaded on both sides of zero


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    equal: bool = False  #: a map: both axes to one scale
    log: bool = False  #: of y
    log_x: bool = False


@dataclass(frozen=True)
class Band:
    """A strip across the page that shows a level over time: 0 good, 1 a warning, 2 an error."""

    title: str
    seconds: ArrayLike  #: from 0, rising. Each level holds until the next
    levels: ArrayLike
    labels: Sequence[str]  #: of each level


@dataclass(frozen=True)
class Link:
    text: str
    href: str  #: a relative path, not yet quoted


Cell: TypeAlias = str | float | int | Link | None


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Folded:
    """Preformatted text, or findings, folded away under a title."""

    title: str
    content: str | Sequence[Finding]


Item: TypeAlias = Plot | Band | Table | Folded | Finding


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Item]
    note: str = ""


@dataclass(frozen=True)
class Run:
    """All that is known of one run. What is absent is left out of the report."""

    title: str
    subtitle: str = ""
    track: Track | None = None
    smoothed: Track | None = None
    errors: Errors | None = None
    health: Mapping[str, Health] = field(default_factory=dict)
    innovations: Mapping[str, Innovations] = field(default_factory=dict)
    findings: Sequence[Finding] = ()
    learnt: Mapping[str, Any] = field(default_factory=dict)  #: nested settings
    overlays: Sequence[Series] = ()  #: drawn on the map; x is east and y north
    headlines: Sequence[Headline] = ()
    sections: Sequence[Section] = ()
    config: str = ""  #: the settings in force, as YAML
    poses: int | None = None  #: how many rows the track had, if `track` is thinned
