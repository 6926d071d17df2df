"""What the examples' figures share."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure


def panels(title: str, *labels: tuple[str, ...]) -> tuple[Figure, list[Any]]:
    """A row of plots, one for each tuple of axis labels. Three labels make a plot in space."""
    figure = plt.figure(figsize=(1.5 + 4.5 * len(labels), 4.5), constrained_layout=True)
    figure.suptitle(title)
    axes = []
    for index, names in enumerate(labels, 1):
        plot = figure.add_subplot(1, len(labels), index, projection="3d" if names[2:] else None)
        plot.set(**dict(zip(("xlabel", "ylabel", "zlabel"), names, strict=False)))
        plot.grid(alpha=0.3)
        axes.append(plot)
    return figure, axes


def true_to_scale(plot: Any) -> None:
    """Give a plot in space the same scale on all axes. Call it after drawing."""
    plot.set_box_aspect(np.ptp([plot.get_xlim(), plot.get_ylim(), plot.get_zlim()], axis=1))
    plot.locator_params(nbins=3)


def wireframe(plot: Any, surface: Callable[[np.ndarray], np.ndarray], reach: float) -> None:
    """Draw `surface((longitude, latitude))`, with latitudes out to `±reach`."""
    grid = np.meshgrid(np.linspace(-np.pi, np.pi, 37), np.linspace(-reach, reach, 19))
    plot.plot_wireframe(*surface(np.array(grid)), color="0.6", linewidth=0.4, alpha=0.4)
    true_to_scale(plot)


def globe(angles: np.ndarray) -> np.ndarray:
    """The unit sphere at a longitude and a latitude."""
    east, north = angles
    return np.array((np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)))


def show(figure: Figure) -> None:
    """Open a window. Save instead if a file is named on the command line, or there is no screen."""
    if len(sys.argv) == 1 and plt.get_backend().lower() != "agg":
        plt.show()
        return
    path = sys.argv[1] if len(sys.argv) > 1 else f"{Path(sys.argv[0]).stem}.png"
    figure.savefig(path)
    print(f"Wrote {path}")
