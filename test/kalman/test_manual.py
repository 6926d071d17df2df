import re
from pathlib import Path

from numpy.testing import assert_allclose


def run(page):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    return names


def test_the_toolkit_page_does_what_it_says():
    names = run("kalman.md")
    assert (abs(names["estimate"].x - names["truth"]) < 3 * names["estimate"].sigma).all()
    assert_allclose(names["states"][0], [1, 0], atol=0.03)
    assert names["speedometer"].observable == (False, True)


def test_the_conventions_page_does_what_it_says():
    assert_allclose(run("conventions.md")["ahead"], [0, 1, 0], atol=1e-12)
