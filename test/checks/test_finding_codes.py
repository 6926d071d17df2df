import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def codes_in_source():
    """The first argument of every call that makes a finding."""
    for path in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
                name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
                if name in ("Finding", "advise", "say"):
                    yield node.args[0].value


def test_the_manual_lists_every_code_and_no_other():
    page = (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `(\w+)` \| [EWI][ ,]", page, re.MULTILINE)
    assert sorted(listed) == sorted(set(codes_in_source()))
