import importlib
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def example(request, monkeypatch):
    """The script that the test is named after."""
    monkeypatch.syspath_prepend(str(EXAMPLES))
    return importlib.import_module(request.node.name.removeprefix("test_"))


@pytest.fixture
def result(example):
    """What the script simulates, once it has been drawn."""
    matplotlib.use("Agg")
    found = example.simulate()
    figure = example.draw(*found)
    figure.canvas.draw()
    assert all(plot.has_data() for plot in figure.axes)
    plt.close(figure)
    return found
