"""How a table of text is laid out: its separator, its columns' names, and where its rows begin."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding
from inertial_nav.recordings.tables import headers, times
from inertial_nav.recordings.tables.columns import Column, identify
from inertial_nav.recordings.tables.lines import (
    SEPARATORS,
    count_numbers,
    is_comment,
    is_spoilt_row,
    read_lines,
    rough_number,
    split,
    trimmed,
)
from inertial_nav.recordings.tables.loggers import Logger, recognise
from inertial_nav.samples import Array

#: How many lines, blank ones aside, may come before the rows.
_PREAMBLE = 100
_SAMPLE_ROWS = 500
_DECLARED = re.compile(r'"?sep=([^\w"])', re.IGNORECASE)


class NoHeader(InputError):
    """No line names the columns."""


@dataclass(frozen=True)
class Layout:
    path: Path
    separator: str
    names: Sequence[str]
    first_line: int  #: the number of the first line that may be a row
    preamble: str = ""  #: the lines above the header
    section: str = ""  #: of the settings that speak for this file, if any do
    logger: Logger | None = None
    findings: Sequence[Finding] = ()
    above: Sequence[tuple[int, str]] = ()  #: the lines before `first_line`, with their numbers

    @property
    def title(self) -> str:
        """The file's name; with its folder's, in EuRoC's layout."""
        return "/".join(self.path.parts[-2 if self.path.name == "data.csv" else -1 :])

    def cure(self, edit: str, key: str = "columns") -> str:
        """A sentence that offers an edit of the file and, where one applies, the setting `key`."""
        if not self.section:
            return f"{edit}."
        verb = "name every column in" if key == "columns" else "set"
        return f"{edit}, or {verb} `{self.section}.{key}`."

    def columns(self, bare: str = "") -> list[Column]:
        """The columns that are understood. `bare` is the sensor that the file's name suggests."""
        meanings = self.logger.rename(self.names) if self.logger else self.names
        found = (identify(index, name, bare) for index, name in enumerate(meanings))
        return [replace(each, name=self.names[each.index]) for each in found if each]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells, less the empty cells past the last column."""
        width = len(self.names)
        for number, line in read_lines(self.path):
            if number < self.first_line:
                continue
            if not is_comment(line) or is_spoilt_row(line, self.separator, width):
                cells = split(line, self.separator)
                if len(cells) > width and not "".join(cells[width:]).strip():
                    del cells[width:]
                yield number, cells

    def rows_above(self) -> list[int]:
        """The numbers of the lines before `first_line` that hold only numbers, as rows do."""
        rows = {n: [c for c in split(line, self.separator) if c.strip()] for n, line in self.above}
        return [number for number, cells in rows.items() if 1 < len(cells) == count_numbers(cells)]

    @functools.cached_property
    def sample(self) -> list[list[str]]:
        """Those of the first rows that have a cell for each column."""
        rows = itertools.islice(self.rows(), _SAMPLE_ROWS)
        return [cells for _, cells in rows if len(cells) == len(self.names)]

    def sampled(self, index: int) -> Array:
        """Roughly, the numbers or dates of one column of `sample`; NaN for anything else."""
        cells = (row[index] for row in self.sample)
        return np.array([times.rough_date(c) if ":" in c else rough_number(c) for c in cells])

    def rises(self, index: int) -> bool:
        """Whether a column of `sample` goes up as a clock does, but for a stray row or a wrap."""
        steps = np.diff(self.sampled(index))
        return bool((steps > 0).any() and np.mean(steps >= 0) > 0.9)


def find_layout(path: Path, names: Sequence[str] = (), section: str = "") -> Layout:
    """The layout by the file's header; or, given `names`, by its first row of that many numbers."""
    lines, separators = first_lines(path)
    if names:
        if layout := layout_of_rows(path, names, section):
            return layout
        raise InputError(
            f"{path} has no row of {len(names)} numbers ({' '.join(names)}); line {lines[-1][0]} "
            f"is {lines[-1][1][:80]!r}."
            + f" Give `{section}.columns` one name for each cell."
            * bool(section)
        )
    header = headers.find([line for _, line in lines], separators)
    if header is None:
        raise NoHeader(
            f"{path} has no header with names such as `t` and `gyro_x`; line {lines[0][0]} is "
            f"{lines[0][1][:60]!r}. {Layout(path, '', (), 0, '', section).cure('Add a header')}"
        )
    preamble = "\n".join(line for _, line in lines[: header.first])
    logger = recognise(header.names, preamble)
    first_line = lines[header.last][0] + 1
    layout = Layout(path, header.separator, header.names, first_line, preamble, section, logger)
    return _widened(replace(layout, above=lines[: header.last + 1]))


def first_lines(path: Path) -> tuple[list[tuple[int, str]], Sequence[str]]:
    """The lines among which the rows must begin, and the separators to try, the likeliest first."""
    lines = list(itertools.islice(read_lines(path), _PREAMBLE))
    if not lines:
        raise NoHeader(f"{path} is empty.")
    declared = _DECLARED.match(lines[0][1])
    return lines, (declared[1], *SEPARATORS) if declared else SEPARATORS


def layout_of_rows(path: Path, names: Sequence[str], section: str) -> Layout | None:
    """The layout that begins at the first row of numbers with a cell for each of `names`."""
    lines, separators = first_lines(path)
    for (position, (number, line)), separator in itertools.product(enumerate(lines), separators):
        cells = split(line, separator)
        filled = [cell for cell in cells if cell.strip()]
        fits = len(trimmed(cells)) <= len(names) <= len(cells) and not is_comment(line)
        if fits and count_numbers(filled) * 2 > max(len(filled), min(len(names), 2)):
            preamble = "\n".join(text for _, text in lines[:position])
            return Layout(path, separator, names, number, preamble, section, above=lines[:position])
    return None


def _widened(layout: Layout) -> Layout:
    """With blank names for the cells that nearly every row has beyond the header's."""
    rows = [cells for _, cells in itertools.islice(layout.rows(), _SAMPLE_ROWS)]
    widths = [len(trimmed(cells)) for cells in rows]
    width = max(set(widths), key=widths.count, default=0)
    blanks = [""] * (width - len(layout.names))
    # Decimal commas between commas also make more cells, and there is no telling which are which.
    pointed = layout.separator != "," or any("." in cell for cells in rows for cell in cells)
    if not blanks or not pointed or widths.count(width) < 0.9 * len(widths):
        return layout
    after = replace(layout, names=[*layout.names, *blanks])
    before = replace(layout, names=[*blanks, *layout.names])
    # R numbers its rows in a first column with no name, and firmware may print a label there.
    first = after.sampled(0)
    leading = np.isnan(first).all() or (np.diff(first) == 1).all()
    leading &= any(each.role == "time" and before.rises(each.index) for each in before.columns())
    message = (
        f"The rows of {layout.title} have {width} cells, and its header {len(layout.names)} names. "
        f"The {'first' if leading else 'last'} {len(blanks)} of each row are not read."
    )
    finding = Finding("columns_guessed", "warning", "", message, layout.cure("Complete the header"))
    return replace(before if leading else after, findings=[finding])
