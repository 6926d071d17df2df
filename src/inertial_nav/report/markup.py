"""Content as HTML. This is the one place where text is escaped."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from html import escape
from numbers import Integral, Real
from urllib.parse import quote

import numpy as np

from inertial_nav import __version__
from inertial_nav.findings import Finding
from inertial_nav.report import drawing, thinning
from inertial_nav.report.content import (
    Band,
    Cell,
    Folded,
    Headline,
    Item,
    Link,
    Plot,
    Section,
    Table,
)
from inertial_nav.report.style import CSS

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_LEVELS = ("good", "warning", "error")


def page(
    title: str,
    subtitle: str = "",
    headlines: Sequence[Headline] = (),
    sections: Sequence[Section] = (),
) -> str:
    """A whole page, which runs no script and loads nothing. Empty sections are left out."""
    shown = list(enumerate(section for section in sections if section.items))
    links = "".join(f'<a href="#s{n}">{escape(section.title)}</a>' for n, section in shown)
    lines = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)} · inertial_nav</title><style>{CSS}</style></head><body>",
        f"<h1>{escape(title)}</h1>{_note(subtitle)}",
        f"<nav>{links}</nav>" if len(shown) > 2 else "",
        f'<div class="tiles">{"".join(map(_tile, headlines))}</div>',
        *(_section(section, f"s{n}") for n, section in shown),
        f"<footer>Made by inertial_nav {__version__}</footer></body></html>\n",
    ]
    # A file name that is not UTF-8 holds surrogates, which could not be saved.
    return "\n".join(lines).encode(errors="replace").decode()


def number(value: float) -> str:
    """Three significant digits, but never an exponent for an ordinary large number."""
    if not math.isfinite(value):
        return "–"
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e12 else f"{value + 0:.3g}"


def _prose(text: str) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def _note(text: str) -> str:
    return f'<p class="note">{_prose(text)}</p>' if text else ""


def _tile(headline: Headline) -> str:
    state, mark = "", ""
    if headline.met is not None:
        state, mark = (" met", "✓ ") if headline.met else (" missed", "✗ ")
    return (
        f'<div class="tile{state}"><span>{escape(headline.label)}</span>'
        f"<b>{escape(headline.value)}</b><small>{mark}{escape(headline.note)}</small></div>"
    )


def _section(section: Section, name: str) -> str:
    items = "\n".join(_item(item, f"{name}-{n}") for n, item in enumerate(section.items))
    return (
        f'<section id="{name}"><h2>{escape(section.title)}</h2>{_note(section.note)}'
        f'<div class="items">\n{items}</div></section>'
    )


def _item(item: Item, name: str) -> str:
    if isinstance(item, Plot):
        return _figure(item, name)
    if isinstance(item, Band):
        return _band(item)
    if isinstance(item, Table):
        return _table(item)
    if isinstance(item, Folded):
        text = item.content
        body = (
            f"<pre>{escape(text)}</pre>" if isinstance(text, str) else "".join(map(_finding, text))
        )
        return f"<details><summary>{escape(item.title)}</summary>{body}</details>"
    return _finding(item)


def _figure(plot: Plot, name: str) -> str:
    keys: list[tuple[str, str, str]] = [
        (series.style, drawing.colour(n), series.label)
        for n, series in enumerate(plot.series)
        if series.label
    ]
    banded = [n for n, series in enumerate(plot.series) if series.band is not None]
    keys += [("band", drawing.colour(n), "±3σ") for n in banded[:1]]
    unit = "degrees" if plot.y_label == "°" else plot.y_label  # too small to see by itself
    legend = "".join(
        f'<span><i class="{escape(style)}" style="color:{colour}"></i>{escape(label)}</span>'
        for style, colour, label in keys
    )
    return (
        f'<figure class="{"map" if plot.equal else "chart"}"><figcaption>{escape(plot.title)} '
        f'<span>{escape(unit)}</span></figcaption><div class="legend">{legend}</div>'
        f'{drawing.svg(plot, name)}<div class="axis">{escape(plot.x_label)}</div></figure>'
    )


def _band(band: Band) -> str:
    seconds = np.asarray(band.seconds, float)
    runs = thinning.worst_runs(seconds, np.asarray(band.levels, float))
    strip = "".join(f'<i class="{_LEVELS[level]}" style="flex:{size}"></i>' for level, size in runs)
    legend = "".join(
        f'<span><i class="{name}"></i>{escape(label)}</span>'
        for name, label in zip(_LEVELS, band.labels, strict=True)
    )
    ticks = "".join(f"<span>{number(time)} s</span>" for time in np.linspace(0, seconds[-1], 5))
    return (
        f'<figure class="levels"><figcaption>{escape(band.title)}</figcaption>'
        f'<div class="legend">{legend}</div><div class="strip">{strip}</div>'
        f'<div class="axis">{ticks}</div></figure>'
    )


def _cell(cell: Cell) -> str:
    if isinstance(cell, Link):
        return f'<a href="{quote(cell.href, errors="replace")}">{escape(cell.text)}</a>'
    if isinstance(cell, Integral):
        return f"{int(cell):,}"
    if isinstance(cell, Real):
        return number(float(cell))
    return "–" if cell is None else escape(str(cell))


def _table(table: Table) -> str:
    numeric = {n for row in table.rows for n, cell in enumerate(row) if isinstance(cell, Real)}

    def line(tag: str, cells: Sequence[Cell]) -> str:
        starts = (f'{tag} class="number"' if n in numeric else tag for n in range(len(cells)))
        parts = (f"<{s}>{_cell(cell)}</{tag}>" for s, cell in zip(starts, cells, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    title = f"<h3>{escape(table.title)}</h3>" if table.title else ""
    rows = "\n".join(line("td", row) for row in table.rows)
    return f'<div class="table">{title}<table>{line("th", table.header)}{rows}</table></div>'


def _finding(finding: Finding) -> str:
    level = escape(finding.level)
    topic = f"<code>{escape(finding.topic)}</code>" if finding.topic else ""
    cure = f"<p><b>Cure.</b> {_prose(finding.fix)}</p>" if finding.fix else ""
    return (
        f'<div class="finding {level}"><header><b>{level}</b>{topic}'
        f"<span>{escape(finding.code)}</span></header><p>{_prose(finding.message)}</p>{cure}</div>"
    )
