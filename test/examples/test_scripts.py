import re
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"


def test_every_script_is_listed_and_tested():
    scripts = {path.stem for path in EXAMPLES.glob("[a-z]*.py")}
    tests = "".join(path.read_text(encoding="utf-8") for path in HERE.glob("*_examples.py"))
    listing = (EXAMPLES / "README.md").read_text(encoding="utf-8")
    assert set(re.findall(r"def test_(\w+)", tests)) == scripts
    assert set(re.findall(r"\((\w+)\.py\)", listing)) == scripts


@pytest.mark.parametrize("arguments, name", [([], "wall_robot.png"), (["wall.svg"], "wall.svg")])
def test_a_script_saves_its_figure(arguments, name, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    subprocess.check_call([sys.executable, EXAMPLES / "wall_robot.py", *arguments], cwd=tmp_path)
    assert (tmp_path / name).stat().st_size > 10_000
