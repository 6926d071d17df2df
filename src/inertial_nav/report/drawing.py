"""A `Plot` as inline SVG.

Matplotlib draws only curves, grids and tick numbers. Titles, labels and legends are HTML, so that
a name from the data never meets its mathtext parser.
"""

from __future__ import annotations

import io
import re
from typing import Any

import numpy as np

from inertial_nav.errors import InputError
from inertial_nav.report import thinning
from inertial_nav.report.content import Plot, Series
from inertial_nav.samples import Array

#: Told apart by the colour-blind, and legible on both light and dark.
COLOURS = ("#2f7ed8", "#e8710a", "#12a17b", "#c45fa5", "#8a8f98", "#c9a400")
_INK, _GRID = "#010101", "#020202"  # stand-ins for the page's own colours
_LARGEST = 1e30
_STYLE: Any = {
    "svg.fonttype": "none",
    "font.size": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.01,
    "grid.color": _GRID,
    "xtick.color": _INK,
    "ytick.color": _INK,
    **{f"{axis}tick.{size}.size": 0 for axis in "xy" for size in ("major", "minor")},
    **{f"axes.spines.{side}": False for side in ("left", "right", "top", "bottom")},
}


def colour(index: int) -> str:
    """The colour of a plot's `index`th series."""
    return COLOURS[index % len(COLOURS)]


def svg(plot: Plot, name: str) -> str:
    """`name` keeps this picture's identifiers apart from those of others on the page."""
    try:
        import matplotlib.style
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("Plots need matplotlib: `pip install matplotlib`.") from None

    with matplotlib.style.context(["default", _STYLE, {"svg.hashsalt": name}]):
        width, height = 4.8, 4.5 if plot.equal else 2.3
        figure = Figure(figsize=(width, height))
        axes = figure.add_axes((0.115, 0.26 / height, 0.86, 1 - 0.36 / height))
        drawn = [_draw(axes, plot, series, index) for index, series in enumerate(plot.series)]
        _scale(axes, plot, drawn)
        text = io.StringIO()
        figure.savefig(text, format="svg", transparent=True)
    return _compact(text.getvalue())


def _plottable(values: Any, log: bool) -> Array:
    numbers = np.asarray(values, float).ravel()
    usable = (np.abs(numbers) < _LARGEST) & (numbers > (1 / _LARGEST if log else -np.inf))
    return np.where(usable, numbers, np.nan)


def _draw(axes: Any, plot: Plot, series: Series, index: int) -> tuple[Array, Array]:
    """Returns the heights drawn: of the curve, and of its band."""
    x, y = _plottable(series.x, plot.log_x), _plottable(series.y, plot.log)
    # The first series lies over the others, but dashes and single marks would be lost under it.
    on_top = series.style == "dashed" or len(x) < 30
    style = {"color": colour(index), "zorder": 3 + on_top - index / 100}
    band = np.empty(0)
    if series.band is not None:
        band = np.broadcast_to(_plottable(series.band, False), x.shape)
        rows = thinning.extremes(band)
        axes.fill_between(x[rows], -band[rows], band[rows], color=colour(index), alpha=0.2, lw=0)
    if series.style == "dots":
        rows = thinning.dots(x, np.log(y) if plot.log else y)
        _dots(axes, np.column_stack([x[rows], y[rows]]), style)
    else:
        timeline = not plot.equal and bool((np.diff(x) >= 0).all())
        rows = thinning.extremes(y) if timeline else thinning.path(x, y)
        axes.plot(x[rows], y[rows], "--" if series.style == "dashed" else "-", lw=1.2, **style)
    return y[rows][np.isfinite(y[rows])], band[np.isfinite(band)]


def _dots(axes: Any, points: Array, style: dict[str, Any]) -> None:
    """Strokes of no length with round caps take a fifth of the bytes that markers do."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    path = Path(np.repeat(points, 2, axis=0), [Path.MOVETO, Path.LINETO] * len(points))
    path.should_simplify = False
    size = 6 if len(points) < 30 else 2.2
    axes.add_artist(PathPatch(path, lw=size, capstyle="round", fill=False, snap=False, **style))
    axes.update_datalim(points)


def _scale(axes: Any, plot: Plot, drawn: list[tuple[Array, Array]]) -> None:
    from matplotlib import ticker

    heights = np.concatenate([np.empty(0), *(curve for curve, _ in drawn)])
    bands = [np.quantile(band, 0.9) for _, band in drawn if len(band)]
    if bands and len(heights):
        # The uncertainty at start-up may be a thousand times the rest: let it run off the plot.
        reach = 1.1 * max(*bands, np.abs(heights).max()) or 1
        axes.set_ylim(-reach, reach)
    axes.autoscale_view()
    for axis, log in ((axes.xaxis, plot.log_x), (axes.yaxis, plot.log)):
        if log and len(heights):
            axes.set(**{f"{axis.axis_name}scale": "log"})
            if axis is axes.yaxis:
                axes.set_ylim(heights.min() / 1.5, heights.max() * 1.5)
            low, high = np.log10(axis.get_view_interval())
            steps = (1, 2, 5) if high - low < 2.2 else (1,)
            axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=7))
            axis.set_minor_locator(ticker.NullLocator())
        else:
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda value, _: f"{round(value, 14) + 0:g}".replace("-", "−"))
    if plot.equal:
        axes.margins(0.06)
        axes.set_aspect("equal", adjustable="datalim")


def _compact(document: str) -> str:
    start = re.search(r'<svg[^>]*(viewBox="[^"]*")[^>]*>', document)
    assert start is not None
    body = re.sub(r"<(metadata|style).*?</\1>", "", document[start.end() :], flags=re.S)
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    body = re.sub(r'(<text[^>]*style=")font[^;]*; (?:font[^;]*; )*', r"\1", body)
    body = re.sub(r' d="[^"]*"', lambda path: re.sub(r"(\.\d)\d+", r"\1", path[0]), body)
    body = body.replace(_INK, "var(--faint)").replace(_GRID, "var(--rule)")
    return f'<svg {start[1]} role="img">' + " ".join(body.split()).replace("> <", "><")
